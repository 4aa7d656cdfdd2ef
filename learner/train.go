package learner

import (
	"encoding/binary"

	"github.com/sought-milter/sought-milter/internal/evidence/model"
	"github.com/sought-milter/sought-milter/internal/store"
)

// An example is what training needs of a sample. Keeping it spares each run the disk.
type example struct {
	model.Example
	address, addressToken uint32
}

func (l *Learner) addExample(r *store.Record, trigrams []uint32) {
	t := traitsOf(r.Tokens)
	e := &example{model.Example{Spam: r.Kind == store.Spam, Order: binary.BigEndian.Uint64(r.ID[:]), Sender: t.sender, Class: t.class, Writer: t.sender}, t.address, t.addressToken}
	switch {
	case !t.sectioned():
		e.Sender = binary.BigEndian.Uint32(r.ID[8:])
	case t.onList:
		e.Writer = t.address // colleagues write differently, as the mailings of one firm do not
	}
	l.vector.Reset(model.Features{Words: t.words, Header: t.header, Trigrams: trigrams})
	e.Keep(&l.vector)
	l.examples[r.ID] = e
}

// trainingSet returns copies of the examples. The caller holds l.mu.
func (l *Learner) trainingSet() []model.Example {
	set := make([]model.Example, 0, len(l.examples))
	for _, e := range l.examples {
		set = append(set, e.Example)
		// Ham that names no sender cannot be held back, so its writers are never strangers.
		if e.Class == noClass || l.index.HasUnmarkedHam(e.addressToken, e.address) {
			set[len(set)-1].Class = 0
		}
	}
	return set
}
