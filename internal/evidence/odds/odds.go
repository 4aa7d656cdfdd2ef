// Package odds works out the token figure: how spam-like the tokens of a message are, from 0 to 1.
//
// It follows Paul Graham's "A Plan for Spam": a probability for each token from the samples
// that have it, ham counted double, rare tokens ignored. They are combined by Fisher's method,
// as Gary Robinson proposed, because that gives about 0.5 for strong tokens on both sides.
package odds

import (
	"cmp"
	"math"
	"slices"

	"github.com/sought-milter/sought-milter/internal/evidence/index"
)

const (
	hamFactor = 2

	// minSeen is the least count, ham doubled, of a token that is not rare.
	minSeen = 3

	// unseen is added to the count on a token's weaker side. Being in no ham
	// then means little while there is little ham, and much when there is much.
	unseen = 0.3

	// A token takes part from these odds either way, and no token has more than
	// the maximum. Weaker ones are noise; the cap keeps one word from deciding.
	minOdds, maxOdds = 9, 99

	// maxTokens is the most that are combined, the strongest first. The tokens
	// of a long text are far from independent.
	maxTokens = 150
)

// A Clue is a token that leans to one side.
type Clue struct {
	Token    int32   // its place in the tallies
	strength float32 // the odds for that side
	spammy   bool
}

// Probability returns the chance of spam that the token gives.
func (c Clue) Probability() float64 {
	p := float64(c.strength) / float64(1+c.strength)
	if c.spammy {
		return p
	}
	return 1 - p
}

// A Scale weighs tokens, reusing its memory from one message to the next.
type Scale struct{ clues []Clue }

// Figure returns the token figure, given the samples that have each token and the sum of all counts.
func (s *Scale) Figure(tallies []index.Tally, total index.Tally) float64 {
	s.clues = s.clues[:0]
	if total.Spam <= 0 || total.Ham <= 0 {
		return 0.5
	}
	ratio := float64(total.Ham) / float64(total.Spam)
	for i, tally := range tallies {
		if odds, spammy := lean(tally, ratio); odds >= minOdds {
			s.clues = append(s.clues, Clue{int32(i), float32(odds), spammy})
		}
	}
	if len(s.clues) > maxTokens {
		s.clues = s.Strongest(maxTokens)
	}

	// No factor is under 0.01, so 150 of them still fit a float64, and two
	// logarithms do for all.
	spam, ham := 1.0, 1.0
	for _, c := range s.clues {
		p := c.Probability()
		spam, ham = spam*p, ham*(1-p)
	}
	return (1 + chiSquareTail(-math.Log(spam), len(s.clues)) - chiSquareTail(-math.Log(ham), len(s.clues))) / 2
}

// Strongest returns up to n clues of the last Figure, strongest first.
func (s *Scale) Strongest(n int) []Clue {
	slices.SortFunc(s.clues, func(a, b Clue) int {
		if a.strength != b.strength {
			return cmp.Compare(b.strength, a.strength)
		}
		return int(a.Token - b.Token)
	})
	return s.clues[:min(len(s.clues), n)]
}

// lean returns the odds that a token gives, and whether they are for spam. Counts
// are set against all tokens of their side and not against its messages, or the
// side with the longer messages would claim every common word. ratio is the sum of
// ham's counts over that of spam's.
func lean(t index.Tally, ratio float64) (odds float64, spammy bool) {
	if t.Spam+hamFactor*t.Ham < minSeen {
		return 1, false
	}
	spam, ham := float64(t.Spam), float64(t.Ham)
	if odds := ratio * spam / (hamFactor*ham + unseen); odds > 1 {
		return min(odds, maxOdds), true
	}
	return min(max(ham/(ratio*(spam+unseen)), 1), maxOdds), false
}

// chiSquareTail returns the chance that a chi-square variable with 2n degrees of
// freedom is 2x or more.
func chiSquareTail(x float64, n int) float64 {
	term := math.Exp(-x)
	sum := term
	for i := 1; i < n; i++ {
		term *= x / float64(i)
		sum += term
	}
	return min(sum, 1)
}
