package service

import (
	"slices"
	"strings"
	"time"

	"github.com/sought-milter/sought-milter/internal/daemon/history"
	"github.com/sought-milter/sought-milter/internal/evidence/gram"
	"github.com/sought-milter/sought-milter/internal/evidence/mark"
	"github.com/sought-milter/sought-milter/internal/evidence/rule"
	"github.com/sought-milter/sought-milter/internal/evidence/verdict"
	"github.com/sought-milter/sought-milter/internal/store"
	"github.com/sought-milter/sought-milter/render"
)

// A State says whether a rule or an echo is in force.
type State string

// The states.
const (
	Live     State = "live"
	Unvetted State = "unvetted" // gives only suspect until it is approved
	Approved State = "approved"
	Banned   State = "banned"
	Replaced State = "replaced" // its passage still counts, under another name
	Disarmed State = "disarmed" // of a match in a past verdict: ham or a ban has it now
	Gone     State = "gone"     // disarmed by ham, or expired
)

// Spent reports whether a passage in this state no longer counts.
func (s State) Spent() bool { return s == Banned || s == Disarmed || s == Gone }

// A Rule is a line of `rules --json`.
type Rule struct {
	ID      string `json:"id"`
	Text    string `json:"text"`
	Samples int    `json:"samples"`
	Sources int    `json:"sources"`
	Hits    int    `json:"hits"` // on live mail, over the last 90 days
	State   State  `json:"state"`
}

// LiveRules returns the rules in force, most samples first. A rule that quotes
// a trap added since its samples were stored is left out: it must not get about.
func (s *Service) LiveRules() ([]*rule.Rule, error) {
	traps := s.Settings().Traps
	return slices.DeleteFunc(s.learner.Rules(), func(r *rule.Rule) bool {
		text := r.Passage.String()
		return traps.Mask(text, nil) != text
	}), nil
}

// Rules lists the rules in force, most samples first.
func (s *Service) Rules() ([]Rule, error) {
	hits := s.history.Totals(history.RuleHit)
	var list []Rule
	for _, r := range s.learner.Rules() {
		list = append(list, s.describe(r, hits))
	}
	return list, nil
}

func (s *Service) describe(r *rule.Rule, hits map[string]int) Rule {
	settings, state := s.Settings(), Live
	if r.Approved {
		state = Approved
	} else if settings.Config.Verdict.Vetting {
		state = Unvetted
	}
	return Rule{r.ID, settings.show(r.Passage.String()), r.Samples, r.Sources, hits[r.ID], state}
}

// Bans lists the banned passages, newest first.
func (s *Service) Bans() ([]Rule, error) {
	hits := s.history.Totals(history.RuleHit)
	var list []Rule
	err := s.store.Each(store.Ban, func(r *store.Record) error {
		list = append(list, Rule{ID: r.Note, Text: s.Settings().show(r.Text), Hits: hits[r.Note], State: Banned})
		return nil
	})
	slices.Reverse(list)
	return list, err
}

// Grounds is a rule, an echo or a mark together with the samples behind it.
type Grounds struct {
	Rule
	Key      string          `json:"key,omitempty"` // the part of a rule that must be found exactly
	First    time.Time       `json:"first,omitzero"`
	Last     time.Time       `json:"last,omitzero"`
	Examples []Sample        `json:"examples,omitempty"` // the newest
	Daily    []history.Point `json:"daily_hits,omitempty"`
}

// Grounds returns what is known of a rule or an echo. One that no longer exists
// comes back as Gone, since old headers still name it.
func (s *Service) Grounds(id string) (Grounds, error) {
	const days = 30
	id = strings.ToUpper(id)
	hits := s.history.Totals(history.RuleHit)
	g := Grounds{Rule: Rule{ID: id, Hits: hits[id], State: Gone}}
	g.Daily = s.history.Series(s.now(), history.Day, days, history.RuleHit, id)

	decision, err := s.learner.Decision(id)
	if err != nil {
		return g, err
	}
	if decision != nil && decision.Kind == store.Ban {
		g.State, g.Text = Banned, s.Settings().show(decision.Text)
		return g, nil
	}
	if hash, ok := mark.ParseID(id); ok {
		return g, s.addMark(&g, hash)
	}
	if r := s.findRule(id); r != nil {
		g.Rule, g.Key = s.describe(r, hits), s.Settings().show(r.Key.String())
		samples := s.learner.Spam(func(_ store.ID, d gram.Doc) bool { _, _, ok := r.Passage.Find(d); return ok })
		return g, s.addExamples(&g, samples, r)
	}
	if samples := s.echoed(id); len(samples) > 0 {
		g.State, g.Samples, g.Sources = Live, 1, 1
		return g, s.addExamples(&g, samples, nil)
	}
	return g, s.addReplaced(&g)
}

// addReplaced recovers a passage from the latest verdict that quoted it, if it
// still counts. New samples move a rule's edges, and so rename it, often before
// anyone has read the header that names it.
func (s *Service) addReplaced(g *Grounds) error {
	if g.ID == "" {
		return nil
	}
	entries, err := s.history.Search(history.Query{Match: g.ID, Limit: 1})
	if err != nil || len(entries) == 0 {
		return err
	}
	if text := entries[0].Quote(g.ID); len(s.learner.Matcher().Contradicted(&render.Message{Text: text})) > 0 {
		g.State, g.Text = Replaced, s.Settings().show(text)
	}
	return nil
}

func (s *Service) findRule(id string) *rule.Rule {
	rules := s.learner.Rules()
	if i := slices.IndexFunc(rules, func(r *rule.Rule) bool { return r.ID == id }); i >= 0 {
		return rules[i]
	}
	return nil
}

// echoed returns the sample that an echo is named after, if it is still there.
func (s *Service) echoed(id string) []store.ID {
	if !verdict.IsEchoID(id) {
		return nil
	}
	return s.learner.Spam(func(sample store.ID, _ gram.Doc) bool { return verdict.EchoID(sample) == id })
}

// addExamples shows the newest of the samples, with the passage of r if given.
func (s *Service) addExamples(g *Grounds, samples []store.ID, r *rule.Rule) error {
	const most = 10
	for i, id := range samples {
		if i >= most && i < len(samples)-1 {
			continue // the last is read for its time
		}
		record, err := s.store.Get(id)
		if err != nil {
			return err
		}
		if record == nil {
			continue
		}
		if g.First = record.Time; g.Last.IsZero() {
			g.Last = record.Time
		}
		if i < most {
			example := s.Settings().summarise(record)
			example.Excerpt = s.Settings().excerpt(record.Text, r)
			g.Examples = append(g.Examples, example)
		}
	}
	return nil
}
