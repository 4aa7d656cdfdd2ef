package cluster

import (
	"context"
	"errors"
	"slices"
	"strconv"
	"sync"
	"time"
)

// memory is a Redis for tests, which can meddle with what it holds.
type memory struct {
	mu      sync.Mutex
	streams map[string][]entry
	expires map[string]time.Time
	lastID  int
	changed chan struct{} // closed and replaced on each append

	// meddle, if set, returns what is stored in place of a new entry.
	meddle func(stream string, data []byte) [][]byte

	peak  map[string]int // the most bytes in the log, and in any lane
	added map[string]int // all bytes ever added to the log, and to lanes
	lanes int
}

func newMemory() *memory {
	return &memory{
		streams: map[string][]entry{}, expires: map[string]time.Time{}, changed: make(chan struct{}),
		peak: map[string]int{}, added: map[string]int{},
	}
}

func (m *memory) with(f func()) {
	m.mu.Lock()
	defer m.mu.Unlock()
	f()
}

// flush loses everything, and starts the IDs again as a slower clock would.
func (m *memory) flush() { m.with(func() { clear(m.streams); m.lastID = 0 }) }

func (m *memory) figures() (peakLog, peakLane, laneBytes, lanes int) {
	m.mu.Lock()
	defer m.mu.Unlock()
	return m.peak[logStream], m.peak[lanePrefix], m.added[lanePrefix], m.lanes
}

// put appends to a stream. The caller holds m.mu.
func (m *memory) put(stream string, data []byte) string {
	stored, class := [][]byte{data}, stream[:min(len(stream), len(lanePrefix))]
	if m.meddle != nil {
		stored = m.meddle(stream, data)
	}
	for _, data := range stored {
		m.lastID++
		m.streams[stream] = append(m.streams[stream], entry{strconv.Itoa(m.lastID), data, time.Now()})
	}
	m.added[class] += len(data)
	if len(data) > 4<<10 {
		size := 0
		for _, e := range m.streams[stream] {
			size += len(e.data)
		}
		m.peak[class] = max(m.peak[class], size)
	}
	close(m.changed)
	m.changed = make(chan struct{})
	return strconv.Itoa(m.lastID)
}

// from returns the entries from an ID on, plus skip. The caller holds m.mu.
func (m *memory) from(stream, id string, skip int) []entry {
	number := func(id string) int { n, _ := strconv.Atoi(id); return n }
	i, _ := slices.BinarySearchFunc(m.streams[stream], number(id)+skip, func(e entry, n int) int { return number(e.id) - n })
	return m.streams[stream][i:]
}

// A link is one host's connection to a memory.
type link struct {
	*memory
	// These are guarded by mu.
	cut      bool
	deaf     bool          // what is added gets through, but the reply does not
	laneTime time.Duration // taken by each read of a lane
}

var errCut = errors.New("connection refused")

func (l *link) do(f func() error) error {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.cut {
		return errCut
	}
	for lane, at := range l.expires {
		if time.Now().After(at) {
			delete(l.streams, lane)
			delete(l.expires, lane)
		}
	}
	return f()
}

func (l *link) add(_ context.Context, data []byte, keep int) error {
	return l.do(func() error {
		l.put(logStream, data)
		log := l.streams[logStream]
		if l.streams[logStream] = log[max(0, len(log)-keep):]; l.deaf {
			return errCut
		}
		return nil
	})
}

func (l *link) read(ctx context.Context, stream, after string, count int) (entries []entry, err error) {
	var pause time.Duration
	if l.with(func() { pause = l.laneTime }); stream != logStream {
		time.Sleep(pause)
	}
	for timeout := time.After(readWait); ; {
		var changed chan struct{}
		err := l.do(func() error {
			entries, changed = l.from(stream, after, 1), l.changed
			entries = slices.Clone(entries[:min(count, len(entries))])
			return nil
		})
		if err != nil || len(entries) > 0 {
			return entries, err
		}
		select {
		case <-changed:
		case <-timeout:
			return nil, nil
		case <-ctx.Done():
			return nil, ctx.Err()
		}
	}
}

func (l *link) reaches(_ context.Context, id string) (found bool, err error) {
	err = l.do(func() error { found = len(l.from(logStream, id, 0)) > 0; return nil })
	return found, err
}

func (l *link) openLane(_ context.Context, lane string, data []byte) (id string, err error) {
	err = l.do(func() error {
		l.lanes++
		id, l.expires[lane] = l.put(lane, data), time.Now().Add(laneLife)
		return nil
	})
	return id, err
}

func (l *link) onLane(lane string, f func()) error {
	return l.do(func() error {
		if _, ok := l.streams[lane]; !ok {
			return errLaneGone
		}
		f()
		return nil
	})
}

func (l *link) extendLane(_ context.Context, lane string, data []byte) error {
	return l.onLane(lane, func() { l.put(lane, data) })
}

func (l *link) laneLength(_ context.Context, lane string) (n int, err error) {
	err = l.do(func() error { n = len(l.streams[lane]); return nil })
	return n, err
}

func (l *link) renewLane(_ context.Context, lane, id string) error {
	return l.onLane(lane, func() { l.streams[lane], l.expires[lane] = l.from(lane, id, 0), time.Now().Add(laneLife) })
}

func (l *link) closeLane(_ context.Context, lane string) error {
	return l.do(func() error { delete(l.streams, lane); return nil })
}

func (l *link) close() {}
