package learner

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/sought-milter/sought-milter/config"
	"github.com/sought-milter/sought-milter/internal/store"
)

// A window bounds the records of one kind.
type window struct {
	kind  store.Kind
	count int
	age   time.Duration
}

func windowOf(cfg *config.Config, kind store.Kind) window {
	s := cfg.Samples
	spamAge, hamAge := time.Duration(s.MaxSpamAge), time.Duration(s.MaxHamAge)
	switch kind {
	case store.Ham:
		return window{kind, s.MaxHam, hamAge}
	case store.Held:
		return window{kind, s.MaxHeld, spamAge}
	case store.Forgotten: // a tombstone has to outlive any copy of its sample on another host
		return window{kind, s.MaxSpam + s.MaxHam, max(spamAge, hamAge)}
	default:
		return window{kind, s.MaxSpam, spamAge}
	}
}

// Horizons returns the arrival times before which mail has no place in the
// windows of ham and of spam: it is too old, or newer mail has filled them.
func (l *Learner) Horizons() (ham, spam time.Time) {
	l.mu.Lock()
	defer l.mu.Unlock()
	horizon := func(kind store.Kind) time.Time {
		w := windowOf(l.live.Load().config, kind)
		if l.ledger.totals.records[kind] >= w.count {
			return latest(l.now().Add(-w.age), l.ledger.totals.oldest[kind])
		}
		return l.now().Add(-w.age)
	}
	return horizon(store.Ham), horizon(store.Spam)
}

// Expire drops the oldest samples until the rest are within the settings for
// age, number and size, and returns how many it dropped. Bans and approvals stay.
func (l *Learner) Expire() (int, error) {
	now := l.now()
	steady, err := l.watchClock(now)
	if err != nil {
		return 0, err
	}
	fitting := l.fittingCounts(int64(l.live.Load().config.Limits.StoreSize))

	dropped := 0
	for _, kind := range []store.Kind{store.Spam, store.Ham, store.Held, store.Forgotten} {
		w := windowOf(l.live.Load().config, kind)
		var cutoff time.Time
		if steady >= w.age {
			cutoff = now.Add(-w.age)
		}
		if n, crowded := fitting[w.kind]; crowded {
			w.count = min(w.count, n)
		}
		for {
			n, err := l.dropPostdated(w, now.Add(maxClockStep))
			if err == nil && n < expiryBatch {
				dropped += n
				n, err = l.dropOldest(w, cutoff)
			}
			dropped += n
			if err != nil {
				return dropped, fmt.Errorf("expire %s samples: %w", w.kind, err)
			}
			if n < expiryBatch {
				break
			}
		}
	}
	return dropped, nil
}

// fittingCounts returns how many records fit a store of this size, for the kinds
// that have more. The largest kinds give way, so a flood of spam spares the ham.
// Records get half: the rest is for page overhead, the history and room to write.
func (l *Learner) fittingCounts(storeSize int64) map[store.Kind]int {
	l.mu.Lock()
	defer l.mu.Unlock()
	kinds := allKinds()
	slices.SortFunc(kinds, func(a, b store.Kind) int {
		return cmp.Compare(l.ledger.totals.bytes[a], l.ledger.totals.bytes[b])
	})
	fitting, room := map[store.Kind]int{}, storeSize/2
	for i, kind := range kinds {
		share := min(l.ledger.totals.bytes[kind], room/int64(len(kinds)-i))
		room -= share
		if share < l.ledger.totals.bytes[kind] {
			fitting[kind] = int(int64(l.ledger.totals.records[kind]) * share / l.ledger.totals.bytes[kind])
		}
	}
	return fitting
}

// expiryBatch bounds one transaction, and so how long trap mail waits for it.
const expiryBatch = 500

// dropPostdated makes room by dropping records dated past the horizon. They are
// from before the clock went back, so they are older than their place says.
func (l *Learner) dropPostdated(w window, horizon time.Time) (int, error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	excess := min(l.ledger.totals.records[w.kind]-w.count, expiryBatch)
	if excess <= 0 || !l.ledger.totals.newest[w.kind].After(horizon) {
		return 0, nil
	}
	var newest time.Time
	n, err := l.drop(w.kind, func(r *store.Record, dropped int) fate {
		switch {
		case !r.Time.After(horizon):
			newest = r.Time
			return stays
		case dropped == excess:
			newest = l.ledger.totals.newest[w.kind]
			return staysWithTheRest
		default:
			return goes
		}
	})
	if err == nil {
		l.ledger.totals.newest[w.kind] = newest
	}
	return n, err
}

func (l *Learner) dropOldest(w window, cutoff time.Time) (int, error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	excess := l.ledger.totals.records[w.kind] - w.count
	if l.ledger.totals.records[w.kind] == 0 || excess <= 0 && !l.ledger.totals.oldest[w.kind].Before(cutoff) {
		return 0, nil
	}
	oldest := l.ledger.totals.oldest[w.kind]
	n, err := l.drop(w.kind, func(r *store.Record, dropped int) fate {
		oldest = r.Time
		if dropped == expiryBatch || dropped >= excess && !r.Time.Before(cutoff) {
			return staysWithTheRest
		}
		return goes
	})
	if err == nil {
		l.ledger.totals.oldest[w.kind] = oldest
	}
	return n, err
}

type fate int

const (
	goes fate = iota
	stays
	staysWithTheRest
)

// drop asks the fate of each record of a kind, oldest first, and deletes those
// that go. The caller holds l.mu.
func (l *Learner) drop(kind store.Kind, ask func(r *store.Record, dropped int) fate) (int, error) {
	var changes []change
	enough := errors.New("enough records")
	err := l.store.Each(kind, func(r *store.Record) error {
		switch ask(r, len(changes)) {
		case goes:
			changes = append(changes, change{old: r})
		case staysWithTheRest:
			return enough
		}
		return nil
	})
	if err == nil || errors.Is(err, enough) {
		err = l.commit(changes, false)
	}
	if err != nil {
		return 0, err
	}
	return len(changes), nil
}
