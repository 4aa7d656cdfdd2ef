package store

import (
	"bytes"
	"maps"
	"math/rand/v2"
	"slices"
	"testing"
	"time"
)

func TestRandomChangesAgreeWithAMap(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	dir := t.TempDir()
	s := openStore(t, dir)
	model, queued := map[ID]*Record{}, map[ID]bool{}
	for step := range 200 {
		c := Change{Publish: rng.IntN(2) == 0}
		for range rng.IntN(1 + step%4*step) {
			id := sample(Ham, rng.IntN(600)).ID
			c.Delete = append(c.Delete, id)
			delete(model, id)
			delete(queued, id)
		}
		for range rng.IntN(60) {
			r := sample(Spam+Kind(rng.IntN(3)), rng.IntN(600))
			r.Time = time.Unix(rng.Int64N(100)-50, 0).UTC()
			c.Put = append(c.Put, r)
			model[r.ID] = r
			if c.Publish {
				queued[r.ID] = true
			}
		}
		must(t, s.Commit(c))
		switch rng.IntN(12) {
		case 0:
			must(t, s.Compact())
		case 1:
			dir = t.TempDir()
			must(t, Restore(dir, bytes.NewReader(backupOf(t, s)), testOptions()))
			fallthrough
		case 2, 3:
			must(t, s.Close())
			s = openStore(t, dir)
		}

		want := slices.SortedFunc(maps.Values(model), func(a, b *Record) int {
			if c := a.Time.Compare(b.Time); c != 0 {
				return c
			}
			return bytes.Compare(a.ID[:], b.ID[:])
		})
		kind := Spam + Kind(step%3)
		wantRecords(t, all(t, s, kind), slices.DeleteFunc(want, func(r *Record) bool { return r.Kind != kind }))
		if n, err := s.OutboxSize(); err != nil || n != len(queued) {
			t.Fatalf("step %d: OutboxSize = %d, %v; want %d", step, n, err, len(queued))
		}
	}
}
