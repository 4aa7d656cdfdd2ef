package learner

import (
	"encoding/binary"
	"fmt"
	"slices"
	"sync/atomic"
	"time"

	"github.com/cespare/xxhash/v2"

	"github.com/sought-milter/sought-milter/internal/evidence/gram"
	"github.com/sought-milter/sought-milter/internal/evidence/index"
	"github.com/sought-milter/sought-milter/internal/store"
)

// A ledger is the writer's account of the records. Ham leaves only counts in it.
type ledger struct {
	spam      map[store.ID]*spamSample
	examples  map[store.ID]example // all of them, or nil
	approvals map[store.ID][]uint32
	bans      map[store.ID][]uint32
	lifted    map[store.ID][]uint32  // the trigrams of bans that a person has taken back
	trapped   map[string][]time.Time // by source: when its trap samples arrived
	copies    map[copies]int         // how many spam samples there are of each

	counts      map[store.Kind]int
	bytes       map[store.Kind]int64
	oldest      map[store.Kind]time.Time // no record is older; spares expiry a look at the disk
	newest      map[store.Kind]time.Time
	lastTrap    time.Time
	fingerprint uint64

	scratch  gram.Set
	exampler exampler
	counted  []uint32 // for countTraits alone, which has its own goroutine in load

	stats *atomic.Pointer[Stats] // the counts, for readers
}

type spamSample struct {
	index.Sample
	gone *store.Record // set when it leaves, for a mining run that still quotes it
}

func newLedger() ledger {
	return ledger{
		spam: map[store.ID]*spamSample{}, approvals: map[store.ID][]uint32{}, bans: map[store.ID][]uint32{},
		lifted:  map[store.ID][]uint32{},
		trapped: map[string][]time.Time{}, copies: map[copies]int{},
		counts: map[store.Kind]int{}, bytes: map[store.Kind]int64{},
		oldest: map[store.Kind]time.Time{}, newest: map[store.Kind]time.Time{},
		stats: new(atomic.Pointer[Stats]),
	}
}

func allKinds() []store.Kind {
	return []store.Kind{store.Ham, store.Ban, store.Spam, store.Held, store.Approval, store.Forgotten, store.Lifted}
}

func isVeto(r *store.Record) bool { return r.Kind == store.Ham || r.Kind == store.Ban }

func isDecision(r *store.Record) bool { return r.Kind == store.Approval || r.Kind == store.Ban }

// A change replaces the record of one ID. Either side may be nil.
type change struct{ old, next *store.Record }

// commit makes changes durable and then live. The caller holds l.mu. publish
// says whether other hosts are yet to hear of them.
func (l *Learner) commit(changes []change, publish bool) error {
	if len(changes) == 0 {
		return nil
	}
	tx := store.Change{Publish: publish && l.live.Load().config.Cluster.URL != ""}
	for _, c := range changes {
		if c.next != nil {
			tx.Put = append(tx.Put, c.next)
		} else {
			tx.Delete = append(tx.Delete, c.old.ID)
		}
	}
	if err := l.store.Commit(tx); err != nil {
		return fmt.Errorf("store samples: %w", err)
	}

	// New vetoes go in before old ones come out, so that text in both is never
	// unprotected for a moment.
	for _, r := range tx.Put {
		if isVeto(r) {
			l.index.Vetoes.Add(r.Grams)
		}
	}
	var text gram.Text
	var gone []*index.Sample
	decisions := false
	for _, c := range changes {
		if c.old != nil {
			gone = l.leave(c.old, gone)
			l.countTraits(c.old, -1)
			decisions = decisions || isDecision(c.old)
		}
		if c.next != nil {
			l.enter(c.next, &text)
			l.countTraits(c.next, 1)
			decisions = decisions || isDecision(c.next)
		}
	}
	l.index.Echoes.Remove(gone)
	if live := l.live.Load(); decisions {
		l.publish(live.config, live.mined)
	}
	l.report()
	return nil
}

// enter accounts for a record, but for its vetoes and traits. text is scratch space.
func (l *Learner) enter(r *store.Record, text *gram.Text) {
	l.count(r, 1)
	if l.counts[r.Kind] == 1 || r.Time.Before(l.oldest[r.Kind]) {
		l.oldest[r.Kind] = r.Time
	}
	l.newest[r.Kind] = latest(l.newest[r.Kind], r.Time)

	switch r.Kind {
	case store.Spam:
		text.Reset(r.Text)
		s := &spamSample{Sample: index.Sample{ID: r.ID, Time: r.Time, Source: r.Source, Size: text.Size(&l.scratch), Doc: text.Clone()}}
		l.spam[r.ID] = s
		l.countCopy(r, s.Words, 1)
		l.keepExample(r)
		// Mail that also went to real people may be a reply-all. It counts
		// towards rules, which take a second source, but echoes nothing.
		if !r.Mixed {
			l.index.Echoes.Add(&s.Sample)
		}
		if r.Origin == fromTrap {
			l.trapped[r.Source] = append(l.trapped[r.Source], r.Time)
			l.lastTrap = latest(l.lastTrap, r.Time)
		}
	case store.Ham:
		l.keepExample(r)
	case store.Approval:
		l.approvals[r.ID] = r.Grams
	case store.Ban:
		l.bans[r.ID] = r.Grams
	case store.Lifted:
		l.lifted[r.ID] = r.Grams
	}
}

// leave undoes enter and the record's vetoes. A sample that is to leave the
// echoes is appended to gone, since they are cheaper to remove together.
func (l *Learner) leave(r *store.Record, gone []*index.Sample) []*index.Sample {
	l.count(r, -1)
	delete(l.examples, r.ID)
	delete(l.lifted, r.ID)
	switch r.Kind {
	case store.Ham, store.Ban:
		l.index.Vetoes.Remove(r.Grams)
		delete(l.bans, r.ID)
	case store.Spam:
		s := l.spam[r.ID]
		s.gone = r
		delete(l.spam, r.ID)
		l.countCopy(r, s.Words, -1)
		if !r.Mixed {
			gone = append(gone, &s.Sample)
		}
		if r.Origin == fromTrap {
			i := slices.IndexFunc(l.trapped[r.Source], r.Time.Equal)
			if l.trapped[r.Source] = slices.Delete(l.trapped[r.Source], i, i+1); len(l.trapped[r.Source]) == 0 {
				delete(l.trapped, r.Source)
			}
		}
	case store.Approval:
		delete(l.approvals, r.ID)
	}
	return gone
}

// count adds a record to the sums, or with by = -1 takes it out.
func (l *Learner) count(r *store.Record, by int) {
	l.counts[r.Kind] += by
	l.bytes[r.Kind] += int64(by * r.Size())
	if r.Kind != store.Spam && !isVeto(r) {
		return // nothing else bears on mining
	}
	// Two hosts' copies of one message can differ in source and masking, and so in rules.
	content := scatter(xxhash.Sum64String(r.Source)) + xxhash.Sum64String(r.Text)
	l.fingerprint += uint64(by) * scatter(binary.BigEndian.Uint64(r.ID[:])+uint64(r.Kind)+content)
}

func (l *Learner) report() {
	l.stats.Store(&Stats{
		Spam: l.counts[store.Spam], Ham: l.counts[store.Ham], Held: l.counts[store.Held], Bans: l.counts[store.Ban],
		LastSpam: l.newest[store.Spam], LastHam: l.newest[store.Ham], LastTrap: l.lastTrap,
		Fingerprint: l.fingerprint,
	})
}

// scatter is the SplitMix64 finaliser: sums of its results do not collide.
func scatter(x uint64) uint64 {
	x = (x + 1) * 0x9e3779b97f4a7c15
	x = (x ^ x>>30) * 0xbf58476d1ce4e5b9
	x = (x ^ x>>27) * 0x94d049bb133111eb
	return x ^ x>>31
}

// copies names the spam samples that have the very same words and payload. Mixed ones are
// apart, since they cannot stand in for a sample that echoes.
type copies struct {
	wording uint64
	mixed   bool
	source  string // "" for those of all sources
}

func copiesOf(r *store.Record, words []gram.Word) (all, ofSource copies) {
	h := traitsOf(r.Tokens).payload()
	for _, w := range words {
		h = (h<<5 | h>>59 ^ uint64(w)) * 0x9e3779b97f4a7c15
	}
	return copies{h, r.Mixed, ""}, copies{h, r.Mixed, "from " + r.Source}
}

func (l *Learner) countCopy(r *store.Record, words []gram.Word, by int) {
	all, ofSource := copiesOf(r, words)
	for _, key := range []copies{all, ofSource} {
		if l.copies[key] += by; l.copies[key] == 0 {
			delete(l.copies, key)
		}
	}
}

func latest(a, b time.Time) time.Time {
	if b.After(a) {
		return b
	}
	return a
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
	changes []change
	places  map[store.ID]int
}

func (l *Learner) newBatch() *batch { return &batch{store: l.store, places: map[store.ID]int{}} }

// get returns the record that id will have after the batch, if any.
func (b *batch) get(id store.ID) (*store.Record, error) {
	if i, ok := b.places[id]; ok {
		return b.changes[i].next, nil
	}
	return b.store.Get(id)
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

// decide is put for a person's decision. Its stamp is the time, so that the
// later of two decisions wins on every host, and it always beats a trap's, which
// only counts up from the record before.
func (b *batch) decide(old, next *store.Record, now time.Time) {
	next.Stamp = uint64(max(now.UnixNano(), 0))
	if old != nil {
		next.Stamp = max(next.Stamp, old.Stamp+1)
	}
	b.put(old, next)
}
