package learner

import (
	"sync/atomic"

	"github.com/sought-milter/sought-milter/internal/evidence/gram"
)

// A watchList is vetoes for ham that is not kept: it knows only of the n-grams
// that it was told to look out for.
type watchList struct {
	ngrams gram.Set
	seen   []atomic.Bool // by number in ngrams

	// filter has a bit for each of the n-grams. It is small enough to stay in the
	// processor's cache, and spares most of the ham a look at the set.
	filter []uint64
}

func (c *corpus) watch(frequent *sketch) *watchList {
	w := new(watchList)
	var hashes []uint32
	var places []int32
	for _, d := range c.docs {
		hashes = c.appendNgrams(hashes[:0], d.Words)
		places = frequent.sift(places, hashes)
		for _, i := range places {
			w.ngrams.Add(hashes[i])
			w.ngrams.Add(hashes[i|1]) // of a trigram, the pair that see finds it by
		}
	}
	w.seen, w.filter = make([]atomic.Bool, w.ngrams.Len()), make([]uint64, w.ngrams.Len()/2+1)
	for hash := range w.ngrams.All() {
		word, bit := w.bit(hash)
		*word |= bit
	}
	return w
}

func (w *watchList) bit(hash uint32) (word *uint64, bit uint64) {
	return &w.filter[uint64(hash)*uint64(len(w.filter))>>32], 1 << (hash % 64)
}

func (w *watchList) mayHave(hash uint32) bool {
	word, bit := w.bit(hash)
	return *word&bit != 0
}

// see notes the n-grams of some ham. It is safe for concurrent use.
func (w *watchList) see(words []gram.Word) {
	for i := 1; i < len(words); i++ {
		if pair := gram.Pair(words[i-1], words[i]); w.mayHave(pair) {
			if w.note(pair); i+1 < len(words) {
				w.note(gram.Triple(words[i-1], words[i], words[i+1]))
			}
		}
	}
}

func (w *watchList) note(hash uint32) {
	if w.mayHave(hash) {
		if n := w.ngrams.Find(hash); n >= 0 && !w.seen[n].Load() {
			w.seen[n].Store(true)
		}
	}
}

func (w *watchList) Has(hash uint32) bool {
	n := w.ngrams.Find(hash)
	return n >= 0 && w.seen[n].Load()
}

func (w *watchList) AppendHas(has []bool, hashes []uint32) []bool {
	for _, hash := range hashes {
		has = append(has, w.Has(hash))
	}
	return has
}
