package sweep

import (
	"fmt"
	"log/slog"
	"os"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"github.com/sought-milter/sought-milter/config"
	"github.com/sought-milter/sought-milter/internal/daemon/admin"
	"github.com/sought-milter/sought-milter/internal/daemon/service"
	"github.com/sought-milter/sought-milter/internal/mail/mailbox"
)

const (
	pitch = "Our miracle copper bracelet melts stubborn belly weight overnight, doctors stunned worldwide. " +
		"Claim eleven golden vouchers before midnight strikes, because warehouse shelves empty fast tonight."
	letter = "The roof repair starts on Monday, so please park behind the library until further notice."
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func message(id, text string) []byte {
	return fmt.Appendf(nil, "From: shop@example.net\nMessage-ID: <%s@example.net>\nSubject: News\n\n%s\n", id, text)
}

// A site has learned the pitch as spam, and has one Maildir.
type site struct {
	*Sweep
	t       *testing.T
	maildir string
	found   []Message
}

func newSite(t *testing.T) *site {
	s, cfg := &site{t: t, maildir: filepath.Join(t.TempDir(), "alice")}, config.Default()
	cfg.Follow.Sources, cfg.Verdict.MinHam = []string{s.maildir}, 0
	st, err := service.OpenStore(t.TempDir())
	must(t, err)
	svc, err := service.New(st, cfg, slog.New(slog.DiscardHandler), time.Now)
	must(t, err)
	t.Cleanup(func() { must(t, svc.Close()) })
	_, err = svc.Corrections.Learn(service.Lesson{Label: service.Spam, Origin: "import", Messages: []mailbox.Message{{Raw: message("0", pitch)}}})
	must(t, err)
	for _, folder := range []string{"", ".Junk", ".Sent", ".Shops"} {
		for _, part := range []string{"cur", "new", "tmp"} {
			must(t, os.MkdirAll(filepath.Join(s.maildir, folder, part), 0o700))
		}
	}
	s.Sweep = &Sweep{
		Client: admin.Within(svc), Config: cfg,
		Found: func(m Message) { s.found = append(s.found, m) }, Fail: func(err error) { t.Error(err) },
	}
	return s
}

func (s *site) deliver(folder, name, flags, text string, age time.Duration) {
	path := filepath.Join(s.maildir, folder, "cur", name+":2,"+flags)
	must(s.t, os.WriteFile(path, message(name, text), 0o600))
	must(s.t, os.Chtimes(path, time.Time{}, time.Now().Add(-age)))
}

func (s *site) sweep(move bool) {
	s.t.Helper()
	must(s.t, s.Run(s.t.Context(), time.Now().Add(-24*time.Hour), move))
}

// holds checks how many messages each folder has.
func (s *site) holds(want map[string]int) {
	s.t.Helper()
	for folder, n := range want {
		if files, _ := filepath.Glob(filepath.Join(s.maildir, folder, "[cn][ue][rw]", "*")); len(files) != n {
			s.t.Errorf("%q has %q, want %d messages", folder, files, n)
		}
	}
}

func TestListingMovesNothing(t *testing.T) {
	s := newSite(t)
	s.deliver("", "spam", "", pitch, time.Hour)
	s.sweep(false)
	if len(s.found) != 1 || s.found[0].Moved || s.found[0].Reason == "" {
		t.Errorf("found %+v", s.found)
	}
	s.holds(map[string]int{"": 1, ".Junk": 0})
}

func TestWantedOldAndSentMailStays(t *testing.T) {
	s := newSite(t)
	s.deliver("", "letter", "", letter, time.Hour)
	s.deliver("", "answered", "RS", pitch, 3*time.Hour)
	s.deliver("", "flagged", "F", pitch, 2*time.Hour)
	s.deliver("", "old", "", pitch, 25*time.Hour)
	s.deliver(".Sent", "sent", "S", pitch, time.Hour)
	s.sweep(true)
	var spared []string
	for _, m := range s.found {
		spared = append(spared, m.Spared)
	}
	if !slices.Equal(spared, []string{"answered", "flagged"}) {
		t.Errorf("found %+v", s.found)
	}
	s.holds(map[string]int{"": 4, ".Sent": 1, ".Junk": 0})
}

func TestUndoPutsEachMessageBackInItsFolderOnce(t *testing.T) {
	s := newSite(t)
	s.deliver("", "first", "", pitch, time.Hour)
	s.deliver(".Shops", "second", "S", pitch, time.Hour)
	s.deliver(".Junk", "junked", "S", pitch, time.Hour)
	s.sweep(true)
	s.holds(map[string]int{"": 0, ".Shops": 0, ".Junk": 3})

	must(t, s.Undo(t.Context()))
	s.holds(map[string]int{"": 1, ".Shops": 1, ".Junk": 1})
	if err := s.Undo(t.Context()); err == nil {
		t.Error("a second undo found a sweep")
	}
}

func TestUndoUsesTheInboxForAFolderThatIsGone(t *testing.T) {
	s := newSite(t)
	s.deliver(".Shops", "spam", "", pitch, time.Hour)
	s.sweep(true)
	must(t, os.RemoveAll(filepath.Join(s.maildir, ".Shops")))
	must(t, s.Undo(t.Context()))
	s.holds(map[string]int{"": 1, ".Junk": 0})
}
