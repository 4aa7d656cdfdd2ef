package cluster

import (
	"context"
	"slices"
	"time"

	"github.com/sought-milter/sought-milter/internal/store"
)

const (
	// pollEvery is most of the delay between hosts. It also gathers a busy host's
	// changes, which cost every other host a write to disk for each entry.
	pollEvery   = 50 * time.Millisecond
	outboxBatch = 256
	entrySize   = 64 << 10 // an entry ends with the record that takes it past this

	// The log need only outlast a hiccup, since a repair makes up for the rest.
	logEntries = 10000
	logBytes   = 32 << 20

	// maxBacklog is how many records may go through the log in a burst. More would
	// trim it before the others had read it, and hold up corrections behind them.
	maxBacklog = 2000
)

// append adds an entry to the log. Redis trims by count alone, so the larger this
// host's entries have been of late, the fewer it keeps.
func (n *Node) append(ctx context.Context, sealed []byte) error {
	const inertia = 64 // entries; enough that one long sample does not cut the log short
	mean := n.meanEntry.Add((int64(len(sealed)) - n.meanEntry.Load()) / inertia)
	return n.streams.add(ctx, sealed, int(min(logBytes/max(mean, 1), logEntries)))
}

// A publisher moves records from the outbox to the log.
type publisher struct {
	*Node
	number uint64 // of the last entry made

	low    int       // the outbox's smallest size since cutoff was set
	cutoff time.Time // samples before it are a backlog, and are left to repairs
}

func (n *Node) publish(ctx context.Context) {
	p := publisher{Node: n, number: n.roster.holdings().Have[n.run]}
	st := n.store
	for ctx.Err() == nil {
		var records []*store.Record
		var entries [][]byte
		n.insist(ctx, emptyingOutbox, func() (err error) {
			if records, err = p.take(st); err == nil {
				entries, err = p.pack(records)
			}
			return err
		})
		// An entry that may have got through is sent again as it is: a number
		// must never stand for two contents.
		for _, sealed := range entries {
			if sealed != nil {
				n.insist(ctx, publishing, func() error { return n.append(ctx, sealed) })
			}
			p.number++
			n.roster.setPublished(p.number)
		}
		n.insist(ctx, emptyingOutbox, func() error { return st.Published(records) })
		if len(records) < outboxBatch {
			sleep(ctx, pollEvery, nil)
		}
	}
}

// insist repeats a step until it works. It does nothing once ctx has ended.
func (n *Node) insist(ctx context.Context, j job, step func() error) {
	for ctx.Err() == nil && n.health.note(ctx, j, step()) != nil {
		sleep(ctx, retryAfter, nil)
	}
}

// take returns the next records of the outbox, and watches for a backlog.
func (p *publisher) take(st *store.Store) ([]*store.Record, error) {
	size, err := st.OutboxSize()
	if err != nil {
		return nil, err
	}
	switch p.low = min(p.low, size); {
	case size == 0:
		p.cutoff = time.Time{}
		return nil, nil
	case size > p.low+maxBacklog:
		p.low, p.cutoff = size, time.Now()
	}
	return st.Outbox(outboxBatch)
}

// pack returns the next entries. For a backlog there is a nil one, whose number
// the other hosts will miss, and so fetch its records at their own pace.
func (p *publisher) pack(records []*store.Record) (entries [][]byte, err error) {
	urgent := slices.DeleteFunc(slices.Clone(records), func(r *store.Record) bool {
		return comesInBulk(r) && r.Time.Before(p.cutoff)
	})
	if len(urgent) < len(records) {
		entries = append(entries, nil)
	}
	var body, portable []byte
	for i, r := range urgent {
		if portable, err = r.AppendBinary(portable[:0]); err != nil {
			return nil, err
		}
		if body = appendRecord(body, portable); len(body) < entrySize && i < len(urgent)-1 {
			continue
		}
		sealed, err := p.seal(logStream, message{Number: p.number + uint64(len(entries)) + 1, body: body})
		if err != nil {
			return nil, err
		}
		entries, body = append(entries, sealed), body[:0]
	}
	return entries, nil
}

// comesInBulk is false for what a person decides one message or rule at a time.
func comesInBulk(r *store.Record) bool {
	return r.Origin == "import" || r.Origin == "trap" || r.Origin == "outbound"
}
