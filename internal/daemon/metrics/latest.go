package metrics

import (
	"sync"
	"time"

	"github.com/sought-milter/sought-milter/internal/daemon/service"
)

// patience is how long a scrape waits for a fresh status, which takes microseconds
// unless the store is held up: a scrape matters most just then.
const patience = 250 * time.Millisecond

// latest reads the status without waiting on the store. A status includes the
// store's size, and a writer that is growing the file holds up even readers.
type latest struct {
	read func() (service.Status, error)

	mu      sync.Mutex
	status  *service.Status
	reading chan struct{} // closed when the read in progress ends; nil without one
}

// get returns a fresh status, or else the last one, or else nil.
func (l *latest) get() *service.Status {
	l.mu.Lock()
	if l.reading == nil {
		l.reading = make(chan struct{})
		go l.refresh()
	}
	reading := l.reading
	l.mu.Unlock()

	select {
	case <-reading:
	case <-time.After(patience):
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.status
}

func (l *latest) refresh() {
	status, _ := l.read() // an error loses only the store's size, and sought_healthy tells of it
	l.mu.Lock()
	defer l.mu.Unlock()
	close(l.reading)
	l.status, l.reading = &status, nil
}
