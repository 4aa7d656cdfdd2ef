// Package service is sought-milter with its transports taken away: the policy for
// live mail, and every operation that a command or the web page offers. The
// daemon serves one Service; a command that finds no daemon opens its own.
package service

import (
	"errors"
	"io"
	"log/slog"
	"os"
	"path/filepath"
	"runtime"
	"time"

	"github.com/sought-milter/sought-milter/config"
	"github.com/sought-milter/sought-milter/internal/base/disk"
	"github.com/sought-milter/sought-milter/internal/daemon/history"
	"github.com/sought-milter/sought-milter/internal/store"
	"github.com/sought-milter/sought-milter/learner"
	"github.com/sought-milter/sought-milter/render"
)

// A Service opens and closes its areas, each of which has one job. All of them are safe for concurrent use.
type Service struct {
	*core

	Mail        *Mail
	Corrections *Corrections
	Rules       *Rules
	Samples     *Samples
	Senders     *Senders
	Explainer   *Explainer
	Follow      *Follow
	Eraser      *Eraser
	Traps       *Traps
	Replica     *Replica
	Monitor     *Monitor
}

// New loads what st holds. The Service owns st from here on, even if New fails.
func New(st *store.Store, cfg *config.Config, log *slog.Logger, now func() time.Time) (*Service, error) {
	c := &core{store: st, log: log, now: now}
	s := &Service{core: c}
	settings, err := Compile(cfg)
	if err == nil {
		c.settings.Store(settings)
		c.learner, err = learner.Open(st, cfg, now)
	}
	if err == nil {
		c.history, err = history.Open(st, cfg.Verdict.History)
	}
	if err == nil {
		s.Traps, err = newTraps(c)
	}
	if err != nil {
		return nil, errors.Join(err, st.Close())
	}

	classes := &classes{core: c}
	s.Corrections = &Corrections{core: c}
	s.Rules = &Rules{core: c, classes: classes}
	s.Samples = &Samples{core: c}
	s.Senders = &Senders{core: c}
	s.Explainer = &Explainer{core: c, rules: s.Rules}
	s.Follow = &Follow{core: c}
	s.Replica = &Replica{core: c}
	s.Mail = &Mail{
		core:        c,
		corrections: s.Corrections,
		traps:       s.Traps,
		classes:     classes,
		large:       make(chan struct{}, runtime.NumCPU()),
	}
	s.Eraser = &Eraser{core: c, follow: s.Follow, mail: s.Mail}
	s.Monitor = &Monitor{
		core: c, mail: s.Mail, rules: s.Rules, classes: classes, replica: s.Replica,
		areas: []warner{s.Mail, s.Traps, s.Follow, s.Samples},
	}
	return s, nil
}

// Close finishes the writes in progress and closes the store.
func (s *Service) Close() error {
	s.Mail.writing.Wait()
	return errors.Join(s.history.Flush(), s.Traps.save(), s.store.Close())
}

// Backup writes a consistent copy of the store to w.
func (s *Service) Backup(w io.Writer) error { return s.store.Backup(w) }

// StoreOptions are those of every store that this build opens.
func StoreOptions() store.Options { return store.Options{WordsVersion: render.WordsVersion} }

// OpenStore opens the store in a state folder, creating both if need be.
func OpenStore(dir string) (*store.Store, error) {
	st, err := store.Open(dir, StoreOptions())
	if err != nil {
		return nil, err
	}
	if err := handOver(dir); err != nil {
		return nil, errors.Join(err, st.Close())
	}
	return st, nil
}

// handOver gives the store to the owner of the state folder, as whom the daemon runs.
// A new one is theirs already, but root may have copied one in.
func handOver(dir string) error {
	info, err := os.Stat(dir)
	if err != nil {
		return err
	}
	if uid, gid := disk.Owner(info); os.Geteuid() == 0 && uid != 0 {
		return os.Lchown(filepath.Join(dir, store.FileName), uid, gid)
	}
	return nil
}

// Configure puts new settings in force, or keeps the old ones and says why.
func (s *Service) Configure(cfg *config.Config) error {
	settings, err := Compile(cfg)
	if err != nil {
		return err
	}
	s.learner.Configure(cfg)
	s.history.SetLimit(cfg.Verdict.History)
	s.settings.Store(settings)
	return nil
}
