package cluster

import (
	"context"
	"slices"
	"sync"
	"time"

	"github.com/sought-milter/sought-milter/internal/store"
)

// readBatch is how many entries of the log share one write to disk.
const readBatch = 64

// follow applies the log from its beginning. The cursor passes only entries
// that are on disk.
func (n *Node) follow(ctx context.Context) {
	for cursor := beginning; ctx.Err() == nil; {
		entries, err := n.streams.read(ctx, logStream, cursor, readBatch)
		if err == nil && len(entries) == 0 && cursor != beginning {
			// A log that was emptied, or taken over by a server with a slower
			// clock, may be growing behind the cursor.
			var reaches bool
			if reaches, err = n.streams.reaches(ctx, cursor); err == nil && !reaches {
				cursor = beginning
			}
		}
		if n.health.note(ctx, reading, err) != nil {
			n.health.fallBehind()
			sleep(ctx, retryAfter, nil)
			continue
		}
		if len(entries) > 0 {
			n.health.reach(entries[0].added)
			n.apply(ctx, entries)
			cursor = entries[len(entries)-1].id
		}
		if len(entries) < readBatch {
			n.health.reach(time.Time{})
		}
	}
}

// apply returns once the entries are stored, or ctx has ended. One that cannot be
// read is passed over: if it was a real one, its number will be missed.
func (n *Node) apply(ctx context.Context, entries []entry) {
	type arrival struct {
		message
		added time.Time
	}
	var arrivals []arrival
	var records []*store.Record
	for _, e := range entries {
		m, err := n.open(logStream, e.data)
		if err == nil && m.Number > 0 && m.Run != n.run && m.Version == n.version {
			var more []*store.Record
			more, err = m.records()
			records = append(records, more...)
		}
		if err != nil {
			n.health.reject(err, e.added)
			continue
		}
		arrivals = append(arrivals, arrival{m, e.added})
	}
	n.insist(ctx, merging, func() error {
		_, err := n.merger.merge(records)
		return err
	})
	if ctx.Err() != nil {
		return
	}
	for _, a := range arrivals {
		if a.Beat != nil {
			n.hear(a.message, a.added)
		} else if a.Version == n.version {
			n.roster.merged(a.Run, a.Number)
		}
	}
}

func (n *Node) hear(m message, at time.Time) {
	first := n.roster.hear(m, at)
	if m.Beat.Repair.From == n.run {
		n.answerNow.send()
	}
	switch {
	case !first || m.Run == n.run:
	case m.Version == n.version:
		n.askNow.send()
	case time.Since(at) < silentAfter:
		n.log.Warn("a peer has another version, so nothing is shared with it; upgrade every host",
			"peer", m.Beat.Name, "its_version", m.Version, "our_version", n.version)
	}
}

// A merger stores other hosts' records. It is safe for concurrent use.
type merger struct {
	store  func([]*store.Record) (int, error)
	expire func() (int, error)

	mu      sync.Mutex
	expired time.Time
}

// merge returns how many records were news. Those outside the window are merged
// too, since they may overrule one inside it, and are expired at once.
func (m *merger) merge(records []*store.Record) (int, error) {
	if len(records) == 0 {
		return 0, nil
	}
	changed, err := m.store(records)
	if err != nil || changed == 0 {
		return 0, err
	}
	m.mu.Lock()
	defer m.mu.Unlock()
	// Expiry costs another write, which live samples can share.
	late := func(r *store.Record) bool { return time.Since(r.Time) > time.Minute }
	if time.Since(m.expired) > time.Second || slices.ContainsFunc(records, late) {
		m.expired = time.Now()
		_, _ = m.expire() // upkeep tries again, and logs a failure
	}
	return changed, nil
}
