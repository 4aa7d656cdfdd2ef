package matcher

import (
	"bytes"
	"cmp"
	"slices"

	"github.com/sought-milter/sought-milter/internal/index"
)

// echoCandidates is how many samples a message is compared with in full. The
// index names only the newest holder of each trigram, so the sample with the
// most votes is not always the one that shares the most.
const echoCandidates = 4

type candidate struct {
	sample *index.Sample
	votes  int
}

// candidates returns the spam samples that the message is most likely to echo.
func (m *Matcher) candidates(s *scan) []candidate {
	var votes map[*index.Sample]int
	var previous *index.Sample
	for _, trigram := range s.trigrams {
		// A lone trigram is never a passage. Asking for two in a row spares most
		// ham the second table and all the weighing.
		sample, _ := m.index.Echoes.Get(trigram)
		if sample != nil && previous != nil && !m.index.Vetoes.Has(trigram) {
			if votes == nil {
				votes = map[*index.Sample]int{}
			}
			votes[sample]++
		}
		previous = sample
	}

	list := make([]candidate, 0, len(votes))
	for sample, n := range votes {
		list = append(list, candidate{sample, n})
	}
	slices.SortFunc(list, func(a, b candidate) int {
		return cmp.Or(b.votes-a.votes, bytes.Compare(a.sample.ID[:], b.sample.ID[:]))
	})
	return list[:min(len(list), echoCandidates)]
}

// witnesses returns how many samples hold the rarest trigram of a passage.
func (m *Matcher) witnesses(s *scan, p passage) int {
	_, fewest := m.index.Echoes.Get(s.trigrams[p.from])
	for _, trigram := range s.trigrams[p.from:p.to] {
		_, n := m.index.Echoes.Get(trigram)
		fewest = min(fewest, n)
	}
	return max(fewest, 1)
}
