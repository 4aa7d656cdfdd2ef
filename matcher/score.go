package matcher

import (
	"fmt"
	"math"
	"slices"

	"github.com/sought-milter/sought-milter/internal/evidence/verdict"
)

// points turns the part of its bar that some evidence reaches into a score: 5 at
// the bar, in proportion below it, and 2 more for each doubling above.
func points(ratio float64) float64 {
	score := 5 * ratio
	if ratio > 1 {
		score = 5 + 2*math.Log2(ratio)
	}
	return math.Floor(score*10+1e-9) / 10 // as it is shown, so that the header agrees with the verdict
}

// score is the points of passages, which have to reach both a weight and a share of the text.
func score(found, needed verdict.Evidence) float64 {
	return points(min(found.Weight/needed.Weight, found.Share/needed.Share))
}

// A ruling is one ground for a verdict. The strongest stands; they are never added up.
type ruling struct {
	cause     verdict.Cause
	score     float64
	needed    verdict.Evidence // of passages
	marks     seenMarks
	restraint string // why it can give no more than suspect
}

func (m *Matcher) label(r ruling) verdict.Label {
	switch {
	case r.score >= m.settings.Spam && r.restraint == "":
		return verdict.Spam
	case r.score >= m.settings.Suspect:
		return verdict.Suspect
	default:
		return verdict.Clean
	}
}

// restraint returns why no score could make a ruling spam, or "".
func (m *Matcher) restraint(v *verdict.Verdict, standing verdict.Standing, cause verdict.Cause) string {
	approved := func(match verdict.Match) bool { return match.Approved }
	switch {
	case standing == verdict.Known:
		return "because the sender is known"
	case m.index.Tokens.Samples().Ham < m.settings.MinHam:
		return fmt.Sprintf("until %d verified ham are stored", m.settings.MinHam)
	case m.settings.Vetting && cause != verdict.ByPassages:
		return "in vetting mode, where only an approved rule gives spam"
	case m.settings.Vetting && !slices.ContainsFunc(v.Matches, approved):
		return "until a person approves a rule that it hits"
	}
	return ""
}

// ByRules returns the label that v would have had from its rules alone.
func (m *Matcher) ByRules(v *verdict.Verdict) verdict.Label {
	return m.label(ruling{score: v.RulesScore, restraint: m.restraint(v, v.Sender.Standing, verdict.ByPassages)})
}
