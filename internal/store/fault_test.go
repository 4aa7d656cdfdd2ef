package store

import (
	"bytes"
	"errors"
	"fmt"
	"math/rand/v2"
	"os"
	"os/exec"
	"strings"
	"syscall"
	"testing"
)

// storeBytes returns a closed store with spam 0 to 30, ham 30 to 60, a table
// and some free pages, cut to the pages that it uses.
func storeBytes(tb testing.TB) []byte {
	tb.Helper()
	dir := tb.TempDir()
	s := openStore(tb, dir)
	must(tb, s.Commit(Change{Put: samples(Spam, 0, 30), Publish: true}))
	must(tb, s.Commit(Change{Put: samples(Ham, 30, 60)}))
	must(tb, s.Write(Entry{"counters", "learned", []byte("60")}))
	must(tb, s.Close())
	return readFile(tb, storePath(dir))
}

func wantRefusal(t *testing.T, dir string, data []byte, err, want error, cure string) {
	t.Helper()
	if !errors.Is(err, want) || !strings.Contains(err.Error(), storePath(dir)) || !strings.Contains(err.Error(), cure) {
		t.Fatalf("got %v; want %q with the file's name and %q", err, want, cure)
	}
	if !bytes.Equal(readFile(t, storePath(dir)), data) {
		t.Fatal("the file was changed")
	}
	wantFiles(t, dir, "sought.db")
}

func TestADamagedStoreIsRefusedUntouched(t *testing.T) {
	whole := storeBytes(t)
	zero := func(from, to int) []byte {
		data := bytes.Clone(whole)
		clear(data[from:to])
		return data
	}
	for name, data := range map[string][]byte{
		"emptied":              {},
		"cut in a header":      whole[:40],
		"cut after a header":   whole[:pageSize],
		"cut after both":       whole[:2*pageSize],
		"cut in half":          whole[:len(whole)/2],
		"cut by one byte":      whole[:len(whole)-1],
		"first header zeroed":  zero(0, 512),
		"second header zeroed": zero(pageSize, pageSize+512),
		"body zeroed":          zero(2*pageSize, len(whole)),
		"a value changed":      bytes.ReplaceAll(whole, []byte("offer 000007"), []byte("offer 000008")),
		"a key changed":        bytes.ReplaceAll(whole, []byte("learned"), []byte("learnee")),
		"a bucket renamed":     bytes.ReplaceAll(whole, []byte("tables"), []byte("tablet")),
		"not a store":          bytes.Repeat([]byte("some other file\n"), 5000),
	} {
		t.Run(name, func(t *testing.T) {
			dir := t.TempDir()
			must(t, os.WriteFile(storePath(dir), data, 0o600))
			for range 2 { // a refusal must release the lock
				_, err := Open(dir, testOptions())
				wantRefusal(t, dir, data, err, ErrDamaged, "sought-milter restore")
			}
		})
	}
}

func TestAFlippedBitIsRefusedOrHarmless(t *testing.T) {
	whole, dir := storeBytes(t), t.TempDir()
	spam, ham := samples(Spam, 0, 30), samples(Ham, 30, 60)
	rng := rand.New(rand.NewPCG(5, 6))
	const trials = 250
	refused := 0
	for range trials {
		// Most flips go to the start of a page, where its structure is.
		data := bytes.Clone(whole)
		reach := []int{pageHeader, 128, 1024, pageSize}[rng.IntN(4)]
		data[rng.IntN(len(data)/pageSize)*pageSize+rng.IntN(reach)] ^= 1 << rng.IntN(8)
		must(t, os.WriteFile(storePath(dir), data, 0o600))
		s, err := Open(dir, testOptions())
		if err != nil {
			wantRefusal(t, dir, data, err, ErrDamaged, "sought-milter restore")
			refused++
			continue
		}
		wantRecords(t, all(t, s, Spam), spam)
		wantRecords(t, all(t, s, Ham), ham)
		must(t, s.Commit(Change{Delete: idsOf(spam)}))
		must(t, s.Close())
		must(t, checkPages(storePath(dir)))
	}
	if refused < trials/4 {
		t.Errorf("only %d of %d flips were refused", refused, trials)
	}
}

func TestDeepTreesAreNeverTakenForDamage(t *testing.T) {
	dir := t.TempDir()
	s := openStore(t, dir)
	rng := rand.New(rand.NewPCG(9, 10))
	long := strings.Repeat("k", pageSize/5) // a few keys fill a branch page
	for range 60 {
		var entries []Entry
		value := [][]byte{nil, {1}}[rng.IntN(2)]
		for n, step := rng.IntN(300), 1+rng.IntN(3); n < 400; n += step {
			entries = append(entries, Entry{"deep", fmt.Sprintf("%03d%s", (n+len(value)*200)%400, long), value})
		}
		must(t, s.Write(entries...))
		must(t, checkPages(storePath(dir)))
	}
}

func TestDamageWhileOpenEndsAllUse(t *testing.T) {
	for name, damage := range map[string]func([]byte) []byte{
		"emptied":         func([]byte) []byte { return nil },
		"cut":             func(b []byte) []byte { return b[:2*pageSize] },
		"zeroed":          func(b []byte) []byte { return make([]byte, len(b)) },
		"a value changed": func(b []byte) []byte { return bytes.ReplaceAll(b, []byte("offer"), []byte("OFFER")) },
	} {
		t.Run(name, func(t *testing.T) {
			dir, whole := t.TempDir(), storeBytes(t)
			must(t, os.WriteFile(storePath(dir), whole, 0o600))
			s := openStore(t, dir)
			data := damage(whole)
			must(t, os.WriteFile(storePath(dir), data, 0o600))
			for _, err := range []error{
				s.Each(Spam, func(*Record) error { return nil }),
				s.Commit(Change{Put: samples(Ham, 0, 1)}),
				s.Compact(),
			} {
				wantRefusal(t, dir, data, err, ErrDamaged, "sought-milter restore")
			}
		})
	}
}

func TestAnotherVersionIsRefusedUntouched(t *testing.T) {
	for key, cure := range map[string]string{formatKey: "upgrade", wordsKey: "words version 2"} {
		t.Run(key, func(t *testing.T) {
			dir := t.TempDir()
			s := openStore(t, dir)
			must(t, s.update(func(t *txn) error { return t.put(metaBucket, []byte(key), []byte("2")) }))
			backup := backupOf(t, s)
			must(t, s.Close())
			data := readFile(t, storePath(dir))
			_, err := Open(dir, testOptions())
			wantRefusal(t, dir, data, err, errVersion, cure)

			if err := Restore(t.TempDir(), bytes.NewReader(backup), testOptions()); !errors.Is(err, errVersion) {
				t.Errorf("Restore = %v, want errVersion", err)
			}
		})
	}
}

func TestASecondOpenerIsRefused(t *testing.T) {
	dir := t.TempDir()
	s := openStore(t, dir)
	must(t, s.Compact()) // the lock outlives the file it began with
	data := readFile(t, storePath(dir))
	_, err := Open(dir, testOptions())
	wantRefusal(t, dir, data, err, ErrLocked, "another sought-milter")
	must(t, s.Close())
	openStore(t, dir)
}

func TestACrashedDraftIsClearedAway(t *testing.T) {
	dir := t.TempDir()
	for range 2 { // without a store, then beside one
		must(t, os.WriteFile(storePath(dir)+".new", []byte("half a store"), 0o600))
		must(t, openStore(t, dir).Close())
		wantFiles(t, dir, "sought.db")
	}
}

// withLittleRoom runs fn while no file of this process may pass 256 KiB. That
// fails writes as a full disk does, and needs no privilege.
func withLittleRoom(t *testing.T, fn func()) {
	t.Helper()
	var old syscall.Rlimit
	must(t, syscall.Getrlimit(syscall.RLIMIT_FSIZE, &old))
	must(t, syscall.Setrlimit(syscall.RLIMIT_FSIZE, &syscall.Rlimit{Cur: 256 << 10, Max: old.Max}))
	defer func() { must(t, syscall.Setrlimit(syscall.RLIMIT_FSIZE, &old)) }()
	fn()
}

func TestAFullDiskFailsClearlyAndPasses(t *testing.T) {
	// In a process of its own, or the limit would also fail the log that go test keeps.
	const alone = "STORE_TEST_ALONE"
	if os.Getenv(alone) == "" {
		cmd := exec.CommandContext(t.Context(), os.Args[0], "-test.v", "-test.run=^"+t.Name()+"$")
		cmd.Env = append(os.Environ(), alone+"=1")
		if out, err := cmd.CombinedOutput(); err != nil || !bytes.Contains(out, []byte("--- PASS")) {
			t.Fatalf("%v\n%s", err, out)
		}
		return
	}
	dir, empty := t.TempDir(), t.TempDir()
	s, err := Open(dir, Options{WordsVersion: 1})
	must(t, err)
	must(t, s.Commit(Change{Put: samples(Ham, 0, 200)}))
	var errs []error
	var during []*Record
	withLittleRoom(t, func() {
		errs = append(errs,
			s.Commit(Change{Put: samples(Ham, 200, 201)}),
			s.Commit(Change{Put: samples(Ham, 200, 900)}),
			s.Compact(),
			Restore(empty, bytes.NewReader(backupOf(t, s)), testOptions()))
		during = all(t, s, Ham)
	})
	for _, err := range errs {
		if !errors.Is(err, ErrFull) || !errors.Is(err, syscall.EFBIG) || !strings.Contains(err.Error(), "sought.db") {
			t.Errorf("got %v, want ErrFull with the system's error and the file", err)
		}
	}
	wantRecords(t, during, samples(Ham, 0, 200))
	wantFiles(t, dir, "sought.db")
	wantFiles(t, empty)

	must(t, s.Commit(Change{Put: samples(Ham, 200, 900)}))
	must(t, s.Close())
	wantRecords(t, all(t, openStore(t, dir), Ham), samples(Ham, 0, 900))
}

func TestAChangeThatFailedButCanBeReadEndsAllUse(t *testing.T) {
	dir := t.TempDir()
	s := openStore(t, dir)
	must(t, s.Commit(Change{Put: samples(Spam, 0, 1)}))
	var visible int
	must(t, s.view(func(t *txn) error { visible = t.tx.ID(); return nil }))
	fail := func(id int) { _ = s.use(func(f *file) error { return f.failed(id, syscall.EIO) }) }

	fail(visible + 1) // rolled back
	_, err := s.Get(ID{})
	must(t, err)
	fail(visible)
	_, err = s.Get(ID{})
	for _, err := range []error{err, s.Commit(Change{Put: samples(Spam, 1, 2)})} {
		if !errors.Is(err, syscall.EIO) || !strings.Contains(err.Error(), "restart") {
			t.Errorf("got %v; want the cause, and a restart as the cure", err)
		}
	}
	must(t, s.Close())
	must(t, openStore(t, dir).Commit(Change{Put: samples(Spam, 1, 2)}))
}

// bbolt reads its header pages with a lock held, and keeps the lock if that faults.
func TestDamageDoesNotStrandCallsUnderWay(t *testing.T) {
	for name, transact := range map[string]func(*Store, func(*txn) error) error{"a read": (*Store).view, "a write": (*Store).update} {
		t.Run(name, func(t *testing.T) {
			dir := t.TempDir()
			s := openStore(t, dir)
			begun, resume, ended := make(chan struct{}), make(chan struct{}), make(chan error)
			go func() { ended <- transact(s, func(*txn) error { close(begun); <-resume; return nil }) }()
			<-begun
			must(t, os.Truncate(storePath(dir), 0))
			_, err := s.Get(ID{})
			wantRefusal(t, dir, nil, err, ErrDamaged, "sought-milter restore")
			close(resume)
			wantRefusal(t, dir, nil, <-ended, ErrDamaged, "sought-milter restore")

			must(t, s.Close())
			must(t, os.Remove(storePath(dir)))
			openStore(t, dir)
		})
	}
}
