package index

// A Loader adds many samples to empty Vetoes that nobody reads yet. It holds
// trigrams back until it has many for one shard, so that they meet in the cache.
type Loader struct {
	vetoes  *Vetoes
	pending [shards][]uint32
}

const loaderBatch = 1024

// Load returns a Loader, with room made for about this many distinct trigrams.
func (v *Vetoes) Load(trigrams int) *Loader {
	v.counts.reserve(trigrams)
	return &Loader{vetoes: v}
}

// Add is Vetoes.Add, but takes effect only by the end of Finish.
func (l *Loader) Add(trigrams []uint32) {
	for _, trigram := range trigrams {
		n, _ := l.vetoes.counts.scramble(trigram)
		batch := &l.pending[n]
		*batch = append(*batch, trigram)
		if len(*batch) == loaderBatch {
			l.vetoes.Add(*batch)
			*batch = (*batch)[:0]
		}
	}
}

// Finish adds what was held back.
func (l *Loader) Finish() {
	for _, batch := range &l.pending {
		l.vetoes.Add(batch)
	}
}
