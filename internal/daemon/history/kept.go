package history

import (
	"bytes"
	"encoding/json"
	"fmt"
	"slices"

	"github.com/sought-milter/sought-milter/internal/store"
)

// A tagged message's sample is kept so that its ref is enough to learn it as ham.
// Samples are stored a bundle to a key, and a small index says which are where.
const (
	bundlesTable store.Table = "kept"
	indexTable   store.Table = "kept-index"

	// maxSample holds the hashes of some 60,000 words.
	maxSample = 256 << 10

	// maxKept holds about as many average samples as the history does verdicts.
	maxKept = 32 << 20

	// maxWaiting bounds the memory that a flood or a full disk can take.
	maxWaiting = 8 << 20
)

// A bundle is some samples, back to back.
type bundle struct {
	Number uint64   `json:"number"`
	Refs   []string `json:"refs"`
	Ends   []int    `json:"ends"` // of each sample in the stored data

	samples [][]byte // until they are stored
}

func (b *bundle) key() string { return fmt.Sprintf("%016x", b.Number) }

func (b *bundle) size() int {
	if len(b.Ends) == 0 {
		return 0
	}
	return b.Ends[len(b.Ends)-1]
}

// sample returns the ith sample of the bundle's data.
func (b *bundle) sample(data []byte, i int) ([]byte, error) {
	if len(data) != b.size() {
		return nil, fmt.Errorf("bundle %d of kept samples has %d bytes, not %d", b.Number, len(data), b.size())
	}
	if data = data[:b.Ends[i]]; i > 0 {
		data = data[b.Ends[i-1]:]
	}
	return bytes.Clone(data), nil
}

// A keeper is guarded by History.mu.
type keeper struct {
	bundles []*bundle // oldest first; those that wait for the disk come last
	filling *bundle   // the last, until Flush takes it or it is full
	waiting int       // bytes
}

func (k *keeper) load(st *store.Store) error {
	return st.Scan(indexTable, "", func(_ string, value []byte) error {
		b := new(bundle)
		k.bundles = append(k.bundles, b)
		return json.Unmarshal(value, b)
	})
}

// Keep remembers a sample under a ref, unless it is too large or too much is
// waiting for the disk. The caller must not change the sample afterwards.
func (h *History) Keep(ref string, sample []byte) {
	h.mu.Lock()
	defer h.mu.Unlock()
	k := &h.kept
	if h.limit == 0 || len(sample) == 0 || len(sample) > maxSample || k.waiting+len(sample) > maxWaiting {
		return
	}
	if k.filling == nil || k.filling.size() >= maxSample {
		k.filling = new(bundle)
		if len(k.bundles) > 0 {
			k.filling.Number = k.bundles[len(k.bundles)-1].Number + 1
		}
		k.bundles = append(k.bundles, k.filling)
	}
	b := k.filling
	b.Refs, b.Ends, b.samples = append(b.Refs, ref), append(b.Ends, b.size()+len(sample)), append(b.samples, sample)
	k.waiting += len(sample)
}

// Kept returns the sample of a ref, or nil.
func (h *History) Kept(ref string) ([]byte, error) {
	h.disk.Lock()
	defer h.disk.Unlock()
	b, i := h.bundleOf(ref)
	if i < 0 {
		return nil, nil
	}
	if b.samples != nil {
		return bytes.Clone(b.samples[i]), nil
	}
	data, err := h.store.Read(bundlesTable, b.key())
	if err != nil {
		return nil, err
	}
	return b.sample(data, i)
}

// bundleOf returns a copy of the bundle that holds ref, and its place there or -1.
func (h *History) bundleOf(ref string) (bundle, int) {
	h.mu.Lock()
	bundles := slices.Clone(h.kept.bundles)
	if last := h.kept.filling; last != nil {
		bundles[len(bundles)-1] = new(*last)
	}
	h.mu.Unlock() // live mail must not wait for the search
	for _, b := range slices.Backward(bundles) {
		if i := slices.Index(b.Refs, ref); i >= 0 {
			return *b, i
		}
	}
	return bundle{}, -1
}

// close ends the bundle that is being filled, and returns them all.
func (k *keeper) close() []*bundle {
	k.filling = nil
	return k.bundles
}

// appendBundles adds the writes that store new bundles and drop the oldest, and
// returns how many it drops.
func appendBundles(writes []store.Entry, bundles []*bundle, limit int) ([]store.Entry, int, error) {
	samples, size, dropped := 0, 0, 0
	for _, b := range slices.Backward(bundles) {
		if size += b.size(); samples >= limit || size > maxKept {
			writes, dropped = append(writes, b.entries(nil, nil)...), dropped+1
		} else if b.samples != nil {
			index, err := json.Marshal(b)
			if err != nil {
				return nil, 0, err
			}
			writes = append(writes, b.entries(index, bytes.Join(b.samples, nil))...)
		}
		samples += len(b.Refs)
	}
	return writes, dropped, nil
}

func (b *bundle) entries(index, data []byte) []store.Entry {
	return []store.Entry{{Table: indexTable, Key: b.key(), Value: index}, {Table: bundlesTable, Key: b.key(), Value: data}}
}

// stored notes that the writes of appendBundles are on disk.
func (k *keeper) stored(bundles []*bundle, dropped int) {
	for _, b := range bundles {
		if b.samples != nil {
			k.waiting, b.samples = k.waiting-b.size(), nil
		}
	}
	k.bundles = slices.Delete(k.bundles, 0, dropped)
}
