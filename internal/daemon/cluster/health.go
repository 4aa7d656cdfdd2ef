package cluster

import (
	"context"
	"errors"
	"log/slog"
	"sync"
	"time"
)

// A job is something that a node keeps doing, and that can keep failing.
type job int

const (
	reading job = iota
	beating
	publishing
	merging
	emptyingOutbox
	repairing
	jobCount
)

func (j job) String() string {
	return [jobCount]string{
		"read the cluster's log", "send heartbeats", "publish samples",
		"store other hosts' samples", "empty the outbox", "catch up with a peer",
	}[j]
}

// silentAfter is how long a host may go unheard before that is worth a warning,
// and so also how long a warning about unreadable entries outlasts them.
const silentAfter = 30 * time.Second

var errConnecting = errors.New("still connecting to Redis")

// health is how a node's jobs are faring. It is safe for concurrent use.
type health struct {
	log *slog.Logger

	mu sync.Mutex
	condition
}

type condition struct {
	failures [jobCount]error
	readable time.Time // since when the log has been
	position time.Time // when the first entry not yet applied was added; zero if there is none
	repairs  int

	rejected     int
	lastRejected time.Time
}

func newHealth(log *slog.Logger) *health {
	return &health{log: log, condition: condition{failures: [jobCount]error{beating: errConnecting}, position: time.Now()}}
}

// note records how a try at a job ended, and returns err. It logs a failure when
// it begins and when it ends, not each time.
func (h *health) note(ctx context.Context, j job, err error) error {
	if ctx.Err() != nil {
		return err // stopping is no failure
	}
	h.mu.Lock()
	before := h.failures[j]
	h.failures[j] = err
	if j == reading && (before != nil || h.readable.IsZero()) {
		h.readable = time.Now()
	}
	h.mu.Unlock()

	switch first := errors.Is(before, errConnecting); {
	case err != nil && (before == nil || first):
		h.log.Warn("cannot "+j.String(), "error", err)
	case first:
		h.log.Info("joined the cluster")
	case err == nil && before != nil:
		h.log.Info("can " + j.String() + " again")
	}
	return err
}

// reach sets the position in the log.
func (h *health) reach(position time.Time) {
	h.mu.Lock()
	defer h.mu.Unlock()
	h.position = position
}

// fallBehind notes that the log may be growing unseen.
func (h *health) fallBehind() {
	h.mu.Lock()
	defer h.mu.Unlock()
	if h.position.IsZero() {
		h.position = time.Now()
	}
}

func (h *health) lag() time.Duration {
	if position := h.snapshot().position; !position.IsZero() {
		return time.Since(position)
	}
	return 0
}

func (h *health) countRepair() {
	h.mu.Lock()
	defer h.mu.Unlock()
	h.repairs++
}

// reject counts an entry that could not be read, and logs the first of a spell.
func (h *health) reject(err error, added time.Time) {
	h.mu.Lock()
	begins := time.Since(added) < silentAfter && time.Since(h.lastRejected) >= silentAfter
	if h.rejected++; added.After(h.lastRejected) {
		h.lastRejected = added
	}
	h.mu.Unlock()
	if begins {
		h.log.Warn("ignoring entries in the cluster's log; give every host the same cluster key", "error", err)
	}
}

func (h *health) snapshot() condition {
	h.mu.Lock()
	defer h.mu.Unlock()
	return h.condition
}
