package store

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"math/rand/v2"
	"os"
	"reflect"
	"strings"
	"testing"
	"time"
)

func testOptions() Options { return Options{WordsVersion: 1, NoSync: true} }

func must(tb testing.TB, err error) {
	tb.Helper()
	if err != nil {
		tb.Fatal(err)
	}
}

func openStore(tb testing.TB, dir string) *Store {
	tb.Helper()
	s, err := Open(dir, testOptions())
	must(tb, err)
	tb.Cleanup(func() { must(tb, s.Close()) })
	return s
}

// sample returns the nth made-up record: a scattered ID, a rising time, and
// about 800 hashes for ham or 3 KB of text for the rest.
func sample(kind Kind, n int) *Record {
	rng := rand.New(rand.NewPCG(uint64(n), 1))
	r := &Record{Kind: kind, Stamp: uint64(n), Time: time.Unix(1_700_000_000+int64(n), 7).UTC(), Origin: "import"}
	binary.BigEndian.PutUint64(r.ID[:], rng.Uint64())
	binary.BigEndian.PutUint64(r.ID[8:], uint64(n))
	hashes := func(n int) []uint32 {
		h := make([]uint32, n)
		for i := range h {
			h[i] = rng.Uint32()
		}
		return h
	}
	r.Tokens = hashes(10 + rng.IntN(20))
	if kind == Ham {
		r.Grams = hashes(180 + rng.IntN(1200))
	} else {
		r.Source = "192.0.2.0/24"
		r.Text = strings.Repeat(fmt.Sprintf("offer %06d ", n), 10+rng.IntN(440))
	}
	return r
}

func samples(kind Kind, from, to int) []*Record {
	var records []*Record
	for n := from; n < to; n++ {
		records = append(records, sample(kind, n))
	}
	return records
}

func idsOf(records []*Record) []ID {
	ids := make([]ID, len(records))
	for i, r := range records {
		ids[i] = r.ID
	}
	return ids
}

func all(tb testing.TB, s *Store, kind Kind) []*Record {
	tb.Helper()
	var records []*Record
	must(tb, s.Each(kind, func(r *Record) error {
		records = append(records, r)
		return nil
	}))
	return records
}

func wantRecords(tb testing.TB, got, want []*Record) {
	tb.Helper()
	if len(got) != len(want) {
		tb.Fatalf("got %d records, want %d", len(got), len(want))
	}
	for i := range want {
		if !reflect.DeepEqual(got[i], want[i]) {
			tb.Fatalf("record %d is %s at %v, want %s at %v with the same content", i, got[i].ID, got[i].Time, want[i].ID, want[i].Time)
		}
	}
}

func backupOf(tb testing.TB, s *Store) []byte {
	tb.Helper()
	var b bytes.Buffer
	must(tb, s.Backup(&b))
	return b.Bytes()
}

func readFile(tb testing.TB, path string) []byte {
	tb.Helper()
	data, err := os.ReadFile(path)
	must(tb, err)
	return data
}

func wantFiles(tb testing.TB, dir string, want ...string) {
	tb.Helper()
	entries, err := os.ReadDir(dir)
	must(tb, err)
	var got []string
	for _, e := range entries {
		got = append(got, e.Name())
	}
	if !reflect.DeepEqual(got, want) {
		tb.Fatalf("the folder holds %q, want %q", got, want)
	}
}
