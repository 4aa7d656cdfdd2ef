package mining

import (
	"iter"
	"slices"

	"github.com/sought-milter/sought-milter/internal/evidence/gram"
)

// maxPlaces bounds the occurrences followed in one sample. Without it, a text
// that repeats one phrase thousands of times would take quadratic time.
const maxPlaces = 16

// find returns where words stand in each sample of s, or nil if one lacks them.
func (c *corpus) find(s subset, words []gram.Word) []place {
	places := make([]place, 0, len(s.docs))
	for member, doc := range s.docs {
		found := 0
		for at := range c.occurrences(doc, words) {
			places = append(places, place{member, stretch{at, at + len(words)}})
			found++
			if found == maxPlaces {
				break
			}
		}
		if found == 0 {
			return nil
		}
	}
	return places
}

// longText is the number of words from which a sample gets a concordance. Reading
// a sample through for each of its phrases is quadratic, which a sender could
// exploit with long texts whose phrases are shuffled.
const longText = 1000

// occurrences yields each place where an n-gram starts in a sample, in order.
func (c *corpus) occurrences(doc int32, ngram []gram.Word) iter.Seq[int] {
	text := c.docs[doc].Words
	stands := func(at int) bool { return at+len(ngram) <= len(text) && slices.Equal(text[at:at+len(ngram)], ngram) }
	return func(yield func(int) bool) {
		if len(text) < longText {
			for at, w := range text {
				if w == ngram[0] && stands(at) && !yield(at) {
					return
				}
			}
			return
		}
		sorted, first := c.concordance(doc), entryOf(ngram, 0)
		i, _ := slices.BinarySearch(sorted, first)
		for ; i < len(sorted) && sorted[i]>>16 == first>>16; i++ {
			at := int(uint16(sorted[i]))
			if stands(at) && !yield(at) {
				return
			}
		}
	}
}

// concordance returns the entries for a sample's positions, sorted. It is made
// when first needed.
func (c *corpus) concordance(doc int32) []uint32 {
	if known, ok := c.concordances.Load(doc); ok {
		return known.([]uint32)
	}
	text := c.docs[doc].Words
	sorted := make([]uint32, len(text)-1)
	for at := range sorted {
		sorted[at] = entryOf(text, at)
	}
	slices.Sort(sorted)
	c.concordances.Store(doc, sorted)
	return sorted
}

// entryOf packs half the hash of the two words at a position above the position.
func entryOf(words []gram.Word, at int) uint32 {
	return gram.Pair(words[at], words[at+1])<<16 | uint32(at)
}
