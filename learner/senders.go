package learner

import (
	"fmt"
	"strings"

	"github.com/sought-milter/sought-milter/internal/evidence/label"
	"github.com/sought-milter/sought-milter/internal/evidence/senderlist"
	"github.com/sought-milter/sought-milter/internal/store"
)

// An entry of the sender lists is stored as an approval of no passage, with its list as the
// origin. Hosts that run an earlier release then pass it on, and take no notice of it.
const listedPrefix = "sender "

func listedIn(r *store.Record) (e senderlist.Entry, ok bool) {
	entry, ok := strings.CutPrefix(r.Note, listedPrefix)
	return senderlist.Entry{Entry: entry, List: senderlist.List(r.Origin)}, ok && r.Kind == store.Approval
}

// Senders returns the allowed and the blocked senders.
func (l *Learner) Senders() *senderlist.Lists { return &l.ledger.index.Listed }

// ListSenders puts each entry on its list or, if it names none, takes it off. It changes all or nothing.
func (l *Learner) ListSenders(entries []senderlist.Entry) error {
	l.mu.Lock()
	defer l.mu.Unlock()
	b := l.newBatch()
	for _, e := range entries {
		name := listedPrefix + e.Entry
		old, err := b.get(decisionID(name))
		if err != nil {
			return err
		}
		next := store.Record{
			ID:     decisionID(name),
			Kind:   store.Approval,
			Time:   b.now,
			Origin: string(e.List),
			Note:   name,
		}
		if e.List == "" {
			next.Kind = store.Lifted
			if l.Senders().Find(e.Entry).Entry != e.Entry {
				return fmt.Errorf("%s is on neither list; see: sought-milter senders list", e.Entry)
			}
		}
		b.label(old, next, label.Provenance{Authority: label.Person})
	}
	return l.commit(b.changes, true)
}
