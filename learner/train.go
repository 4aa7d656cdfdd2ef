package learner

import (
	"encoding/binary"

	"github.com/sought-milter/sought-milter/internal/evidence/gram"
	"github.com/sought-milter/sought-milter/internal/evidence/model"
	"github.com/sought-milter/sought-milter/internal/store"
)

// An example is what training needs of a sample.
type example struct {
	model.Example
	address, addressToken uint32
}

// An exampler makes examples, reusing its memory.
type exampler struct {
	text     gram.Text
	trigrams []uint32
	seen     gram.Set
	vector   model.Vector
}

func (x *exampler) of(r *store.Record) example {
	t, trigrams := traitsOf(r.Tokens), r.Grams
	e := example{address: t.address, addressToken: t.addressToken}
	e.Order, e.Sender, e.Class, e.Writer = binary.BigEndian.Uint64(r.ID[:]), t.sender, t.class, t.sender
	switch {
	case !t.sectioned():
		e.Sender = binary.BigEndian.Uint32(r.ID[8:])
	case t.onList:
		e.Writer = t.address // colleagues write differently, as the mailings of one firm do not
	}
	if e.Spam = r.Kind == store.Spam; e.Spam {
		x.text.Reset(r.Text)
		x.trigrams = gram.AppendTriples(x.trigrams[:0], x.text.Words)
		trigrams = x.seen.Distinct(x.trigrams)
	}
	x.vector.Reset(model.Features{Words: t.words, Header: t.header, Trigrams: trigrams})
	e.Keep(&x.vector)
	return e
}

// maxKeptExamples take 15 MB. Keeping them is what spares a backtest the disk
// in its many mining runs. A larger store reads them for each run, and has the memory back.
const maxKeptExamples = 30_000

// keepExample follows enter for a sample. The caller holds l.mu.
func (l *Learner) keepExample(r *store.Record) {
	if l.examples != nil && len(l.examples) < maxKeptExamples {
		l.examples[r.ID] = l.exampler.of(r)
	} else {
		l.examples = nil
	}
}

// train fits a model to the samples, or returns nil if they are too few.
func (l *Learner) train() (*model.Model, error) {
	stats := l.stats.Load()
	if min(stats.Spam, stats.Ham) < model.MinExamples {
		return nil, nil
	}
	set := make([]model.Example, 0, stats.Spam+stats.Ham)
	add := func(e example) {
		// Ham that names no sender cannot be held back, so its writers are never strangers.
		if e.Class == noClass || l.index.HasUnmarkedHam(e.addressToken, e.address) {
			e.Class = 0
		}
		set = append(set, e.Example)
	}
	var err error
	if cap(set) <= maxKeptExamples {
		err = l.eachKeptExample(add)
	} else {
		var x exampler
		err = l.each([]store.Kind{store.Spam, store.Ham}, func(r *store.Record) { add(x.of(r)) })
	}
	if err != nil {
		return nil, err
	}
	return model.Train(set), nil
}

// eachKeptExample reads the examples when first called: most commands never need them.
func (l *Learner) eachKeptExample(fn func(example)) error {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.examples == nil {
		examples := map[store.ID]example{}
		if err := l.each([]store.Kind{store.Spam, store.Ham}, func(r *store.Record) { examples[r.ID] = l.exampler.of(r) }); err != nil {
			return err
		}
		l.examples = examples
	}
	for _, e := range l.examples {
		fn(e)
	}
	return nil
}
