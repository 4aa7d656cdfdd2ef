package matcher

import (
	"math"

	"github.com/sought-milter/sought-milter/internal/evidence/verdict"
)

// tokenFigure returns how spam-like the message's tokens are, as it is shown.
func (m *Matcher) tokenFigure(s *scan) float64 {
	s.tallies = m.index.Tokens.AppendAll(s.tallies[:0], s.tokens.Hashes)
	return twoPlaces(s.scale.Figure(s.tallies, m.index.Tokens.Total()))
}

// clues describes the tokens that weighed most in tokenFigure.
func (s *scan) clues() (clues []verdict.Clue) {
	const most = 10
	for _, c := range s.scale.Strongest(most) {
		tally, text := s.tallies[c.Token], s.tokens.At(int(c.Token)).String()
		clues = append(clues, verdict.Clue{
			Token: text, Probability: twoPlaces(c.Probability()), Spam: tally.Spam, Ham: tally.Ham,
		})
	}
	return clues
}

func twoPlaces(x float64) float64 { return math.Round(x*100) / 100 }
