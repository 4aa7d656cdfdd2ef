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
	entries []ngram // by number in set, which is the order of first appearance
	nodes   []node
	minHits int
}

type ngram struct {
	holders int32 // the node of the samples that hold it; nobody once ham has it
	seed          // in the first of them
}

// A node is a set of samples: those of its parent and one more. N-grams with the
// same holders reach the same node, so counting them also groups them. That
// saves a list of holders for each n-gram and a second pass over the text.
type node struct {
	parent, doc int32
	child       int32 // the latest; it is this set with the sample being counted, if its doc says so
	size        int32
}

// nobody is the node of the empty set.
const nobody = 0

// extract counts the n-grams that could be in minHits samples, leaving out
// those that vetoed (which may be nil) rejects.
func (c *corpus) extract(minHits int, vetoed func(uint32) bool) *ngrams {
	frequent := c.sketch(minHits)
	t := &ngrams{minHits: minHits, nodes: []node{nobody: {doc: -1}}}
	for doc := range int32(len(c.docs)) {
		c.eachNgram(c.docs[doc].Words, func(hash uint32, at, words int) {
			if !frequent(hash) {
				return
			}
			n := t.set.Find(hash)
			if n < 0 {
				if vetoed != nil && vetoed(hash) {
					return
				}
				n, _ = t.set.Add(hash)
				t.entries = append(t.entries, ngram{nobody, seed{uint16(at), uint16(words)}})
			}
			t.entries[n].holders = t.with(t.entries[n].holders, doc)
		})
	}
	return t
}

// with returns the node for a set of samples and doc, the sample being counted.
func (t *ngrams) with(set, doc int32) int32 {
	n := t.nodes[set]
	if n.doc == doc {
		return set
	}
	if t.nodes[n.child].doc != doc {
		t.nodes[set].child = int32(len(t.nodes))
		t.nodes = append(t.nodes, node{parent: set, doc: doc, size: n.size + 1})
	}
	return t.nodes[set].child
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

func (t *ngrams) frequent(e ngram) bool { return int(t.nodes[e.holders].size) >= t.minHits }

// live reports whether an n-gram is frequent enough and in no ham.
func (t *ngrams) live(hash uint32) bool {
	n := t.set.Find(hash)
	return n >= 0 && t.frequent(t.entries[n])
}

// veto drops an n-gram that ham has.
func (t *ngrams) veto(hash uint32) {
	if n := t.set.Find(hash); n >= 0 {
		t.entries[n].holders = nobody
	}
}

// A subset is some samples and the n-grams that hit exactly those.
type subset struct {
	docs  []int32
	seeds []seed // as they first stand in docs[0], in order
}

// subsets returns the subsets that have at least minSeeds live n-grams, the largest first.
func (t *ngrams) subsets(minSeeds int) []subset {
	seeds := make([]int32, len(t.nodes))
	for _, e := range t.entries {
		seeds[e.holders]++
	}
	var subsets []subset
	numbers := map[int32]int{}
	for _, e := range t.entries {
		if !t.frequent(e) || int(seeds[e.holders]) < minSeeds {
			continue
		}
		n, ok := numbers[e.holders]
		if !ok {
			n = len(subsets)
			numbers[e.holders] = n
			subsets = append(subsets, subset{t.members(e.holders), make([]seed, 0, seeds[e.holders])})
		}
		subsets[n].seeds = append(subsets[n].seeds, e.seed)
	}
	slices.SortStableFunc(subsets, func(a, b subset) int {
		return cmp.Or(len(b.docs)-len(a.docs), len(b.seeds)-len(a.seeds))
	})
	return subsets
}

// members returns the samples of a node, in order.
func (t *ngrams) members(set int32) []int32 {
	docs := make([]int32, t.nodes[set].size)
	for i := range slices.Backward(docs) {
		docs[i], set = t.nodes[set].doc, t.nodes[set].parent
	}
	return docs
}
