package service

import (
	"context"
	"sync"
	"time"

	"github.com/sought-milter/sought-milter/internal/store"
)

// Upkeep does the daemon's periodic work until ctx ends: saving the history,
// expiry, mining and compaction. A job that fails is tried again in its turn.
func (s *Service) Upkeep(ctx context.Context) {
	var jobs sync.WaitGroup
	every := func(name string, period func() time.Duration, job func() error) {
		jobs.Go(func() { s.repeat(ctx, name, period, job) })
	}
	fixed := func(d time.Duration) func() time.Duration { return func() time.Duration { return d } }
	every("save the history", fixed(2*time.Second), s.Save)
	every("save the counts of recipients", fixed(time.Minute), s.Traps.save)
	every("erase what another host was asked to", fixed(2*time.Second), s.Eraser.obeyRequests)
	every("tidy the store", fixed(time.Minute), s.tidy)
	every("mine", func() time.Duration { return time.Duration(s.Settings().Config.Mining.Every) }, s.mineIfStale)
	jobs.Wait()
}

// repeat runs job now and then once every period, which a reload may change. It
// logs a failure when it begins and when it ends, not each time.
func (s *Service) repeat(ctx context.Context, name string, period func() time.Duration, job func() error) {
	failing := false
	for ctx.Err() == nil {
		started := time.Now()
		err := safely(job)
		if err != nil && !failing {
			s.log.Error("cannot "+name, "error", err)
		} else if err == nil && failing {
			s.log.Info("can " + name + " again")
		}
		failing = err != nil

		for ctx.Err() == nil && time.Since(started) < period() {
			select {
			case <-ctx.Done():
			case <-time.After(min(period()-time.Since(started), time.Second)):
			}
		}
	}
}

// Save flushes the history and, while the store is failing, tests it, so that
// Health recovers without waiting for the next sample.
func (s *Service) Save() error {
	if err := s.history.Flush(); err != nil {
		return s.wrote(err)
	}
	if s.health() == nil {
		return nil
	}
	// A write too small could fit a free page of a store that cannot grow.
	const probeTable, probeSize = store.Table("probe"), 1 << 20
	err := s.store.Write(store.Entry{Table: probeTable, Key: "room", Value: make([]byte, probeSize)})
	if err == nil {
		err = s.store.Write(store.Entry{Table: probeTable, Key: "room"})
	}
	return s.wrote(err)
}

func (s *Service) mineIfStale() error {
	if !s.learner.Stale() {
		return nil
	}
	_, err := s.mine()
	return err
}

// tidy expires samples and gives space back once much of the file is free.
func (s *Service) tidy() error {
	dropped, err := s.learner.Expire()
	if dropped > 0 {
		s.log.Debug("expired", "samples", dropped)
	}
	if err != nil {
		return err
	}
	const worthwhile = 32 << 20 // bbolt itself grows the file by up to 16 MiB at a time
	file, live, err := s.store.Size()
	limit := int64(s.Settings().Config.Limits.StoreSize)
	wasteful := file > 2*live+worthwhile || file > limit && file > live+live/4
	if err != nil || !wasteful {
		return err
	}
	if err := s.store.Compact(); err != nil {
		return err
	}
	after, _, err := s.store.Size()
	s.log.Info("compacted", "before", file, "after", after)
	return err
}
