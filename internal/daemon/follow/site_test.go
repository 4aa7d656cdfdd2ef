package follow

import (
	"fmt"
	"log/slog"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/sought-milter/sought-milter/config"
	"github.com/sought-milter/sought-milter/internal/daemon/admin"
	"github.com/sought-milter/sought-milter/internal/daemon/service"
	"github.com/sought-milter/sought-milter/internal/mail/mailbox"
	"github.com/sought-milter/sought-milter/internal/store"
)

const (
	day = 24 * time.Hour
	tag = "X-Sought-Flag: YES\nX-Sought-Status: spam, score=8.4 tokens=0.99 ref=K3F7Q2AB\n"
)

// A site is a store and a folder of Maildirs.
type site struct {
	*service.Service
	store  *store.Store
	tb     testing.TB
	config *config.Config
	dir    string
	files  int
}

func newSite(tb testing.TB, adjust ...func(*config.Config)) *site {
	s := &site{tb: tb, config: config.Default(), dir: tb.TempDir()}
	s.config.Follow.Sources, s.config.Verdict.MinHam = []string{s.dir + "/*"}, 0
	for _, fn := range adjust {
		fn(s.config)
	}
	st, err := service.OpenStore(tb.TempDir())
	must(tb, err)
	s.store = st
	s.Service, err = service.New(st, s.config, slog.New(slog.DiscardHandler), time.Now)
	must(tb, err)
	tb.Cleanup(func() { must(tb, s.Close()) })
	return s
}

func must(tb testing.TB, err error) {
	tb.Helper()
	if err != nil {
		tb.Fatal(err)
	}
}

// letter returns a message from the nth sender with the nth made-up text.
func letter(sender, text int) string {
	rng := rand.New(rand.NewPCG(1, uint64(text)))
	syllables := strings.Fields("ba de fu go ka mu pe zo")
	words := make([]string, 40)
	for i := range words {
		words[i] = syllables[rng.IntN(8)] + syllables[rng.IntN(8)] + syllables[rng.IntN(8)]
	}
	return fmt.Sprintf("From: sender%d@example.net\nSubject: %s\n\n%s\n", sender, words[0], strings.Join(words, " "))
}

// place returns a new file's path in a folder such as "alice/.Junk".
func (s *site) place(folder, flags string) string {
	user, _, _ := strings.Cut(folder, "/")
	must(s.tb, os.MkdirAll(filepath.Join(s.dir, user, "cur"), 0o700))
	must(s.tb, os.MkdirAll(filepath.Join(s.dir, folder, "cur"), 0o700))
	must(s.tb, os.WriteFile(filepath.Join(s.dir, folder, "dovecot-keywords"), []byte("0 $Junk\n1 $NotJunk\n2 Junk\n3 NonJunk\n4 $Phishing\n5 $Label1\n"), 0o600))
	s.files++
	return filepath.Join(s.dir, folder, "cur", fmt.Sprintf("%d.host:2,%s", s.files, flags))
}

func (s *site) deliver(folder, flags string, age time.Duration, message string) string {
	path := s.place(folder, flags)
	must(s.tb, os.WriteFile(path, []byte(message), 0o600))
	must(s.tb, os.Chtimes(path, time.Time{}, time.Now().Add(-age)))
	return path
}

func (s *site) move(path, folder, flags string) string {
	to := s.place(folder, flags)
	must(s.tb, os.Rename(path, to))
	return to
}

// try makes a pass, and returns what it learned and what it could not read.
func (s *site) try() (learned, failures string) {
	s.tb.Helper()
	total, err := Once(s.tb.Context(), admin.Within(s.Service), s.config, func(err error) { failures += err.Error() + "\n" })
	must(s.tb, err)
	return fmt.Sprintf("%d ham, %d spam, %d relabelled", total.Ham, total.Spam, total.Relabelled), failures
}

func (s *site) pass() string {
	s.tb.Helper()
	learned, failures := s.try()
	if failures != "" {
		s.tb.Fatal(failures)
	}
	return learned
}

// holds makes a pass and checks the samples after it.
func (s *site) holds(ham, spam int) {
	s.tb.Helper()
	s.pass()
	if got := s.Monitor.Stats(); got.Ham != ham || got.Spam != spam {
		s.tb.Fatalf("the store has %d ham and %d spam, want %d and %d", got.Ham, got.Spam, ham, spam)
	}
}

func (s *site) learn(label service.Label, message string) {
	_, err := s.Corrections.Learn(service.Lesson{Label: label, Origin: "import", Messages: []mailbox.Message{{Raw: []byte(message)}}})
	must(s.tb, err)
}

func (s *site) tags(message string) bool {
	verdicts, err := s.Explainer.Scan([]mailbox.Message{{Raw: []byte(message)}})
	must(s.tb, err)
	return verdicts[0].Label.Tagged()
}
