//go:build e2e

package e2e

import (
	"context"
	"log/slog"
	"os"
	"path/filepath"
	"sync"
	"testing"
	"time"

	"github.com/sought-milter/sought-milter/config"
	h "github.com/sought-milter/sought-milter/e2e/harness"
	"github.com/sought-milter/sought-milter/internal/daemon/service"
)

// A clockedService is the daemon without its sockets. The binary has only the
// machine's clock, which a test must not set.
type clockedService struct {
	*service.Service
	t      *testing.T
	dir    string
	config *config.Config
	now    time.Time
}

func newClockedService(t *testing.T, adjust func(*config.Config)) *clockedService {
	s := &clockedService{t: t, dir: t.TempDir(), config: config.Default(), now: time.Date(2026, 6, 1, 0, 0, 0, 0, time.UTC)}
	adjust(s.config)
	s.open()
	t.Cleanup(func() { h.Must(t, s.Close()) })
	return s
}

func (s *clockedService) open() {
	st, err := service.OpenStore(s.dir)
	h.Must(s.t, err)
	s.Service, err = service.New(st, s.config, slog.New(slog.DiscardHandler), func() time.Time { return s.now })
	h.Must(s.t, err)
}

func (s *clockedService) restart() {
	h.Must(s.t, s.Close())
	s.open()
}

// pass moves the clock in one step, then expires and mines.
func (s *clockedService) pass(days int) {
	s.now = s.now.AddDate(0, 0, days)
	_, err := s.Rules.Mine()
	h.Must(s.t, err)
}

func (s *clockedService) learn(label service.Label, messages ...string) {
	_, err := s.Corrections.Learn(lessonOf(label, messages...))
	h.Must(s.t, err)
}

func (s *clockedService) want(when string, spam, ham int) {
	s.t.Helper()
	if got := s.Monitor.Stats(); got.Spam != spam || got.Ham != ham {
		s.t.Fatalf("%s: %d spam and %d ham, want %d and %d", when, got.Spam, got.Ham, spam, ham)
	}
}

func (s *clockedService) knows(seed uint64) bool {
	verdicts, err := s.Explainer.Scan(lessonOf(service.Spam, novelMail(seed, 9)).Messages)
	h.Must(s.t, err)
	return verdicts[0].Label.Tagged()
}

func TestFaultAClockJumpWipesNothing(t *testing.T) {
	t.Parallel()
	const decade = 3650
	for name, jump := range map[string]int{"forward": decade, "back": -decade, "back to 1970": -20605, "to the year 2300": 100000} {
		for how, stopped := range map[string]bool{" while running": false, " while stopped": true} {
			t.Run(name+how, func(t *testing.T) {
				s := newClockedService(t, func(c *config.Config) { c.Samples.MaxSpamAge = config.Duration(90 * 24 * time.Hour) })
				s.learn(service.Spam, novelMails(0, 10)...)
				s.learn(service.Ham, novelMails(100, 10)...)
				for i, days := range []int{jump, -jump} { // and it is put right again
					if s.now = s.now.AddDate(0, 0, days); stopped {
						s.restart()
					}
					s.pass(0)
					s.learn(service.Spam, novelMail(uint64(10+i), 0))
					s.restart()
					s.pass(1)
					s.want("after a jump", 11+i, 10)
				}
				if !s.knows(0) || !s.knows(10) || !s.knows(11) {
					t.Error("a sample no longer catches its campaign")
				}

				for range 100 {
					s.pass(1)
				}
				if s.knows(0) || s.knows(11) || s.Monitor.Stats().Ham != 10 {
					t.Errorf("after 100 real days, want the spam expired and the ham kept: %+v", s.Monitor.Stats())
				}
			})
		}
	}
}

func TestFaultAFullWindowStillLearnsAfterTheClockGoesBack(t *testing.T) {
	t.Parallel()
	s := newClockedService(t, func(c *config.Config) { c.Samples.MaxSpam = 10 })
	s.learn(service.Spam, novelMails(0, 10)...)
	s.pass(-3650)
	s.learn(service.Spam, novelMail(10, 0))
	s.want("after the jump", 10, 0)
	if !s.knows(10) {
		t.Error("the sample learned last was dropped as the oldest")
	}
}

func TestTheStoreKeepsToItsSizeAndGivesSpaceBack(t *testing.T) {
	t.Parallel()
	const roomy, tight, batch, batches = 8 << 20, 3 << 20, 200, 60
	s := newClockedService(t, func(c *config.Config) { c.Limits.StoreSize = roomy })
	size := func() int64 {
		info, err := os.Stat(filepath.Join(s.dir, "sought.db"))
		h.Must(t, err)
		return info.Size()
	}
	s.learn(service.Ham, novelMails(1e6, h.EnoughHam)...)
	for i := range uint64(batches) {
		s.now = s.now.Add(time.Hour)
		if s.learn(service.Spam, novelMails(i*batch, batch)...); size() > roomy {
			t.Fatalf("after %d samples the store has %d bytes, over its limit of %d", (i+1)*batch, size(), roomy)
		}
	}
	if s.knows(0) || !s.knows((batches-1)*batch) {
		t.Error("want the oldest samples dropped and the newest kept")
	}
	if ham := s.Monitor.Stats().Ham; ham != h.EnoughHam {
		t.Errorf("a flood of spam left %d of %d ham, though they take little of the room", ham, h.EnoughHam)
	}

	full, smaller := size(), *s.config
	smaller.Limits.StoreSize = tight
	h.Must(t, s.Configure(&smaller))
	ctx, stop := context.WithCancel(t.Context())
	var upkeep sync.WaitGroup
	upkeep.Go(func() { s.Upkeep(ctx) })
	defer upkeep.Wait()
	defer stop()
	h.Eventually(t, "the file to shrink", func() bool { return size() <= tight })
	t.Logf("%d bytes under a limit of %d, then %d under %d", full, roomy, size(), tight)
}
