package mining

import (
	"cmp"
	"slices"
	"sync"

	"github.com/sought-milter/sought-milter/internal/evidence/gram"
)

// This file is the article's "N-gram extraction" and "Summarisation": find the n-grams
// that enough spam shares, drop those that ham has, and group the rest by the samples they hit.

// A corpus is the spam that is mined. A sample is known by its place in it.
type corpus struct {
	docs []gram.Doc

	// pairs says whether 2-word n-grams are seeds too. A longer phrase holds a
	// trigram that hits exactly the samples that it hits, and is ham-free if any
	// of its pairs is. So pairs only add phrases of two words, which a person
	// may want to see but which are too light to be rules.
	pairs bool

	concordances sync.Map // by sample; see find.go
}

// A seed is one n-gram in one sample.
type seed struct{ at, words uint16 }

// appendNgrams appends the n-grams that start at each word in turn, with gram.None
// for one that holds a marker or runs off the end.
func (c *corpus) appendNgrams(hashes []uint32, words []gram.Word) []uint32 {
	if c.pairs {
		return appendPairsAndTriples(hashes, words)
	}
	return gram.AppendTriples(hashes, words)
}

func appendPairsAndTriples(hashes []uint32, words []gram.Word) []uint32 {
	for i := 1; i < len(words); i++ {
		third := gram.Boundary
		if i+1 < len(words) {
			third = words[i+1]
		}
		hashes = append(hashes, gram.Triple(words[i-1], words[i], third), gram.Pair(words[i-1], words[i]))
	}
	return hashes
}

// seedAt returns where the ith of a text's n-grams stands in it.
func (c *corpus) seedAt(i int32) seed {
	if c.pairs {
		return seed{uint16(i / 2), uint16(3 - i%2)}
	}
	return seed{uint16(i), 3}
}

// ngrams is the article's "token count" and "message subset hit" tables.
type ngrams struct {
	set     gram.Set
	entries []ngram // by number in set, which is the order of first appearance
	nodes   nodes
	minHits int
}

type ngram struct {
	holders int32 // the node of the samples that hold it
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

// nodes grows by chunks. One slice would be copied as it grew, and the copies
// would be the daemon's peak of memory.
type nodes struct {
	chunks []*[chunkNodes]node
	len    int32
}

const chunkNodes = 4096

func (ns *nodes) at(i int32) *node { return &ns.chunks[i/chunkNodes][i%chunkNodes] }

// add returns the number of the new node.
func (ns *nodes) add(n node) int32 {
	if ns.len%chunkNodes == 0 {
		ns.chunks = append(ns.chunks, new([chunkNodes]node))
	}
	*ns.at(ns.len) = n
	ns.len++
	return ns.len - 1
}

// nobody is the node of the empty set.
const nobody = 0

// extract counts the n-grams that are frequent and in no ham. Each step takes a
// whole sample, so that its waits for memory overlap.
func (c *corpus) extract(minHits int, frequent *sketch, ham Ham) *ngrams {
	t := &ngrams{minHits: minHits}
	t.nodes.add(node{doc: -1}) // nobody
	var hashes, fresh []uint32
	var places, freshPlaces []int32
	var vetoed []bool
	for doc := range int32(len(c.docs)) {
		hashes = c.appendNgrams(hashes[:0], c.docs[doc].Words)
		places = frequent.sift(places, hashes)

		fresh, freshPlaces = fresh[:0], freshPlaces[:0]
		for _, i := range places {
			if n := t.set.Find(hashes[i]); n >= 0 {
				t.entries[n].holders = t.with(t.entries[n].holders, doc)
			} else {
				fresh, freshPlaces = append(fresh, hashes[i]), append(freshPlaces, i)
			}
		}

		vetoed = ham.AppendHas(vetoed[:0], fresh)
		for k, hash := range fresh {
			if vetoed[k] {
				continue
			}
			if _, added := t.set.Add(hash); added {
				t.entries = append(t.entries, ngram{t.with(nobody, doc), c.seedAt(freshPlaces[k])})
			}
		}
	}
	return t
}

// with returns the node for a set of samples and doc, the sample being counted.
func (t *ngrams) with(set, doc int32) int32 {
	n := t.nodes.at(set)
	if n.doc == doc {
		return set
	}
	if t.nodes.at(n.child).doc != doc {
		n.child = t.nodes.add(node{parent: set, doc: doc, size: n.size + 1})
	}
	return n.child
}

func (t *ngrams) frequent(e ngram) bool { return int(t.nodes.at(e.holders).size) >= t.minHits }

// live reports whether an n-gram is frequent enough and in no ham.
func (t *ngrams) live(hash uint32) bool {
	n := t.set.Find(hash)
	return n >= 0 && t.frequent(t.entries[n])
}

// A subset is some samples and the n-grams that hit exactly those.
type subset struct {
	docs  []int32
	seeds []seed // as they first stand in docs[0], in order
}

// subsets returns the subsets that have at least minSeeds live n-grams, the largest first.
func (t *ngrams) subsets(minSeeds int) []subset {
	seeds := make([]int32, t.nodes.len)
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
	docs := make([]int32, t.nodes.at(set).size)
	for i := range slices.Backward(docs) {
		docs[i], set = t.nodes.at(set).doc, t.nodes.at(set).parent
	}
	return docs
}
