package learner

import (
	"cmp"
	"slices"

	"github.com/sought-milter/sought-milter/internal/gram"
)

// This file is the "N-gram extraction" and "Summarisation" of Justin Mason's
// "A SpamAssassin rule-discovery algorithm": find the n-grams that enough spam
// shares, drop those that ham has, and group the rest by the samples they hit.

// A corpus is the spam that is mined. A sample is known by its place in it.
type corpus struct {
	docs []gram.Doc

	// pairs says whether 2-word n-grams are seeds too. A longer phrase holds a
	// trigram that hits exactly the samples that it hits, and is ham-free if any
	// of its pairs is. So pairs only add phrases of two words, which a person
	// may want to see but which are too light to be rules.
	pairs bool
}

// A seed is one n-gram in one sample.
type seed struct{ at, words uint16 }

// eachNgram calls fn with every n-gram of words that holds no marker.
func (c *corpus) eachNgram(words []gram.Word, fn func(hash uint32, at, n int)) {
	for i := range words {
		if i+3 <= len(words) {
			if hash := gram.Triple(words[i], words[i+1], words[i+2]); hash != gram.None {
				fn(hash, i, 3)
			}
		}
		if c.pairs && i+2 <= len(words) {
			if hash := gram.Pair(words[i], words[i+1]); hash != gram.None {
				fn(hash, i, 2)
			}
		}
	}
}

// ngrams is the article's "token count" and "message subset hit" tables.
type ngrams struct {
	set     gram.Set
	entries []ngram // by number in set
	minHits int
}

type ngram struct {
	subset uint64 // a hash of the samples that hold it: enough to tell equal subsets
	hits   int32  // how many those are; 0 once ham has it
	last   int32  // the last of them
}

// extract counts the n-grams that could be in minHits samples, leaving out
// those that vetoed (which may be nil) rejects.
func (c *corpus) extract(minHits int, vetoed func(uint32) bool) *ngrams {
	frequent := c.sketch(minHits)
	t := &ngrams{minHits: minHits}
	for doc := range c.docs {
		mark := scatter(uint64(doc))
		c.eachNgram(c.docs[doc].Words, func(hash uint32, _, _ int) {
			if !frequent(hash) {
				return
			}
			n := t.set.Find(hash)
			if n < 0 {
				if vetoed != nil && vetoed(hash) {
					return
				}
				n, _ = t.set.Add(hash)
				t.entries = append(t.entries, ngram{last: -1})
			}
			if e := &t.entries[n]; e.last != int32(doc) {
				*e = ngram{e.subset + mark, e.hits + 1, int32(doc)}
			}
		})
	}
	return t
}

// sketch returns a test that passes every n-gram occurring minHits times, and
// few others. Most n-grams occur once; a byte for each keeps them out of the
// table, where they would take thirty.
func (c *corpus) sketch(minHits int) func(hash uint32) bool {
	words := 0
	for _, d := range c.docs {
		words += len(d.Words)
	}
	enough := uint8(min(minHits, 255))
	counts := make([]uint8, 4*words/int(enough)+1)
	counter := func(hash uint32) *uint8 { return &counts[uint64(hash)*uint64(len(counts))>>32] }
	for _, d := range c.docs {
		c.eachNgram(d.Words, func(hash uint32, _, _ int) {
			if p := counter(hash); *p < enough {
				*p++
			}
		})
	}
	return func(hash uint32) bool { return *counter(hash) == enough }
}

// scatter is the SplitMix64 finaliser: sums of its results do not collide.
func scatter(x uint64) uint64 {
	x = (x + 1) * 0x9e3779b97f4a7c15
	x = (x ^ x>>30) * 0xbf58476d1ce4e5b9
	x = (x ^ x>>27) * 0x94d049bb133111eb
	return x ^ x>>31
}

// live reports whether an n-gram is frequent enough and in no ham.
func (t *ngrams) live(hash uint32) bool {
	n := t.set.Find(hash)
	return n >= 0 && int(t.entries[n].hits) >= t.minHits
}

// veto drops an n-gram that ham has.
func (t *ngrams) veto(hash uint32) {
	if n := t.set.Find(hash); n >= 0 {
		t.entries[n].hits = 0
	}
}

// A subset is some samples and the n-grams that hit exactly those.
type subset struct {
	docs  []int32
	seeds []seed // as they stand in docs[0], in order
}

// subsets groups the live n-grams, and returns the largest subsets first.
func (c *corpus) subsets(t *ngrams) []subset {
	var subsets []subset
	numbers := map[uint64]int32{}
	for i := range t.entries {
		e := &t.entries[i]
		if int(e.hits) < t.minHits {
			continue
		}
		n, ok := numbers[e.subset]
		if !ok {
			n = int32(len(subsets))
			numbers[e.subset] = n
			subsets = append(subsets, subset{docs: make([]int32, 0, e.hits)})
		}
		e.last = n // counting is over, so the field is free to name the subset
	}

	for doc := range int32(len(c.docs)) {
		c.eachNgram(c.docs[doc].Words, func(hash uint32, at, words int) {
			n := t.set.Find(hash)
			if n < 0 || int(t.entries[n].hits) < t.minHits {
				return
			}
			s := &subsets[t.entries[n].last]
			if len(s.docs) == 0 || s.docs[len(s.docs)-1] != doc {
				s.docs = append(s.docs, doc)
			}
			if s.docs[0] == doc {
				s.seeds = append(s.seeds, seed{uint16(at), uint16(words)})
			}
		})
	}
	slices.SortStableFunc(subsets, func(a, b subset) int {
		return cmp.Or(len(b.docs)-len(a.docs), len(b.seeds)-len(a.seeds))
	})
	return subsets
}
