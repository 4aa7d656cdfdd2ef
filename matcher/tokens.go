package matcher

import (
	"cmp"
	"math"
	"slices"

	"github.com/sought-milter/sought-milter/internal/evidence/index"
	"github.com/sought-milter/sought-milter/internal/evidence/token"
	"github.com/sought-milter/sought-milter/internal/evidence/verdict"
)

// The statistics follow Paul Graham's "A Plan for Spam": a probability for each
// token from the samples that have it, ham counted double, rare tokens ignored.
// They are combined by Fisher's method, as Gary Robinson proposed, because that
// gives about 0.5 for a message with strong tokens on both sides.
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

	// maxClues is how many are shown to people.
	maxClues = 10
)

// A clue is a token that leans to one side.
type clue struct {
	strength float32 // the odds for that side
	spammy   bool
	token    int32 // its place in the message's tokens
}

// lean returns the odds that a token gives, and whether they are for spam. Counts
// are set against all tokens of their side and not against its messages, or the
// side with the longer messages would claim every common word.
func lean(t, total index.Tally) (odds float64, spammy bool) {
	if t.Spam+hamFactor*t.Ham < minSeen {
		return 1, false
	}
	spam, ham, ratio := float64(t.Spam), float64(t.Ham), float64(total.Ham)/float64(total.Spam)
	if odds := ratio * spam / (hamFactor*ham + unseen); odds > 1 {
		return min(odds, maxOdds), true
	}
	return min(max(ham/(ratio*(spam+unseen)), 1), maxOdds), false
}

// probability returns how spam-like the tokens are, and leaves the clues in s.
func (m *Matcher) probability(s *scan, tokens []token.Token) float64 {
	s.clues = s.clues[:0]
	total := m.index.Tokens.Total()
	if total.Spam == 0 || total.Ham == 0 {
		return 0.5
	}
	s.other = s.other[:0]
	for i := range tokens {
		s.other = append(s.other, tokens[i].Hash)
	}
	s.tallies = m.index.Tokens.AppendAll(s.tallies[:0], s.other)
	for i, tally := range s.tallies {
		if odds, spammy := lean(tally, total); odds >= minOdds {
			s.clues = append(s.clues, clue{float32(odds), spammy, int32(i)})
		}
	}
	if len(s.clues) > maxTokens {
		sortClues(s.clues)
		s.clues = s.clues[:maxTokens]
	}

	// No factor is under 0.01, so 150 of them still fit a float64, and two
	// logarithms do for all.
	spam, ham := 1.0, 1.0
	for _, c := range s.clues {
		p := c.probability()
		spam, ham = spam*p, ham*(1-p)
	}
	return (1 + chiSquareTail(-math.Log(spam), len(s.clues)) - chiSquareTail(-math.Log(ham), len(s.clues))) / 2
}

func (c clue) probability() float64 {
	p := float64(c.strength) / float64(1+c.strength)
	if c.spammy {
		return p
	}
	return 1 - p
}

func sortClues(clues []clue) {
	slices.SortFunc(clues, func(a, b clue) int {
		if a.strength != b.strength {
			return cmp.Compare(b.strength, a.strength)
		}
		return int(a.token - b.token)
	})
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

// strongest describes the clues that probability left in s.
func (m *Matcher) strongest(s *scan, tokens []token.Token) []verdict.Clue {
	sortClues(s.clues)
	var clues []verdict.Clue
	for _, c := range s.clues[:min(len(s.clues), maxClues)] {
		t, tally := tokens[c.token], s.tallies[c.token]
		clues = append(clues, verdict.Clue{Token: t.String(), Probability: math.Round(c.probability()*100) / 100, Spam: tally.Spam, Ham: tally.Ham})
	}
	return clues
}
