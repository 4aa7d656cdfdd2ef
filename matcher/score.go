package matcher

import (
	"fmt"
	"math"
	"slices"

	"github.com/sought-milter/sought-milter/internal/evidence/verdict"
)

// score is the whole of the scoring. Passages have to reach two bars, a weight
// and a share of the text, and the score is 5 when they just reach both. The
// token statistics only move the bars, so there is no score without a passage.
func score(found, needed verdict.Evidence) float64 {
	ratio := min(found.Weight/needed.Weight, found.Share/needed.Share)
	points := 5 * ratio
	if ratio > 1 {
		points = 5 + 2*math.Log2(ratio)
	}
	return math.Floor(points*10+1e-9) / 10 // as it is shown, so that the header agrees with the verdict
}

// minWeight is that of a phrase of five words. Shorter ones are in honest mail by chance.
const minWeight = 3

// bars returns what the token statistics say and the evidence that spam then takes.
// They count against a message only if the ham covers its kind.
func bars(tokens float64, uncovered string, ruleHit bool) (verdict.Opinion, verdict.Evidence) {
	covered, highest := uncovered == "", verdict.Evidence{Weight: 12, Share: 0.35}
	switch {
	case covered && tokens >= 0.6 && ruleHit:
		// Several sources have sent the phrase, so the statistics need only lean.
		return verdict.Agree, verdict.Evidence{Weight: minWeight, Share: 0.005}
	case covered && tokens >= 0.9:
		return verdict.Agree, verdict.Evidence{Weight: minWeight, Share: 0.02}
	case tokens <= 0.1:
		return verdict.Disagree, highest
	case uncovered == newDiscussion:
		// Spam sent to the list has its footer, and no ham has vetoed that yet.
		return verdict.Undecided, highest
	default:
		// A near copy. Below a quarter, footers and disclaimers begin to count.
		return verdict.Undecided, verdict.Evidence{Weight: 8, Share: 0.25}
	}
}

// decide gives v its score and label.
func (m *Matcher) decide(v *verdict.Verdict) {
	v.Opinion, v.Needed = bars(v.Tokens, v.Uncovered, v.Rules.Weight >= minWeight)
	v.Score = score(v.Evidence, v.Needed)
	if v.Score > 0 {
		v.Restraint = m.restraint(v)
	}
	v.Label = m.label(v.Score, v.Restraint)
}

// ByRules returns the label that v would have had without echoes.
func (m *Matcher) ByRules(v *verdict.Verdict) verdict.Label {
	return m.label(score(v.Rules, v.Needed), v.Restraint)
}

func (m *Matcher) label(score float64, restraint string) verdict.Label {
	switch {
	case score >= m.settings.Spam && restraint == "":
		return verdict.Spam
	case score >= m.settings.Suspect:
		return verdict.Suspect
	default:
		return verdict.Clean
	}
}

// restraint returns why no score could make v spam, or "".
func (m *Matcher) restraint(v *verdict.Verdict) string {
	if m.index.Tokens.Samples().Ham < m.settings.MinHam {
		return fmt.Sprintf("until %d verified ham are stored", m.settings.MinHam)
	}
	if m.settings.Vetting && !slices.ContainsFunc(v.Matches, func(match verdict.Match) bool { return match.Approved }) {
		return "until a person approves a rule that it hits"
	}
	return ""
}
