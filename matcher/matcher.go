// Package matcher judges a rendered message against what has been learned.
//
// The evidence is passages (mined rules, and an echo of one spam sample), marks
// such as a Subject or a file, and a model's rating. Passages and marks count only
// if no ham has them, which is looked up at the moment of judging, so learning ham
// disarms what it contradicts at once. trial.go and grounds.go say how much of it
// a verdict takes, which depends on the sender.
//
// A program outside this module judges mail through learner.OpenFolder.
package matcher

import (
	"math"
	"slices"

	"github.com/sought-milter/sought-milter/config"
	"github.com/sought-milter/sought-milter/internal/base/pool"
	"github.com/sought-milter/sought-milter/internal/evidence/gram"
	"github.com/sought-milter/sought-milter/internal/evidence/index"
	"github.com/sought-milter/sought-milter/internal/evidence/mark"
	"github.com/sought-milter/sought-milter/internal/evidence/model"
	"github.com/sought-milter/sought-milter/internal/evidence/rule"
	"github.com/sought-milter/sought-milter/internal/evidence/verdict"
	"github.com/sought-milter/sought-milter/internal/mail/auth"
	"github.com/sought-milter/sought-milter/render"
)

// A Matcher is an immutable set of rules and settings over a live index. It is
// safe for concurrent use and never waits for a writer.
type Matcher struct {
	index    *index.Index
	stock    *gram.Stock
	rules    *ruleSet
	settings config.Verdict
	model    *model.Model
	unbanned func(gram.Doc) gram.Doc
	senders  config.Senders
	scans    *pool.Pool[scan]
}

// New returns a Matcher with no model. Package learner makes one whenever rules or settings change.
func New(ix *index.Index, stock *gram.Stock, rules []*rule.Rule, settings config.Verdict) *Matcher {
	return &Matcher{
		index: ix, stock: stock, rules: newRuleSet(rules), settings: settings,
		unbanned: func(d gram.Doc) gram.Doc { return d }, scans: new(pool.Pool[scan]),
	}
}

// With returns a copy of m that has a model, reads each text as unbanned leaves
// it, and tells senders apart by these settings.
func (m *Matcher) With(fitted *model.Model, unbanned func(gram.Doc) gram.Doc, senders config.Senders) *Matcher {
	next := *m
	next.model, next.unbanned, next.senders = fitted, unbanned, senders
	return &next
}

// Judge gives the verdict on a stored message, whose header is believed. It learns nothing.
func (m *Matcher) Judge(msg *render.Message) *verdict.Verdict {
	return m.judge(msg, auth.Stored(msg), false)
}

// JudgeLive is Judge for a message whose sender has given this much proof.
func (m *Matcher) JudgeLive(msg *render.Message, proof auth.Proof) *verdict.Verdict {
	return m.judge(msg, proof, false)
}

// Explain is Judge with the evidence that is otherwise left out of a clean
// verdict: the strongest tokens, and what fell short.
func (m *Matcher) Explain(msg *render.Message) *verdict.Verdict {
	return m.judge(msg, auth.Stored(msg), true)
}

func (m *Matcher) judge(msg *render.Message, proof auth.Proof, explain bool) *verdict.Verdict {
	s := m.begin(msg)
	defer m.end(s)

	v := new(verdict.Verdict)
	s.listed = s.tokens.List(msg, &s.text)
	v.Tokens = math.Round(m.probability(s, s.listed)*100) / 100
	s.rating = m.rate(s)
	m.findPassages(s, v)

	t := m.try(s, v, mark.SenderOf(msg, proof, m.senders.FreeProviders))
	v.Sender, v.Label, v.Score, v.RulesScore = t.sender, m.label(t.best), t.best.score, t.rules
	v.InDoubt = proof == auth.Unchecked && m.senders.VerifyDKIM && t.hangsOnProof()
	if v.Sender.Standing == verdict.Known {
		v.Wording = s.wording(v.Matches)
	}
	if explain || v.Label.Tagged() {
		t.describe(v)
	} else {
		v.Matches = slices.DeleteFunc(v.Matches, func(match verdict.Match) bool { return match.Kind == verdict.Echo })
	}
	return v
}

// hangsOnProof reports whether checking the signature could change the label, or
// show that a passage has come from a known sender.
func (t *trial) hangsOnProof() bool {
	for _, proof := range [...]auth.Proof{auth.None, auth.Verified} {
		from := t.from
		from.Proof = proof
		other := t.try(t.scan, t.found, from)
		if t.label(other.best) != t.label(t.best) || other.sender.Standing == verdict.Known && t.scan.wording(t.found.Matches) != nil {
			return true
		}
	}
	return false
}

// describe adds to v all that a person needs to understand the ruling.
func (t *trial) describe(v *verdict.Verdict) {
	s, r := t.scan, t.best
	v.Cause, v.Needed, v.Restraint = r.cause, r.needed, r.restraint
	v.Uncovered, v.Clues = t.gap(s).String(), t.strongest(s, s.listed)
	switch {
	case s.rating > agrees:
		v.Opinion = verdict.Agree
	case s.rating > disagrees:
		v.Opinion = verdict.Undecided
	default:
		v.Opinion = verdict.Disagree
	}
	if t.model != nil {
		record := t.model.Record(t.class.Hash())
		v.Model = &verdict.Rating{Rating: s.rating, Class: t.class.String(), Senders: record.Senders, Words: t.heaviest(s)}
		v.Model.Bar, _ = t.class.Bar(record)
	}
	if r.cause == verdict.ByModel {
		v.Matches = slices.Insert(v.Matches, 0, t.modelMatch(s, t.class))
	}
	v.Matches = slices.Insert(v.Matches, 0, r.marks.matches()...)
}
