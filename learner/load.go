package learner

import (
	"fmt"
	"strconv"

	"golang.org/x/sync/errgroup"

	"github.com/sought-milter/sought-milter/internal/evidence/gram"
	"github.com/sought-milter/sought-milter/internal/store"
)

// load builds the index from the store, and returns the stored rules. Its tables
// are independent, so they are filled side by side.
func (l *Learner) load() (rules *mined, err error) {
	lg := l.ledger
	if err := lg.findings.load(l.store); err != nil {
		return nil, err
	}
	var group errgroup.Group
	group.Go(l.loadVetoes)
	group.Go(func() error {
		var c counter
		return l.each([]store.Kind{store.Ham, store.Ban, store.Spam}, func(r *store.Record) {
			e := lg.findings.entry(r)
			c.count(lg.indexOf(e), e, 1)
		})
	})
	group.Go(func() error {
		var text gram.Text
		return l.each(allKinds(), func(r *store.Record) { lg.enter(lg.findings.entry(r), &text) })
	})
	group.Go(func() (err error) {
		rules, err = l.loadRules()
		return err
	})
	err = group.Wait()
	l.stats.Store(lg.totals.stats())
	return rules, err
}

func (l *Learner) each(kinds []store.Kind, fn func(*store.Record)) error {
	for _, kind := range kinds {
		if err := l.store.Each(kind, func(r *store.Record) error { fn(r); return nil }); err != nil {
			return err
		}
	}
	return nil
}

func (l *Learner) loadVetoes() error {
	hint, err := l.store.Read(rulesTable, vetoesKey)
	if err != nil {
		return err
	}
	expected, _ := strconv.Atoi(string(hint)) // with none, the table grows as it fills
	vetoes := l.ledger.index.Vetoes.Load(expected)
	defer vetoes.Finish()
	return l.each([]store.Kind{store.Ham, store.Ban}, func(r *store.Record) {
		if !l.ledger.findings.entry(r).SetAside() {
			vetoes.Add(r.Grams)
		}
	})
}

func (l *Learner) loadRules() (*mined, error) {
	result := new(mined)
	if err := store.ReadJSON(l.store, rulesTable, rulesKey, result); err != nil {
		return nil, fmt.Errorf("read the mined rules: %w", err)
	}
	return result, nil
}
