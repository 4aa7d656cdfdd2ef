// Package matcher judges a rendered message against what has been learned.
//
// The evidence is passages (mined rules, and an echo of one spam sample), marks
// such as a Subject or a file, and a model's rating. Passages and marks count only
// if no ham has them, which is looked up at the moment of judging, so learning ham
// disarms what it contradicts at once. This package gathers those facts. The table of
// grounds in internal/evidence/verdict says how much of them a verdict takes.
//
// A program outside this module judges mail through learner.OpenFolder.
package matcher

import (
	"slices"

	"github.com/sought-milter/sought-milter/config"
	"github.com/sought-milter/sought-milter/internal/base/pool"
	"github.com/sought-milter/sought-milter/internal/evidence/gram"
	"github.com/sought-milter/sought-milter/internal/evidence/index"
	"github.com/sought-milter/sought-milter/internal/evidence/kit"
	"github.com/sought-milter/sought-milter/internal/evidence/mark"
	"github.com/sought-milter/sought-milter/internal/evidence/model"
	"github.com/sought-milter/sought-milter/internal/evidence/reading"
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
	kits     *kit.Set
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
	return m.JudgeLive(msg, auth.Stored(msg))
}

// JudgeLive is Judge for a message whose sender has given this much proof.
func (m *Matcher) JudgeLive(msg *render.Message, proof auth.Proof) *verdict.Verdict {
	r := reading.Of(msg)
	defer r.Release()
	return m.JudgeReading(r, proof)
}

// JudgeReading is JudgeLive for a caller that has more to do with the Reading. Only this module can make one.
func (m *Matcher) JudgeReading(r *reading.Reading, proof auth.Proof) *verdict.Verdict {
	return m.judge(r, proof, false)
}

// Explain is Judge with the evidence that is otherwise left out of a clean
// verdict: the strongest tokens, and what fell short.
func (m *Matcher) Explain(msg *render.Message) *verdict.Verdict {
	r := reading.Of(msg)
	defer r.Release()
	return m.judge(r, auth.Stored(msg), true)
}

// ByRules returns the label that v would have had from its rules alone.
func (m *Matcher) ByRules(v *verdict.Verdict) verdict.Label { return v.ByRules }

func (m *Matcher) judge(r *reading.Reading, proof auth.Proof, explain bool) *verdict.Verdict {
	s, msg := m.begin(r), r.Message
	defer m.end(s)
	s.thorough = explain

	v := &verdict.Verdict{ByRules: verdict.Clean}
	v.Tokens = m.tokenFigure(s)
	s.rating = m.rate(s)
	m.findPassages(s, v)

	f, d := m.decide(s, v, mark.SenderOf(msg, proof, m.senders.FreeProviders))
	v.Sender, v.Label, v.Score = f.sender, d.Label, d.Score
	if v.Label.Tagged() {
		v.ByRules = verdict.DecideByRules(f.Facts, m.settings)
	}
	if v.Label != verdict.Spam {
		v.Nearest = verdict.FindNearest(&f.Facts)
	}
	v.InDoubt = proof == auth.Unchecked && m.senders.VerifyDKIM && m.hangsOnProof(s, v, f.from)
	if v.Sender.Standing == verdict.Known {
		v.Wording = s.wording(v.Matches)
	}
	if explain || v.Label.Tagged() {
		m.describe(s, v, f, d)
	} else {
		v.Matches = slices.DeleteFunc(v.Matches, func(match verdict.Match) bool { return match.Kind == verdict.Echo })
	}
	if v.Label != verdict.Spam {
		v.Cancelled = m.cancelled(s)
	}
	m.obeyLists(msg, proof, v)
	return v
}

// decide gathers the facts of a message from that sender and applies the grounds. The costly
// facts are gathered only where they could change the label, or are to be shown.
func (m *Matcher) decide(s *scan, v *verdict.Verdict, from mark.Sender) (*findings, verdict.Decision) {
	f := m.gather(s, v, from)
	d := verdict.Decide(&f.Facts, m.settings)
	if (d.Label != verdict.Spam || s.thorough) && m.gatherFurtherGrounds(s, f) {
		d = verdict.Decide(&f.Facts, m.settings)
	}
	if d.Label == verdict.Spam && m.gatherRestraints(s, f) {
		d = verdict.Decide(&f.Facts, m.settings)
	}
	return f, d
}

// hangsOnProof reports whether checking the signature could change the label, or
// show that a passage has come from a known sender.
func (m *Matcher) hangsOnProof(s *scan, v *verdict.Verdict, from mark.Sender) bool {
	for _, proof := range [...]auth.Proof{auth.None, auth.Verified} {
		from.Proof = proof
		f, d := m.decide(s, v, from)
		if d.Label != v.Label {
			return true
		}
		if f.Standing == verdict.Known && s.wording(v.Matches) != nil {
			return true
		}
	}
	return false
}

// describe adds to v all that a person needs to understand the decision.
func (m *Matcher) describe(s *scan, v *verdict.Verdict, f *findings, d verdict.Decision) {
	v.Ground, v.Cause, v.Restraint = d.Ground.Name, d.Ground.Cause, d.Restraint
	v.Opinion = verdict.OpinionOf(s.rating)
	v.Uncovered = m.gap(s).String()
	v.Clues = s.clues()
	if m.model != nil {
		record := m.model.Record(f.class.Hash())
		v.Model = &verdict.Rating{Rating: s.rating, Class: f.class.String(), Senders: record.Senders}
		v.Model.Words = m.heaviest(s)
		v.Model.Bar, _ = f.class.Bar(record)
	}
	switch v.Cause {
	case verdict.ByPassages:
		v.Needed = verdict.Evidence{Weight: d.Ground.Bar, Share: d.Ground.Share}
	case verdict.ByModel:
		v.Matches = slices.Insert(v.Matches, 0, m.modelMatch(s, f.class))
	case verdict.ByKit:
		v.Matches = slices.Insert(v.Matches, 0, s.kit.match())
	default:
		v.Matches = slices.Insert(v.Matches, 0, m.marksOf(s, f, v.Cause).matches()...)
	}
	if v.Cause != verdict.ByKit && s.kit != nil {
		v.Matches = append(v.Matches, s.kit.match())
	}
}
