package service

import (
	"cmp"
	"slices"
	"strings"
	"time"

	"github.com/sought-milter/sought-milter/internal/daemon/history"
	"github.com/sought-milter/sought-milter/internal/evidence/gram"
	"github.com/sought-milter/sought-milter/internal/evidence/kit"
	"github.com/sought-milter/sought-milter/internal/evidence/mark"
	"github.com/sought-milter/sought-milter/internal/evidence/rule"
	"github.com/sought-milter/sought-milter/internal/evidence/verdict"
	"github.com/sought-milter/sought-milter/internal/store"
	"github.com/sought-milter/sought-milter/render"
)

// Rules lists and describes rules, echoes and marks, and takes a person's decisions on them.
type Rules struct {
	*core
	classes *classes
	quotes  markQuotes
}

// Mine recomputes the rules and returns how many are live.
func (rs *Rules) Mine() (int, error) { return rs.mine() }

// A State says whether a rule or an echo is in force.
type State string

// The states.
const (
	Live     State = "live"
	Unvetted State = "unvetted" // gives only suspect until it is approved
	Approved State = "approved"
	Banned   State = "banned"
	Replaced State = "replaced" // its passage still counts, under another name
	Disarmed State = "disarmed" // ham or a ban has it now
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

// Live returns the rules in force, most samples first. A rule that quotes
// a trap added since its samples were stored is left out: it must not get about.
func (rs *Rules) Live() ([]*rule.Rule, error) {
	traps := rs.Settings().Traps
	return slices.DeleteFunc(rs.learner.Rules(), func(r *rule.Rule) bool {
		text := r.Passage.String()
		return traps.Mask(text, nil) != text
	}), nil
}

// List returns the rules and kits in force, most samples first.
func (rs *Rules) List() ([]Rule, error) {
	hits := rs.history.Totals(history.RuleHit)
	var list []Rule
	for _, r := range rs.learner.Rules() {
		list = append(list, rs.describe(r, hits))
	}
	for _, k := range rs.learner.Kits() {
		list = append(list, rs.describeKit(k, hits))
	}
	slices.SortStableFunc(list, func(a, b Rule) int { return b.Samples - a.Samples })
	return list, nil
}

func (rs *Rules) describe(r *rule.Rule, hits map[string]int) Rule {
	return Rule{r.ID, rs.Settings().show(r.Passage.String()), r.Samples, r.Sources, hits[r.ID], rs.stateOf(r.Approved)}
}

func (rs *Rules) stateOf(approved bool) State {
	switch {
	case approved:
		return Approved
	case rs.Settings().Config.Verdict.Vetting:
		return Unvetted
	default:
		return Live
	}
}

// Bans lists the banned passages, newest first.
func (rs *Rules) Bans() ([]Rule, error) {
	hits := rs.history.Totals(history.RuleHit)
	var list []Rule
	err := rs.store.Each(store.Ban, func(r *store.Record) error {
		list = append(list, Rule{ID: r.Note, Text: rs.bannedText(r), Hits: hits[r.Note], State: Banned})
		return nil
	})
	slices.Reverse(list)
	return list, err
}

func (rs *Rules) bannedText(ban *store.Record) string {
	return cmp.Or(rs.Settings().show(ban.Text), "(a mark that no recent verdict had quoted)")
}

// A RuleDetail is a rule, an echo or a mark together with the samples behind it.
type RuleDetail struct {
	Rule
	Key      string          `json:"key,omitempty"` // the part of a rule that must be found exactly
	First    time.Time       `json:"first,omitzero"`
	Last     time.Time       `json:"last,omitzero"`
	Examples []Sample        `json:"examples,omitempty"` // the newest
	Daily    []history.Point `json:"daily_hits,omitempty"`

	CancelledBy []Sample `json:"cancelled_by,omitempty"` // for an echo, the ham that has disarmed it
}

// Detail returns what is known of a rule or an echo. One that no longer exists
// comes back as Gone, since old headers still name it.
func (rs *Rules) Detail(id string) (RuleDetail, error) {
	const days = 30
	id = strings.ToUpper(id)
	hits := rs.history.Totals(history.RuleHit)
	g := RuleDetail{Rule: Rule{ID: id, Hits: hits[id], State: Gone}}
	g.Daily = rs.history.Series(rs.now(), history.Day, days, history.RuleHit, id)

	decision, err := rs.learner.Decision(id)
	if err != nil {
		return g, err
	}
	if decision != nil && decision.Kind == store.Ban {
		g.State, g.Text = Banned, rs.bannedText(decision)
		return g, nil
	}
	if hash, ok := mark.ParseID(id); ok {
		return g, rs.addMark(&g, hash)
	}
	if kit.IsID(id) {
		return g, rs.addKit(&g, hits)
	}
	if r := rs.findRule(id); r != nil {
		g.Rule, g.Key = rs.describe(r, hits), rs.Settings().show(r.Key.String())
		samples := rs.learner.Spam(func(_ store.ID, d gram.Doc) bool { _, _, ok := r.Passage.Find(d); return ok })
		return g, rs.addExamples(&g, samples, r)
	}
	if samples := rs.echoed(id); len(samples) > 0 {
		g.State, g.Samples, g.Sources = Live, 1, 1
		if g.CancelledBy, err = rs.cancelling(samples[0]); len(g.CancelledBy) > 0 {
			g.State = Disarmed
		}
		return g, cmp.Or(err, rs.addExamples(&g, samples, nil))
	}
	return g, rs.addReplaced(&g)
}

// addReplaced recovers a passage from the latest verdict that quoted it, if it
// still counts. New samples move a rule's edges, and so rename it, often before
// anyone has read the header that names it.
func (rs *Rules) addReplaced(g *RuleDetail) error {
	if g.ID == "" {
		return nil
	}
	entries, err := rs.history.Search(history.Query{Match: g.ID, Limit: 1})
	if err != nil || len(entries) == 0 {
		return err
	}
	if text := entries[0].Quote(g.ID); len(rs.learner.Matcher().Contradicted(&render.Message{Text: text})) > 0 {
		g.State, g.Text = Replaced, rs.Settings().show(text)
	}
	return nil
}

func (rs *Rules) findRule(id string) *rule.Rule {
	rules := rs.learner.Rules()
	if i := slices.IndexFunc(rules, func(r *rule.Rule) bool { return r.ID == id }); i >= 0 {
		return rules[i]
	}
	return nil
}

// addExamples shows the newest of the samples, with the passage of r if given.
func (rs *Rules) addExamples(g *RuleDetail, samples []store.ID, r *rule.Rule) error {
	const most = 10
	for i, id := range samples {
		if i >= most && i < len(samples)-1 {
			continue // the last is read for its time
		}
		record, err := rs.store.Get(id)
		if err != nil {
			return err
		}
		if record == nil {
			continue
		}
		g.First = record.Time
		if g.Last.IsZero() {
			g.Last = record.Time
		}
		if i < most {
			example := rs.summarise(record)
			example.Excerpt = rs.Settings().excerpt(record.Text, r)
			g.Examples = append(g.Examples, example)
		}
	}
	return nil
}

// echoed returns the sample that an echo is named after, if it is still there.
func (c *core) echoed(id string) []store.ID {
	if !verdict.IsEchoID(id) {
		return nil
	}
	return c.learner.Spam(func(sample store.ID, _ gram.Doc) bool { return verdict.EchoID(sample) == id })
}
