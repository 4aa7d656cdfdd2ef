package store

import (
	"bytes"
	"encoding/binary"
	"errors"
	"maps"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"
)

func TestRandomChangesAgreeWithAMap(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	dir := t.TempDir()
	s := openStore(t, dir)
	model, queued := map[ID]*Record{}, map[ID]bool{}
	for step := range 70 {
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

func TestStateIsPrivate(t *testing.T) {
	dir := filepath.Join(t.TempDir(), "state")
	must(t, openStore(t, dir).Compact())
	for path, want := range map[string]os.FileMode{dir: 0o700, storePath(dir): 0o600} {
		info, err := os.Stat(path)
		must(t, err)
		if got := info.Mode().Perm(); got != want {
			t.Errorf("%s has mode %v, want %v", path, got, want)
		}
	}
	wantFiles(t, dir, "sought.db")
}

func TestHashesAreKeyedOnDisk(t *testing.T) {
	r := sample(Ham, 1)
	var stored [2][]byte
	for i := range stored {
		dir := t.TempDir()
		s := openStore(t, dir)
		must(t, s.Commit(Change{Put: []*Record{r}}))
		wantRecords(t, all(t, s, Ham), []*Record{sample(Ham, 1)})
		for _, hashes := range [][]uint32{r.Grams, r.Tokens} {
			plain := binary.LittleEndian.AppendUint32(binary.LittleEndian.AppendUint32(nil, hashes[0]), hashes[1])
			if bytes.Contains(readFile(t, storePath(dir)), plain) || bytes.Contains(backupOf(t, s), plain) {
				t.Error("unkeyed hashes reached the disk")
			}
		}
		stored[i] = r.encode(nil, s.keyed)
	}
	if bytes.Equal(stored[0], stored[1]) {
		t.Error("two stores have the same key")
	}
}

func TestABadRecordFailsItsWholeChange(t *testing.T) {
	s := openStore(t, t.TempDir())
	for name, bad := range map[string]*Record{"ham with text": {Kind: Ham, Text: "private"}, "no kind": {}} {
		good := sample(Spam, 1)
		if err := s.Commit(Change{Put: []*Record{good, bad}}); err == nil {
			t.Errorf("%s was stored", name)
		}
		if r, err := s.Get(good.ID); r != nil || err != nil {
			t.Errorf("beside %s, Get = %v, %v; want nothing", name, r, err)
		}
	}
}

func TestEachLetsItsCallerUseTheStore(t *testing.T) {
	s := openStore(t, t.TempDir())
	const n = 1000 // several batches
	must(t, s.Commit(Change{Put: samples(Spam, 0, n)}))
	var seen []*Record
	must(t, s.Each(Spam, func(r *Record) error {
		if seen = append(seen, r); len(seen) == n/2 {
			must(t, s.Compact())
		}
		if len(seen)%10 != 0 {
			return nil
		}
		return s.Commit(Change{Delete: []ID{r.ID}, Put: []*Record{sample(Spam, n+len(seen))}})
	}))
	wantRecords(t, seen, samples(Spam, 0, n))

	stop := errors.New("stop")
	if err := s.Each(Spam, func(*Record) error { return stop }); !errors.Is(err, stop) {
		t.Errorf("Each = %v, want its caller's error", err)
	}
}

func TestOutboxKeepsWhatChangedWhileItWasSent(t *testing.T) {
	s := openStore(t, t.TempDir())
	must(t, s.Commit(Change{Put: samples(Spam, 0, 3), Publish: true}))
	must(t, s.Commit(Change{Put: samples(Spam, 3, 5)}))
	if some, err := s.Outbox(2); err != nil || len(some) != 2 {
		t.Fatalf("Outbox(2) gave %d records, %v", len(some), err)
	}
	sent, err := s.Outbox(10)
	must(t, err)
	changed := sample(Spam, 1)
	changed.Mixed = true // under the same stamp
	must(t, s.Commit(Change{Put: []*Record{changed}, Publish: true}))
	must(t, s.Published(sent))
	left, err := s.Outbox(10)
	must(t, err)
	wantRecords(t, left, []*Record{changed})
}

func TestTables(t *testing.T) {
	s := openStore(t, t.TempDir())
	must(t, s.Write(
		Entry{"rules", "b2", []byte("old")}, Entry{"rules", "b1", []byte{}}, Entry{"rules", "", []byte("root")},
		Entry{"rules", "b3", []byte("gone")}, Entry{"rules", "c", []byte("3")}, Entry{"rule", "sb", []byte("other")},
		Entry{"rules", "b2", []byte("new")}, Entry{"rules", "b3", nil}, Entry{"none", "x", nil}))

	for _, tt := range []struct {
		table        Table
		prefix, want string
	}{
		{"rules", "", "=root b1= b2=new c=3"},
		{"rules", "b", "b1= b2=new"},
		{"rule", "", "sb=other"},
		{"none", "", ""},
	} {
		var got []string
		must(t, s.Scan(tt.table, tt.prefix, func(key string, value []byte) error {
			got = append(got, key+"="+string(value))
			return nil
		}))
		if strings.Join(got, " ") != tt.want {
			t.Errorf("Scan(%q, %q) = %q, want %q", tt.table, tt.prefix, got, tt.want)
		}
	}
	for key, present := range map[string]bool{"b1": true, "b2": true, "b3": false} {
		if v, err := s.Read("rules", key); err != nil || (v != nil) != present {
			t.Errorf("Read(%q) = %q, %v; want present: %v", key, v, err, present)
		}
	}
}

func TestAClosedStoreRefusesWork(t *testing.T) {
	s := openStore(t, t.TempDir())
	must(t, s.Close())
	_, err := s.Get(ID{})
	for _, err := range []error{err, s.Commit(Change{Put: samples(Ham, 0, 1)}), s.Compact(), s.Backup(new(bytes.Buffer))} {
		if !errors.Is(err, errClosed) {
			t.Errorf("got %v, want errClosed", err)
		}
	}
}
