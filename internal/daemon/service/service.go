// Package service is sought-milter with its transports taken away: the policy for
// live mail, and every operation that a command or the web page offers. The
// daemon serves one Service; a command that finds no daemon opens its own.
package service

import (
	"errors"
	"fmt"
	"log/slog"
	"os"
	"path/filepath"
	"sync"
	"sync/atomic"
	"time"

	"github.com/sought-milter/sought-milter/config"
	"github.com/sought-milter/sought-milter/internal/base/disk"
	"github.com/sought-milter/sought-milter/internal/daemon/history"
	"github.com/sought-milter/sought-milter/internal/daemon/scout"
	"github.com/sought-milter/sought-milter/internal/store"
	"github.com/sought-milter/sought-milter/learner"
	"github.com/sought-milter/sought-milter/render"
)

// A Service is safe for concurrent use.
type Service struct {
	store    *store.Store
	learner  *learner.Learner
	history  *history.History
	scout    *scout.Scout
	settings atomic.Pointer[Settings]
	log      *slog.Logger
	now      func() time.Time

	learning sync.WaitGroup // live mail that is being stored
	queued   atomic.Int64   // how much of it
	classes  classNames
	failure  atomic.Pointer[string]
	cluster  atomic.Pointer[func() *ClusterStatus]
}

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

// New loads what st holds. The Service owns st from here on, even if New fails.
func New(st *store.Store, cfg *config.Config, log *slog.Logger, now func() time.Time) (*Service, error) {
	s := &Service{store: st, log: log, now: now}
	settings, err := Compile(cfg)
	if err == nil {
		s.learner, err = learner.Open(st, cfg, now)
	}
	if err == nil {
		s.history, err = history.Open(st, cfg.Verdict.History)
	}
	if err == nil {
		s.scout, err = scout.Open(st)
	}
	if err != nil {
		return nil, errors.Join(err, st.Close())
	}
	s.settings.Store(settings)
	return s, nil
}

// Close finishes the writes in progress and closes the store.
func (s *Service) Close() error {
	s.learning.Wait()
	return errors.Join(s.history.Flush(), s.scout.Save(), s.store.Close())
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

// Settings returns the settings in force.
func (s *Service) Settings() *Settings { return s.settings.Load() }

// Store returns the store, which stays open until Close.
func (s *Service) Store() *store.Store { return s.store }

// Learner returns the learner.
func (s *Service) Learner() *learner.Learner { return s.learner }

// History returns the recent verdicts and the counts.
func (s *Service) History() *history.History { return s.history }

// wrote notes how an attempt to store something ended, for Health, and returns err.
func (s *Service) wrote(err error) error {
	if err == nil {
		s.failure.Store(nil)
	} else {
		s.failure.Store(new(err.Error()))
	}
	return err
}

// Health returns an error while samples cannot be stored. Mail is judged regardless.
func (s *Service) Health() error {
	if cause := s.failure.Load(); cause != nil {
		return fmt.Errorf("learning is failing: %s", *cause)
	}
	return nil
}
