package matcher

import (
	"bytes"
	"cmp"
	"slices"

	"github.com/sought-milter/sought-milter/internal/evidence/gram"
	"github.com/sought-milter/sought-milter/internal/evidence/index"
	"github.com/sought-milter/sought-milter/internal/evidence/verdict"
	"github.com/sought-milter/sought-milter/internal/store"
)

// echoCandidates is how many samples a message is compared with in full. The
// index names only the newest holder of each trigram, so the sample with the
// most votes is not always the one that shares the most.
const echoCandidates = 4

type candidate struct {
	sample *index.Sample
	votes  int
}

// candidates returns the spam samples that the message is most likely to echo,
// and the votes cast for any sample.
func (m *Matcher) candidates(s *scan) (likeliest []candidate, cast int) {
	voters, trigrams := m.followers(s)
	votes := map[*index.Sample]int{}
	s.hamHas = m.index.Vetoes.AppendHas(s.hamHas[:0], trigrams)
	run := 0 // of votes for one sample, which are entered together
	for i, sample := range voters {
		if !s.hamHas[i] {
			run++
		}
		if run > 0 && (i+1 == len(voters) || voters[i+1] != sample) {
			votes[sample] += run
			cast, run = cast+run, 0
		}
	}
	// A pooled scan must not keep expired samples in memory.
	clear(s.holders)
	clear(s.found)

	list := make([]candidate, 0, len(votes))
	for sample, n := range votes {
		list = append(list, candidate{sample, n})
	}
	slices.SortFunc(list, func(a, b candidate) int {
		return cmp.Or(b.votes-a.votes, bytes.Compare(a.sample.ID[:], b.sample.ID[:]))
	})
	return list[:min(len(list), echoCandidates)], cast
}

// mayBeCopy reports whether some of a few probes land in a passage of spam's own.
// They all but surely find a copy that shares a third of the text, and spare most
// ham the full search, which is a twelfth of a message's time.
func (m *Matcher) mayBeCopy(s *scan) bool {
	const probes = 32
	n := len(s.trigrams)
	if n < 2*probes {
		return true
	}
	s.other = s.other[:0]
	for k := range probes {
		s.other = append(s.other, s.trigrams[1+k*(n-2)/probes])
	}
	s.found = m.index.Echoes.AppendNewest(s.found[:0], s.other)
	defer clear(s.found)
	held := func(i int) bool { _, samples := m.index.Echoes.Get(s.trigrams[i]); return samples > 0 }
	for k, holder := range s.found {
		if i := 1 + k*(n-2)/probes; holder != nil && (held(i-1) || held(i+1)) && !m.index.Vetoes.Has(s.trigrams[i]) {
			return true
		}
	}
	return false
}

// followers returns the trigrams that spam holds together with the one before
// them, and the newest holder of each. A lone trigram is never a passage, and
// leaving those out spares most ham the second table and all the weighing.
func (m *Matcher) followers(s *scan) (holders []*index.Sample, trigrams []uint32) {
	s.holders = m.index.Echoes.AppendNewest(s.holders[:0], s.trigrams)
	s.found, s.other = s.found[:0], s.other[:0]
	for i := 1; i < len(s.holders); i++ {
		if s.holders[i-1] != nil && s.holders[i] != nil {
			s.found, s.other = append(s.found, s.holders[i]), append(s.other, s.trigrams[i])
		}
	}
	return s.found, s.other
}

// faintScore is the score below which an echo, alone, is not worth measuring.
const faintScore = 2

// withoutFaint drops the candidates that could not reach faintScore even with every
// vote and the trigram before it. Most ham shares a few phrases with some spam,
// and comparing in full is the costliest step of judging.
func (m *Matcher) withoutFaint(candidates []candidate, cast, size int, rating float64) []candidate {
	const long = 10 // votes, which may be a pitch whose share has been watered down with padding
	return slices.DeleteFunc(candidates, func(c candidate) bool {
		most := evidence(2*cast*gram.Full, size, c.sample.Size)
		return c.votes < long && verdict.BestScore(most, rating) < min(faintScore, m.settings.Suspect)
	})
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

// cancelled returns a spam sample if half of a few probes land in wording that both spam and ham have.
func (m *Matcher) cancelled(s *scan) store.ID {
	const mostProbes = 24
	probes := min(len(s.trigrams), mostProbes)
	s.other = s.other[:0]
	for k := range probes {
		s.other = append(s.other, s.trigrams[k*len(s.trigrams)/probes])
	}
	holders := m.index.Echoes.AppendNewest(make([]*index.Sample, 0, mostProbes), s.other)
	if 2*countOf(holders, nil) > probes {
		return store.ID{}
	}
	for k, trigram := range s.other {
		if !m.index.Vetoes.Has(trigram) {
			holders[k] = nil
		}
	}
	holders = slices.DeleteFunc(holders, func(holder *index.Sample) bool { return holder == nil })
	for _, holder := range holders {
		// Common phrases are each in a different sample, but a campaign's copies take turns too.
		if 2*len(holders) >= probes && 4*countOf(holders, holder) >= probes {
			return holder.ID
		}
	}
	return store.ID{}
}

func countOf[T comparable](list []T, wanted T) (n int) {
	for _, item := range list {
		if item == wanted {
			n++
		}
	}
	return n
}
