// Package logqueue stands between the log and where it goes, so that mail never
// waits for a slow disk or a stalled journal.
//
// A line is passed on at once. Lines that follow closely go out together, which
// spares a busy server a system call for each message. When the destination
// falls too far behind, lines are dropped and counted.
package logqueue

import (
	"io"
	"sync"
	"time"
)

const (
	// pace is the least time between writes, and so the most that a crash loses.
	pace = 100 * time.Millisecond

	// maxQueued is the memory for a stall: the lines of about 25,000 messages.
	maxQueued = 4 << 20

	// closeWait is how long a stalled destination may hold up the exit.
	closeWait = 2 * time.Second
)

// A Queue is an io.Writer that never blocks. It is safe for concurrent use.
type Queue struct {
	// Lost, if set before the first Write, is told how many lines were dropped
	// once the destination takes lines again. It may log.
	Lost func(lines int)

	wake, done chan struct{}

	mu      sync.Mutex
	queued  []byte
	dropped int
	closed  bool
}

// New returns a Queue that writes to out until it is closed.
func New(out io.Writer) *Queue {
	q := &Queue{wake: make(chan struct{}, 1), done: make(chan struct{})}
	go q.run(out)
	return q
}

// Write queues one whole line, or drops it. It never fails.
func (q *Queue) Write(line []byte) (int, error) {
	q.mu.Lock()
	defer q.mu.Unlock()
	if len(q.queued) >= maxQueued {
		q.dropped++
	} else {
		q.queued = append(q.queued, line...)
	}
	q.signal()
	return len(line), nil
}

// Close waits for the queued lines to be written, but not for long.
func (q *Queue) Close() {
	q.mu.Lock()
	q.closed = true
	q.signal()
	q.mu.Unlock()
	select {
	case <-q.done:
	case <-time.After(closeWait):
	}
}

func (q *Queue) signal() {
	select {
	case q.wake <- struct{}{}:
	default:
	}
}

func (q *Queue) run(out io.Writer) {
	defer close(q.done)
	var lines []byte
	var last time.Time
	for range q.wake {
		time.Sleep(pace - time.Since(last))
		last = time.Now()

		q.mu.Lock()
		dropped, closed := q.dropped, q.closed
		lines, q.queued, q.dropped = q.queued, lines[:0], 0
		q.mu.Unlock()

		if len(lines) > 0 {
			_, _ = out.Write(lines) // there is nowhere to report a failure
		}
		if dropped > 0 && q.Lost != nil {
			q.Lost(dropped)
		} else if closed {
			return
		}
	}
}
