package store

import (
	"bytes"
	"errors"
	"io/fs"
	"path/filepath"
	"strings"
	"sync"
	"testing"
)

func TestCompactGivesSpaceBack(t *testing.T) {
	s := openStore(t, t.TempDir())
	content := 0
	for n := 0; n < 2000; n += 500 {
		records := samples(Spam, n, n+500)
		must(t, s.Commit(Change{Put: records}))
		for _, r := range records {
			content += r.Size()
		}
	}
	full, live, err := s.Size()
	must(t, err)
	if fill := float64(content) / float64(live); fill < 0.75 || fill > 1 {
		t.Errorf("records of %d bytes take %d", content, live)
	}
	must(t, s.Commit(Change{Delete: idsOf(samples(Spam, 0, 1800))}))
	if file, live, err := s.Size(); err != nil || file < full || live > full/5 {
		t.Errorf("after deleting, Size = %d, %d, %v; the file had %d", file, live, err, full)
	}
	must(t, s.Compact())
	if file, _, err := s.Size(); err != nil || file > full/5 {
		t.Errorf("after Compact, Size = %d, %v; the file had %d", file, err, full)
	}
	wantRecords(t, all(t, s, Spam), samples(Spam, 1800, 2000))
}

func TestCopiesAreConsistentBesideWriters(t *testing.T) {
	const window, steps = 400, 100
	s := openStore(t, t.TempDir())
	must(t, s.Commit(Change{Put: samples(Spam, 0, window)}))
	done := make(chan struct{})
	var wg sync.WaitGroup
	defer wg.Wait()
	wg.Go(func() {
		defer close(done)
		for n := range steps {
			if err := s.Commit(Change{Delete: []ID{sample(Spam, n).ID}, Put: samples(Spam, n+window, n+window+1)}); err != nil {
				t.Error(err)
			}
		}
	})
	wg.Go(func() {
		for range 5 {
			if err := s.Compact(); err != nil {
				t.Error(err)
			}
		}
	})
	for writing := true; writing; {
		select {
		case <-done:
			writing = false
		default:
		}
		got := all(t, restored(t, backupOf(t, s)), Spam)
		first := int(got[0].Stamp)
		wantRecords(t, got, samples(Spam, first, first+window))
	}
	wantRecords(t, all(t, s, Spam), samples(Spam, steps, steps+window))
}

func restored(t *testing.T, backup []byte) *Store {
	t.Helper()
	dir := t.TempDir()
	must(t, Restore(dir, bytes.NewReader(backup), testOptions()))
	return openStore(t, dir)
}

type writerFunc func([]byte) (int, error)

func (f writerFunc) Write(b []byte) (int, error) { return f(b) }

// Writing from inside the backup's own writer would deadlock if any lock or
// transaction were held for it.
func TestASlowBackupHoldsUpNobody(t *testing.T) {
	for name, perWrite := range map[string]int{"a trickle": 1, "faster than the backup": changeBatch / 4} {
		t.Run(name, func(t *testing.T) {
			s := openStore(t, t.TempDir())
			must(t, s.Write(Entry{"web", "token", []byte("secret")}))
			var backup bytes.Buffer
			n := 0
			must(t, s.Backup(writerFunc(func(b []byte) (int, error) {
				if n > 100*perWrite {
					return 0, errors.New("the backup is still chasing the writer")
				}
				must(t, s.Commit(Change{Put: samples(Spam, n, n+perWrite), Publish: true}))
				if n += perWrite; n == 3*perWrite {
					must(t, s.Compact())
				}
				return backup.Write(b)
			})))
			twin := restored(t, backup.Bytes())
			got := all(t, twin, Spam)
			wantRecords(t, got, samples(Spam, 0, max(len(got), 3)))
			if queued, err := twin.OutboxSize(); err != nil || queued != len(got) {
				t.Errorf("OutboxSize = %d, %v; want %d", queued, err, len(got))
			}
			if token, err := twin.Read("web", "token"); err != nil || string(token) != "secret" {
				t.Errorf("Read = %q, %v", token, err)
			}
		})
	}
}

func TestBackupReportsItsWritersFailure(t *testing.T) {
	s := openStore(t, t.TempDir())
	broken := errors.New("broken pipe")
	for failAt := range 5 {
		n := 0
		err := s.Backup(writerFunc(func(b []byte) (int, error) {
			if n++; n > failAt {
				return 0, broken
			}
			return len(b), nil
		}))
		if !errors.Is(err, broken) {
			t.Errorf("failing write %d gave %v", failAt, err)
		}
	}
}

func TestRestoreRefusesABadBackupAndLeavesNothing(t *testing.T) {
	s := openStore(t, t.TempDir())
	must(t, s.Commit(Change{Put: samples(Spam, 0, 20)}))
	whole := string(backupOf(t, s))
	for _, tt := range []struct{ name, backup, want string }{
		{"empty", "", "not a backup"},
		{"another file", strings.Repeat("x", 9000), "not a backup"},
		{"newer", strings.Replace(whole, "backup 1", "backup 2", 1), "upgrade"},
		{"cut in half", whole[:len(whole)/2], "cut short"},
		{"cut between frames", whole[:len(whole)-8], "cut short"},
		{"changed", strings.Replace(whole, "offer", "OFFER", 1), "checksum"},
		{"twice", whole + whole, "follows its end"},
	} {
		t.Run(tt.name, func(t *testing.T) {
			parent := t.TempDir()
			err := Restore(filepath.Join(parent, "new", "state"), strings.NewReader(tt.backup), testOptions())
			if err == nil || !strings.Contains(err.Error(), tt.want) {
				t.Errorf("got %v, want %q", err, tt.want)
			}
			wantFiles(t, parent)
		})
	}
}

func TestRestoreNeverReplacesAStore(t *testing.T) {
	dir := t.TempDir()
	s := openStore(t, dir)
	backup := backupOf(t, s)
	data := readFile(t, storePath(dir))
	wantRefusal(t, dir, data, Restore(dir, bytes.NewReader(backup), testOptions()), ErrLocked, "running")
	must(t, s.Close())
	wantRefusal(t, dir, data, Restore(dir, bytes.NewReader(backup), testOptions()), fs.ErrExist, "move it aside")
}

func FuzzParseFrame(f *testing.F) {
	f.Add([]byte("\x01\x00\x01\x00\x00\x00\x02kv"))
	f.Fuzz(func(t *testing.T, frame []byte) {
		items, ok := parseFrame(frame)
		if !ok || len(items) == 0 {
			return
		}
		var out bytes.Buffer
		must(t, (&frameWriter{w: &out}).write(items))
		if got := out.Bytes()[4 : out.Len()-checksumSize]; !bytes.Equal(got, frame) {
			t.Fatalf("%x was written back as %x", frame, got)
		}
	})
}
