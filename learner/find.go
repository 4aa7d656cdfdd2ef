package learner

import (
	"cmp"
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
			if found++; found == maxPlaces {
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
// a sample through for each of its phrases is quadratic: 400 long ones that had
// their phrases shuffled took over a minute.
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
		sorted, pair := c.concordance(doc), pairAt(ngram, 0)
		i, _ := slices.BinarySearchFunc(sorted, pair, func(at uint16, pair uint64) int { return cmp.Compare(pairAt(text, at), pair) })
		for ; i < len(sorted) && pairAt(text, sorted[i]) == pair; i++ {
			if at := int(sorted[i]); stands(at) && !yield(at) {
				return
			}
		}
	}
}

// concordance returns a sample's positions in order of the two words there. It is
// made when first needed.
func (c *corpus) concordance(doc int32) []uint16 {
	if known, ok := c.concordances.Load(doc); ok {
		return known.([]uint16)
	}
	text := c.docs[doc].Words
	sorted := make([]uint16, len(text)-1)
	for i := range sorted {
		sorted[i] = uint16(i)
	}
	slices.SortFunc(sorted, func(a, b uint16) int { return cmp.Or(cmp.Compare(pairAt(text, a), pairAt(text, b)), int(a)-int(b)) })
	c.concordances.Store(doc, sorted)
	return sorted
}

func pairAt(words []gram.Word, at uint16) uint64 { return uint64(words[at])<<32 | uint64(words[at+1]) }
