package verdict

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/sought-milter/sought-milter/config"
)

// A Decision is what one ground makes of the facts.
type Decision struct {
	Ground    *Ground
	Label     Label
	Score     float64
	Restraint string // why it can be no more than suspect, if so
}

// Decide returns the decision of the ground that stands.
func Decide(f *Facts, settings config.Verdict) Decision {
	best := Decision{Ground: &Grounds[0], Label: Clean}
	for i := range Grounds {
		g := &Grounds[i]
		if !g.isOpen(f) {
			continue
		}
		d := g.decide(f, settings)
		if d.beats(best) {
			best = d
		}
	}
	return best
}

// DecideByRules returns the label that the message's rules would give it without any other evidence.
func DecideByRules(f Facts, settings config.Verdict) Label {
	f.Passages = f.Rules
	best := Decision{Label: Clean}
	for i := range Grounds {
		g := &Grounds[i]
		if g.Cause != ByPassages || !g.isOpen(&f) {
			continue
		}
		d := g.decide(&f, settings)
		if d.beats(best) {
			best = d
		}
	}
	return best.Label
}

func (g *Ground) isOpen(f *Facts) bool {
	if f.Model.Rating <= g.RatingAbove || !slices.Contains(g.Senders, f.Standing) {
		return false
	}
	return !slices.ContainsFunc(g.Needs, func(c Condition) bool { return !c.holds(f) })
}

// reach returns the part of its bar that the ground's measure reaches.
func (g *Ground) reach(f *Facts) float64 {
	reach := g.Measure.of(f) / g.Bar
	if g.Share > 0 {
		return min(reach, f.Passages.Share/g.Share)
	}
	return reach
}

func (g *Ground) decide(f *Facts, settings config.Verdict) Decision {
	d := Decision{Ground: g, Label: Clean, Score: points(g.reach(f))}
	if g.Cause == ByKit && d.Score < points(1) {
		d.Score = 0 // honest mail shares half a kit with some spam, so that is not even suspect
	}
	if d.Score > 0 {
		d.Restraint = cmp.Or(g.Restraint, restraint(f, g.Cause, settings))
	}
	switch {
	case d.Score >= settings.Spam && d.Restraint == "":
		d.Label = Spam
	case d.Score >= settings.Suspect:
		d.Label = Suspect
	}
	return d
}

// points is 5 at the bar, in proportion below it, and 2 more for each doubling above. It is
// rounded as it is shown, so that the score in a header agrees with the label.
func points(reach float64) float64 {
	score := 5 * reach
	if reach > 1 {
		score = 5 + 2*math.Log2(reach)
	}
	return math.Floor(score*10+1e-9) / 10
}

// restraint returns why no score could make the message spam, or "".
func restraint(f *Facts, cause Cause, settings config.Verdict) string {
	switch {
	case f.Standing == Known:
		return "because the sender is known"
	case f.Impersonated && cause != ByKit:
		return "because spam imitates this sender, whose signature is verified"
	case f.talksAboutSpam() && cause != ByKit && cause != ByDisguise && cause != BySender:
		return "because it only quotes spam"
	case f.Ham < settings.MinHam:
		return fmt.Sprintf("until %d verified ham are stored", settings.MinHam)
	case settings.Vetting && cause != ByPassages && cause != ByKit:
		return "in vetting mode, where only an approved rule gives spam"
	case settings.Vetting && (cause == ByPassages && !f.Approved || cause == ByKit && !f.Kit.Approved):
		return "until a person approves a rule that it hits"
	}
	return ""
}

// talksAboutSpam reports whether the message is a reply or a digest, from an address that spam has not used.
func (f *Facts) talksAboutSpam() bool {
	return (f.Quoted || f.Digest) && f.Addresses == 0 && f.SenderSpam == 0
}

// beats reports whether d replaces the decision of an earlier ground. Once a message is
// spam only passages do, because a quote is the best explanation and one cause is enough.
func (d Decision) beats(earlier Decision) bool {
	if earlier.Label != Spam {
		return d.Label == Spam || d.Score > earlier.Score
	}
	return d.Label == Spam && d.Ground.Cause == ByPassages && d.Score > earlier.Score
}

// BestScore returns the most that passages could score in any message with that rating.
// The matcher asks it so as not to measure passages that could not matter.
func BestScore(passages Evidence, rating float64) float64 {
	f, best := Facts{Passages: passages}, 0.0
	for i := range Grounds {
		g := &Grounds[i]
		if g.Cause == ByPassages && rating > g.RatingAbove && g.Share > 0 {
			best = max(best, g.reach(&f))
		}
	}
	return points(best)
}

// OpinionOf says what a rating counts as. Where the model disagrees, only the grounds
// for any rating are open.
func OpinionOf(rating float64) Opinion {
	switch {
	case rating > likeSpam:
		return Agree
	case rating > notHam:
		return Undecided
	default:
		return Disagree
	}
}
