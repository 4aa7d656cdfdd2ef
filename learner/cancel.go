package learner

import (
	"cmp"
	"slices"

	"github.com/sought-milter/sought-milter/internal/evidence/gram"
	"github.com/sought-milter/sought-milter/internal/evidence/review"
	"github.com/sought-milter/sought-milter/internal/store"
)

// Finding returns what of a sample does not count.
func (l *Learner) Finding(id store.ID) review.Finding {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.ledger.findings.byID[id].Finding
}

// Cancelling returns the ham in force that has a third or more of the wording of a spam
// sample, with the most first. It reads all the ham, and returns the records without their hashes.
func (l *Learner) Cancelling(spam store.ID) ([]*store.Record, error) {
	r, err := l.store.Get(spam)
	if err != nil || r == nil || r.Kind != store.Spam {
		return nil, err
	}
	words := gram.Split(r.Text).Words
	l.mu.Lock()
	cancelled := l.ledger.isMostlyVetoed(words)
	l.mu.Unlock()
	if !cancelled {
		return nil, nil
	}
	wording, shared := setOf(gram.Distinct(words)), map[store.ID]int{}
	var found []*store.Record
	err = l.store.Each(store.Ham, func(ham *store.Record) error {
		if n := wording.Count(ham.Grams); 3*n >= wording.Len() {
			ham.Grams, ham.Tokens = nil, nil
			found, shared[ham.ID] = append(found, ham), n
		}
		return nil
	})
	found = slices.DeleteFunc(found, func(ham *store.Record) bool { return l.Finding(ham.ID).SetAside() })
	slices.SortStableFunc(found, func(a, b *store.Record) int { return cmp.Compare(shared[b.ID], shared[a.ID]) })
	return found, err
}
