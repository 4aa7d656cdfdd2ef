package learner

import (
	"encoding/binary"
	"maps"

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
	t, trigrams := hashesOf(r.Tokens), r.Grams
	e := example{address: t.address, addressToken: t.addressToken}
	e.Order, e.Sender, e.Class, e.Writer = binary.BigEndian.Uint64(r.ID[:]), t.sender, t.class, t.sender
	switch {
	case !t.sectioned():
		e.Sender = binary.BigEndian.Uint32(r.ID[8:])
	case t.onList:
		e.Writer = t.address // colleagues write differently, as the mailings of one firm do not
	}
	e.Spam = r.Kind == store.Spam
	if e.Spam {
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

// examples keeps those of the samples that train the model, while they are few.
type examples struct {
	kept     map[store.ID]example // all of them, or nil
	exampler exampler
}

// trains reports whether the model learns from a sample. Spam from a contact form is mostly the form's.
func (e entry) trains() bool { return !e.SetAside() && len(e.Frame) == 0 }

func (x *examples) enter(e entry) {
	switch {
	case x.kept == nil || len(x.kept) >= maxKeptExamples:
		x.kept = nil
	case e.trains():
		x.kept[e.ID] = x.exampler.of(e.Record)
	}
}

func (x *examples) leave(id store.ID) { delete(x.kept, id) }

// train fits a model to the samples, or returns nil if they are too few.
func (l *Learner) train() (*model.Model, error) {
	stats := l.stats.Load()
	if min(stats.Spam-stats.SpamSetAside, stats.Ham-stats.HamSetAside) < model.MinExamples {
		return nil, nil
	}
	set := make([]model.Example, 0, stats.Spam+stats.Ham)
	add := func(e example) {
		// Ham that names no sender cannot be held back, so its writers are never strangers.
		if e.Class == noClass || l.ledger.index.HasUnmarkedHam(e.addressToken, e.address) {
			e.Class = 0
		}
		set = append(set, e.Example)
	}
	var err error
	if cap(set) <= maxKeptExamples {
		err = l.eachKeptExample(add)
	} else {
		l.mu.Lock()
		found := findings{byID: maps.Clone(l.ledger.findings.byID)}
		l.mu.Unlock()
		err = l.readExamples(&found, func(_ store.ID, e example) { add(e) })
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
	x := &l.ledger.examples
	if x.kept == nil {
		kept := map[store.ID]example{}
		if err := l.readExamples(&l.ledger.findings, func(id store.ID, e example) { kept[id] = e }); err != nil {
			return err
		}
		x.kept = kept
	}
	for _, e := range x.kept {
		fn(e)
	}
	return nil
}

func (l *Learner) readExamples(found *findings, fn func(store.ID, example)) error {
	var x exampler
	return l.each([]store.Kind{store.Spam, store.Ham}, func(r *store.Record) {
		if found.entry(r).trains() {
			fn(r.ID, x.of(r))
		}
	})
}
