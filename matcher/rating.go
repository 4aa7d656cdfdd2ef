package matcher

import (
	"math"
	"slices"

	"github.com/sought-milter/sought-milter/internal/evidence/gram"
	"github.com/sought-milter/sought-milter/internal/evidence/mark"
	"github.com/sought-milter/sought-milter/internal/evidence/token"
	"github.com/sought-milter/sought-milter/internal/evidence/verdict"
)

// rate returns the model's rating of the message, as it is shown.
func (m *Matcher) rate(s *scan) float64 {
	f := &s.features
	f.Words, f.Header = s.tokens.Words(), s.tokens.AppendHeader(f.Header[:0])
	f.Trigrams = s.distinct
	s.vector.Reset(*f)
	rating := twoPlaces(m.model.Rate(&s.vector))
	if rating > 0 && m.isReported(s) {
		return -1
	}
	return rating
}

// isReported reports whether ham has both the From address and nearly all of the
// wording. The model hears of a ham report only at the next mining run, and the
// mistake must not last until then.
func (m *Matcher) isReported(s *scan) bool {
	if m.index.Marks.Get(mark.OfAddress(s.message.From)).Ham == 0 {
		return false
	}
	s.hamHas = m.index.Vetoes.AppendHas(s.hamHas[:0], s.features.Trigrams)
	return 5*countOf(s.hamHas, true) >= 4*len(s.features.Trigrams)
}

// isFamiliar reports whether ham has half of the message's words. In a language
// that the ham lacks, the model rates everything high.
func (s *scan) isFamiliar() bool {
	from, to := s.tokens.Body()
	known := 0
	for _, tally := range s.tallies[from:to] {
		known += min(tally.Ham, 1)
	}
	return 2*known >= to-from
}

// heaviest returns the tokens that raised the rating most.
func (m *Matcher) heaviest(s *scan) (words []string) {
	const most = 8
	top := make([]token.Token, 0, most+1)
	for i, hash := range s.tokens.Hashes {
		weight, place := m.model.Token(hash), len(top)
		for weight > 0 && place > 0 && m.model.Token(top[place-1].Hash) < weight {
			place--
		}
		if weight > 0 && place < most {
			top = slices.Insert(top, place, s.tokens.At(i))[:min(len(top)+1, most)]
		}
	}
	for _, t := range top {
		if t.Field == "" {
			words = append(words, t.String())
		} else {
			words = append(words, t.Text+" ("+t.Field+")")
		}
	}
	return words
}

// modelMatch quotes the stretch of the text that raised the rating most.
func (m *Matcher) modelMatch(s *scan, class mark.Class) verdict.Match {
	const length = 10 // words
	match := verdict.Match{ID: class.ID(), Kind: verdict.Model, Samples: m.index.Tokens.Samples().Spam}
	words, heaviest := s.text.Words[:min(len(s.text.Words), token.MaxWords)], math.Inf(-1)
	var best passage
	for from := range words {
		to, weight := from, 0.0
		for ; to < min(from+length, len(words)) && !words[to].IsMarker(); to++ {
			weight += m.model.Token(token.OfWord(words[to]))
			if to >= from+2 {
				weight += m.model.Trigram(gram.Triple(words[to-2], words[to-1], words[to]))
			}
		}
		if to > from && weight > heaviest {
			best, heaviest = passage{from: from, to: to}, weight
		}
	}
	if best.to > 0 {
		start, end := s.text.Offsets(best.from, best.to)
		match.Text, match.Spans = s.text.Quote(best.from, best.to), []verdict.Span{{Start: start, End: end}}
	}
	return match
}
