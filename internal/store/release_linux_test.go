package store

import (
	"fmt"
	"io"
	"strings"
	"testing"
)

// resident returns how many bytes of the store in dir are in the resident set.
func resident(tb testing.TB, dir string) (total int) {
	tb.Helper()
	mappings := strings.Split(string(readFile(tb, "/proc/self/smaps")), storePath(dir))
	if len(mappings) < 2 {
		tb.Fatal("the store is not mapped")
	}
	for _, m := range mappings[1:] {
		_, rest, _ := strings.Cut(m, "Rss:")
		var kB int
		_, err := fmt.Sscan(rest, &kB)
		must(tb, err)
		total += kB << 10
	}
	return total
}

func TestTheMapDoesNotStayResident(t *testing.T) {
	const n = 10_000 // about 40 MB
	dir := t.TempDir()
	s := openStore(t, dir)
	for i := 0; i < n; i += 500 {
		must(t, s.Commit(Change{Put: samples(Spam, i, i+500)}))
	}
	must(t, s.Close())
	s = openStore(t, dir)
	check := func(when string) {
		t.Helper()
		if got := resident(t, dir); got > 4*residentBudget {
			t.Fatalf("%d MiB are resident %s", got>>20, when)
		}
	}
	check("after Open")
	must(t, s.Each(Spam, func(r *Record) error {
		if r.Stamp%1000 == 999 {
			check("during Each")
		}
		return nil
	}))
	must(t, s.Backup(io.Discard))
	check("after Backup")
	must(t, s.Compact())
	check("after Compact")
}
