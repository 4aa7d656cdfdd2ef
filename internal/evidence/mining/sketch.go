package mining

import (
	"slices"

	"github.com/sought-milter/sought-milter/internal/evidence/gram"
)

// A sketch passes every n-gram that occurs often enough, and few others. Most
// n-grams occur once; a byte for each keeps them out of the table of n-grams,
// where they would take thirty.
type sketch struct {
	counts []uint8
	enough uint8
}

func (c *corpus) sketch(minHits int) *sketch {
	words := 0
	for _, d := range c.docs {
		words += len(d.Words)
	}
	enough := min(minHits, 254)
	s := &sketch{make([]uint8, max(4*words/enough, words/2)+1), uint8(enough)}
	var hashes []uint32
	for _, d := range c.docs {
		hashes = c.appendNgrams(hashes[:0], d.Words)
		for _, hash := range hashes {
			count := s.counter(hash)
			*count = uint8(min(int(*count)+1, enough))
		}
	}
	return s
}

func (s *sketch) counter(hash uint32) *uint8 {
	return &s.counts[uint64(hash)*uint64(len(s.counts))>>32]
}

// sift returns the places of the hashes that pass, reusing buf. It has
// no branch on a count, so the processor fetches many counts at once.
func (s *sketch) sift(buf []int32, hashes []uint32) []int32 {
	places, n := slices.Grow(buf[:0], len(hashes))[:len(hashes)], 0
	for i, hash := range hashes {
		if hash == gram.None {
			continue
		}
		places[n] = int32(i)
		n += int(*s.counter(hash) / s.enough)
	}
	return places[:n]
}
