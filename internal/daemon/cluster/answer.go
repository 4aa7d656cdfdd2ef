package cluster

import (
	"context"
	"errors"
	"slices"
	"time"

	"github.com/sought-milter/sought-milter/internal/store"
)

const (
	// A lane holds at most laneParts entries of about partSize, however much there
	// is to send. Half of them are merged at a time, which a correction may wait for.
	laneParts = 8
	partSize  = 256 << 10
	// lanePoll is how often a full lane is looked at.
	lanePoll = 10 * time.Millisecond
)

// answer serves the hosts that ask this one for a repair, one at a time.
func (n *Node) answer(ctx context.Context) {
	answered := map[string]bool{} // of the lanes that heartbeats still name
	for sleep(ctx, beatEvery, n.answerNow) {
		before := answered
		answered = map[string]bool{}
		for _, h := range n.askers() {
			lane := h.beat.Repair.Lane
			if answered[lane] = true; before[lane] {
				continue
			}
			err := (&reply{Node: n, lane: lane}).do(ctx)
			if err == nil || errors.Is(err, errLaneGone) || ctx.Err() != nil {
				continue
			}
			n.log.Warn("cannot send a peer the samples that it lacks; it will ask again", "peer", h.beat.Name, "error", err)
			_ = n.streams.closeLane(ctx, lane) // tells it so, sooner than its patience would
		}
	}
}

func (n *Node) askers() []host {
	return slices.DeleteFunc(n.roster.hosts(), func(h host) bool {
		return h.beat.Repair.From != n.run || h.version != n.version || !h.fresh()
	})
}

// A reply is the answering side of one repair.
type reply struct {
	*Node
	lane  string
	parts uint64
}

func (r *reply) do(ctx context.Context) error {
	entries, err := r.streams.read(ctx, r.lane, beginning, 1)
	if err != nil {
		return err
	}
	if len(entries) == 0 {
		return errLaneGone
	}
	m, err := r.open(r.lane, entries[0].data)
	if err != nil {
		return err
	}
	if m.Ask == nil {
		return errors.New("its inventory was lost in Redis")
	}

	// Taken before the walk, which may pass over what changes meanwhile.
	end := r.roster.holdings()
	held := m.inventory()
	var body []byte
	err = walk(ctx, r.store, func(record *store.Record, portable []byte) error {
		if !m.Ask.wants(held, record, portable) {
			return nil
		}
		if body = appendRecord(body, portable); len(body) < partSize {
			return nil
		}
		part := message{body: body}
		body = body[:0]
		return r.send(ctx, part)
	})
	if err != nil {
		return err
	}
	return r.send(ctx, message{End: &end, body: body})
}

// send waits until the asker has made room in the lane.
func (r *reply) send(ctx context.Context, m message) error {
	r.parts++
	m.Number = r.parts
	sealed, err := r.seal(r.lane, m)
	if err != nil {
		return err
	}
	for {
		length, err := r.streams.laneLength(ctx, r.lane)
		if err != nil {
			return err
		}
		if length < laneParts {
			return r.streams.extendLane(ctx, r.lane, sealed)
		}
		waiting := func(h host) bool { return h.beat.Repair.Lane == r.lane }
		if !sleep(ctx, lanePoll, nil) || !slices.ContainsFunc(r.askers(), waiting) {
			return errLaneGone
		}
	}
}
