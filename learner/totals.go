package learner

import (
	"encoding/binary"
	"time"

	"github.com/cespare/xxhash/v2"

	"github.com/sought-milter/sought-milter/internal/evidence/label"
	"github.com/sought-milter/sought-milter/internal/store"
)

// totals sum up the records of each kind.
type totals struct {
	records  map[store.Kind]int
	setAside map[store.Kind]int
	bytes    map[store.Kind]int64
	oldest   map[store.Kind]time.Time // no record is older; spares expiry a look at the disk
	newest   map[store.Kind]time.Time
	lastTrap time.Time
	users    map[uint64]*UserLabels

	fingerprint uint64 // of the samples and bans
	findings    uint64 // likewise of what is set aside
}

func newTotals() totals {
	return totals{
		records: map[store.Kind]int{}, setAside: map[store.Kind]int{}, bytes: map[store.Kind]int64{},
		oldest: map[store.Kind]time.Time{}, newest: map[store.Kind]time.Time{}, users: map[uint64]*UserLabels{},
	}
}

// count adds an entry to the sums, or with by = -1 takes it out.
func (t *totals) count(e entry, by int) {
	t.records[e.Kind] += by
	t.bytes[e.Kind] += int64(by * e.Size())
	if by > 0 {
		t.noteArrival(e.Record)
	}
	if e.Origin == label.FromFollow {
		t.countUser(e, by)
	}
	id := binary.BigEndian.Uint64(e.ID[:])
	if e.SetAside() {
		t.setAside[e.Kind] += by
	}
	if e.SetAside() || len(e.Frame) > 0 || e.WordingOnly {
		t.findings += uint64(by) * scatter(id+uint64(len(e.Frame)))
	}
	if e.Kind == store.Spam || isVeto(e.Record) {
		// Two hosts' copies of one message can differ in source and masking, and so in rules.
		content := scatter(xxhash.Sum64String(e.Source)) + xxhash.Sum64String(e.Text)
		t.fingerprint += uint64(by) * scatter(id+uint64(e.Kind)+content)
	}
}

func (t *totals) noteArrival(r *store.Record) {
	if t.records[r.Kind] == 1 || r.Time.Before(t.oldest[r.Kind]) {
		t.oldest[r.Kind] = r.Time
	}
	t.newest[r.Kind] = latest(t.newest[r.Kind], r.Time)
	if r.Kind == store.Spam && r.Origin == label.FromTrap {
		t.lastTrap = latest(t.lastTrap, r.Time)
	}
}

func (t *totals) stats() *Stats {
	return &Stats{
		Spam: t.records[store.Spam], Ham: t.records[store.Ham], Held: t.records[store.Held], Bans: t.records[store.Ban],
		SpamSetAside: t.setAside[store.Spam], HamSetAside: t.setAside[store.Ham],
		LastSpam: t.newest[store.Spam], LastHam: t.newest[store.Ham], LastTrap: t.lastTrap,
		Fingerprint: t.fingerprint, CarelessUsers: t.carelessUsers(),
	}
}

// scatter is the SplitMix64 finaliser: sums of its results do not collide.
func scatter(x uint64) uint64 {
	x = (x + 1) * 0x9e3779b97f4a7c15
	x = (x ^ x>>30) * 0xbf58476d1ce4e5b9
	x = (x ^ x>>27) * 0x94d049bb133111eb
	return x ^ x>>31
}

func latest(a, b time.Time) time.Time {
	if b.After(a) {
		return b
	}
	return a
}
