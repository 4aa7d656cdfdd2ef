package milter

import (
	"sync"
	"time"
)

// watchdog reports calls that take too long. All of them share one timer, which
// in steady traffic is set once per timeout: a timer for each message would
// wake a second thread each time.
type watchdog struct {
	mu      sync.Mutex
	watches map[*watch]struct{}
	timer   *time.Timer
	alarm   time.Time // when timer fires; zero if it is not set
}

// watch is one call. Overrun runs at the deadline and must not block.
type watch struct {
	deadline time.Time
	overrun  func()
}

func (w *watchdog) begin(c *watch) {
	w.mu.Lock()
	defer w.mu.Unlock()
	if w.watches == nil {
		w.watches = make(map[*watch]struct{})
	}
	w.watches[c] = struct{}{}
	w.wakeBy(c.deadline)
}

// end reports whether the call was in time. If not, its overrun has run.
func (w *watchdog) end(c *watch) bool {
	w.mu.Lock()
	defer w.mu.Unlock()
	_, inTime := w.watches[c]
	delete(w.watches, c)
	return inTime
}

func (w *watchdog) wakeBy(t time.Time) {
	switch {
	case w.timer == nil:
		w.timer = time.AfterFunc(time.Until(t), w.check)
	case w.alarm.IsZero() || t.Before(w.alarm):
		w.timer.Reset(time.Until(t))
	default:
		return
	}
	w.alarm = t
}

func (w *watchdog) check() {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.alarm = time.Time{}
	for c := range w.watches {
		if time.Now().Before(c.deadline) {
			w.wakeBy(c.deadline)
		} else {
			delete(w.watches, c)
			c.overrun()
		}
	}
}
