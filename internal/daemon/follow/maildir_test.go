package follow

import (
	"context"
	"errors"
	"fmt"
	"os"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/sought-milter/sought-milter/config"
	"github.com/sought-milter/sought-milter/internal/daemon/admin"
	"github.com/sought-milter/sought-milter/internal/daemon/service"
	"github.com/sought-milter/sought-milter/internal/store"
)

// rewrite changes a file's content and nothing else.
func (s *site) rewrite(path, content string) {
	info, err := os.Stat(path)
	must(s.tb, err)
	must(s.tb, os.WriteFile(path, []byte(content), 0o600))
	must(s.tb, os.Chtimes(path, time.Time{}, info.ModTime()))
}

const damaged = "\x1f\x8b is not gzip"

func TestAnUnchangedMessageIsNotReadAgain(t *testing.T) {
	s := newSite(t)
	paths := []string{
		s.deliver("alice", "S", 8*day, letter(1, 1)), s.deliver("alice", "", 0, letter(2, 2)),
		s.deliver("alice", "S", 8*day, tag+letter(3, 3)), s.deliver("alice/.Junk", "", 0, letter(4, 4)),
		s.deliver("alice/.Copies", "S", 8*day, letter(1, 1)), s.deliver("alice", "", 0, letter(5, 5)),
	}
	s.holds(1, 1)
	s.rewrite(paths[5], letter(6, 6))
	must(t, os.Rename(paths[5], paths[5]+"FS"))
	paths[5] += "FS"
	s.holds(2, 1)
	for _, path := range paths {
		s.rewrite(path, damaged)
	}
	s.holds(2, 1)
}

func TestBadInputIsNamedAndTheRestGoesOn(t *testing.T) {
	s := newSite(t)
	s.config.Follow.Sources = []string{s.dir + "/missing/*", "imaps://alice@127.0.0.1:1", s.dir + "/*"}
	bad := s.deliver("alice", "RS", 0, damaged)
	s.deliver("alice", "RS", day, letter(1, 1))
	must(t, syscall.Mkfifo(s.place("alice", "RS"), 0o600))
	learned, failures := s.try()
	for _, want := range []string{"missing/*: found no Maildir", "there is no password", "alice: read cur/1.host:2,RS: "} {
		if !strings.Contains(failures, want) {
			t.Errorf("no %q in:\n%s", want, failures)
		}
	}
	status, err := s.Monitor.Status()
	must(t, err)
	if learned != "1 ham, 0 spam, 0 relabelled" || !strings.Contains(fmt.Sprint(status.Warnings), "follow-failing") {
		t.Errorf("learned %s, with the warnings %v", learned, status.Warnings)
	}
	s.rewrite(bad, letter(2, 2))
	if learned, _ := s.try(); learned != "1 ham, 0 spam, 0 relabelled" {
		t.Errorf("once the file was mended, learned %s", learned)
	}
}

func TestLinksDoNotLeadIntoAnotherUsersMail(t *testing.T) {
	s := newSite(t)
	private := s.deliver("alice", "", 0, letter(1, 1))
	must(t, os.Symlink(private, s.place("eve/.Junk", "S")))
	must(t, os.Symlink(s.dir+"/alice", s.dir+"/eve/.Spam"))
	must(t, os.Symlink(s.dir+"/alice/cur", s.dir+"/eve/.Junk/new"))
	if learned, failures := s.try(); learned != "0 ham, 0 spam, 0 relabelled" || !strings.Contains(failures, ".Junk/new") {
		t.Errorf("learned %s, with the errors %q", learned, failures)
	}
}

func TestAHomeFolderStandsForItsMaildir(t *testing.T) {
	s := newSite(t)
	s.dir += "/alice"
	s.deliver("Maildir/.Junk", "S", 8*day, letter(1, 1))
	s.holds(0, 1)
}

// A fuse is a context that ends after so many looks at it.
type fuse struct {
	context.Context
	looks int
}

func (f *fuse) Err() error {
	if f.looks--; f.looks < 0 {
		return context.Canceled
	}
	return nil
}

func TestAPassThatIsCutShortLosesNothing(t *testing.T) {
	s := newSite(t, smallWindows)
	for i := range 10 {
		s.deliver("alice", "S", 8*day, letter(i, i))
		s.deliver("alice/.Junk", "S", 0, letter(-1-i, -1-i))
	}
	learned, passes := 0, 0
	for err := context.Canceled; errors.Is(err, context.Canceled); passes++ {
		var total service.Inferred
		total, err = Once(&fuse{t.Context(), passes}, admin.Within(s.Service), s.config, func(err error) { t.Error(err) })
		learned += total.Ham + total.Spam
	}
	if s.holds(10, 10); learned != 20 || passes < 5 {
		t.Errorf("%d passes learned %d", passes, learned)
	}
}

func TestNotesNameNobodyAndExpire(t *testing.T) {
	s := newSite(t)
	s.deliver("alice/.Lawyer", "RS", 100*day, letter(1, 1))
	s.holds(1, 0)
	rows := func() (n int) {
		for _, table := range []store.Table{"notes", "votes"} {
			must(t, s.store.Scan(table, "", func(key string, value []byte) error {
				for _, private := range []string{"alice", "Lawyer", "sender1", ".host"} {
					if strings.Contains(key+string(value), private) {
						t.Errorf("table %s has %q", table, private)
					}
				}
				n++
				return nil
			}))
		}
		return n
	}
	if got := rows(); got != 3 {
		t.Fatalf("got %d rows, want a note, a ballot and a vote", got)
	}
	s.config.Samples.MaxHamAge, s.config.Samples.MaxSpamAge = config.Duration(50*day), config.Duration(50*day)
	must(t, s.store.Write(store.Entry{Table: "follow", Key: "pass"})) // so that the daily tidying is due
	if s.holds(0, 0); rows() != 0 {
		t.Error("the rows have outlived their sample")
	}
}

func BenchmarkUnchangedPass(b *testing.B) {
	s := newSite(b)
	for i := range 100_000 {
		s.deliver("alice", "S", 8*day+time.Duration(i)*time.Minute, letter(i, i))
	}
	s.pass()
	for b.Loop() {
		s.pass()
	}
}
