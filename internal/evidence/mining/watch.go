package mining

import (
	"sync/atomic"

	"github.com/sought-milter/sought-milter/internal/evidence/gram"
)

// A WatchList is Ham for mail that is not kept: it knows only of the n-grams
// that it was told to look out for.
type WatchList struct {
	ngrams gram.Set
	seen   []atomic.Bool // by number in ngrams

	// awaited has a bit for each n-gram until ham has had it, or for good if two share
	// the bit. Nearly all of the ham stops here, in the processor's cache.
	awaited []atomic.Uint64
	shared  []uint64
}

func (c *corpus) watch(frequent *sketch) *WatchList {
	w := new(WatchList)
	var hashes []uint32
	var places []int32
	for _, d := range c.docs {
		hashes = c.appendNgrams(hashes[:0], d.Words)
		places = frequent.sift(places, hashes)
		for _, i := range places {
			w.ngrams.Add(hashes[i])
		}
	}
	n := w.ngrams.Len()
	w.seen = make([]atomic.Bool, n)
	w.awaited = make([]atomic.Uint64, n/2+1)
	w.shared = make([]uint64, n/2+1)
	for hash := range w.ngrams.All() {
		i, bit := w.bit(hash)
		w.shared[i] |= w.awaited[i].Or(bit) & bit
	}
	return w
}

func (w *WatchList) bit(hash uint32) (i, bit uint64) {
	return uint64(hash) * uint64(len(w.awaited)) >> 32, 1 << (hash % 64)
}

// See notes a run of words of some ham. It is safe for concurrent use. It works in
// scratch, and returns that for the next call.
func (w *WatchList) See(words []gram.Word, scratch []uint32) []uint32 {
	scratch = appendPairsAndTriples(scratch[:0], words)
	w.see(scratch)
	return scratch
}

func (w *WatchList) see(hashes []uint32) {
	for _, hash := range hashes {
		if i, bit := w.bit(hash); w.awaited[i].Load()&bit != 0 {
			if n := w.ngrams.Find(hash); n >= 0 && !w.seen[n].Load() {
				w.seen[n].Store(true)
				w.awaited[i].And(^bit | w.shared[i])
			}
		}
	}
}

// Has reports whether the ham has had an n-gram that was looked out for.
func (w *WatchList) Has(hash uint32) bool {
	n := w.ngrams.Find(hash)
	return n >= 0 && w.seen[n].Load()
}

// AppendHas appends Has of each n-gram.
func (w *WatchList) AppendHas(has []bool, hashes []uint32) []bool {
	for _, hash := range hashes {
		has = append(has, w.Has(hash))
	}
	return has
}
