package learner

import (
	"fmt"
	"slices"
	"time"

	"github.com/sought-milter/sought-milter/internal/evidence/label"
	"github.com/sought-milter/sought-milter/internal/store"
)

// A change replaces the record of one ID. Either side may be nil.
type change struct{ old, next *store.Record }

// commit makes changes durable and then live, and reviews the samples that they bear on.
// The caller holds l.mu. publish says whether other hosts are yet to hear of them.
func (l *Learner) commit(changes []change, publish bool) error {
	if len(changes) == 0 {
		return nil
	}
	tx := store.Change{Publish: publish && l.live.Load().config.Cluster.URL != ""}
	swaps := make([]swap, len(changes))
	for i, c := range changes {
		if c.next != nil {
			tx.Put = append(tx.Put, c.next)
		} else {
			tx.Delete = append(tx.Delete, c.old.ID)
		}
		swaps[i] = swap{l.ledger.findings.entry(c.old), beforeReview(c.next)}
	}
	if err := l.store.Commit(tx); err != nil {
		return fmt.Errorf("store samples: %w", err)
	}

	l.ledger.apply(swaps)
	if slices.ContainsFunc(changes, func(c change) bool { return isDecision(c.old) || isDecision(c.next) }) {
		live := l.live.Load()
		l.publish(live.config, live.mined)
	}
	err := l.reviewer().afterChanges(changes)
	l.stats.Store(l.ledger.totals.stats())
	return err
}

// Merge applies records that other hosts made, keeping whichever of each pair
// supersedes the other, and returns how many changed anything. Merging the same
// records again, or in another order, gives the same result.
func (l *Learner) Merge(records []*store.Record) (int, error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	b := l.newBatch()
	for _, r := range records {
		old, err := b.get(r.ID)
		if err != nil {
			return 0, err
		}
		if r.Supersedes(old) {
			b.put(old, r)
		}
	}
	return len(b.changes), l.commit(b.changes, false)
}

// A batch collects changes for one commit, at most one for each ID.
type batch struct {
	store   *store.Store
	now     time.Time
	changes []change
	places  map[store.ID]int
}

func (l *Learner) newBatch() *batch {
	return &batch{store: l.store, now: l.now(), places: map[store.ID]int{}}
}

// get returns the record that id will have after the batch, if any.
func (b *batch) get(id store.ID) (*store.Record, error) {
	if i, ok := b.places[id]; ok {
		return b.changes[i].next, nil
	}
	return b.store.Get(id)
}

// find returns the record of the message that s was made from, if there is one.
func (b *batch) find(s *Sample) (*store.Record, error) {
	old, err := b.get(s.record.ID)
	if old == nil && err == nil && s.markedID != (store.ID{}) {
		old, err = b.get(s.markedID)
	}
	if old != nil || err != nil || s.earlierID == s.record.ID {
		return old, err
	}
	return b.get(s.earlierID)
}

// put replaces old, which get returned, by next.
func (b *batch) put(old, next *store.Record) {
	if i, ok := b.places[next.ID]; ok {
		b.changes[i].next = next
		return
	}
	b.places[next.ID] = len(b.changes)
	b.changes = append(b.changes, change{old, next})
}

// label is put for a label that is given now.
func (b *batch) label(old *store.Record, next store.Record, p label.Provenance) {
	label.Apply(&next, p, old, b.now)
	b.put(old, &next)
}
