package milter

import (
	"sync/atomic"

	"github.com/sought-milter/sought-milter/internal/base/pool"
)

const (
	// sharedBytes is the memory for all messages in flight. More keeps more
	// big messages whole at once; the collector makes it cost about double.
	sharedBytes = 48 << 20
	// reservedBytes is kept for messages up to mediumBytes, and as much again for those up to pooledBytes.
	reservedBytes = 12 << 20
	mediumBytes   = 2 << 20
	// ownBytes is what each message may use beyond that, so that small mail
	// is still judged whole while big mail has taken everything.
	ownBytes = 32 << 10
	// pooledBytes is the largest buffer kept for another message.
	pooledBytes = 256 << 10
)

// budget accounts for the memory of messages in flight.
type budget struct {
	used    atomic.Int64
	buffers pool.Pool[[]byte]
}

// take claims n bytes if the total then stays within limit.
func (b *budget) take(n, limit int) bool {
	if b.used.Add(int64(n)) > int64(limit) {
		b.give(n)
		return false
	}
	return true
}

func (b *budget) give(n int) { b.used.Add(-int64(n)) }

func (b *budget) newDraft(maxBytes int) *draft {
	d := &draft{budget: b, maxBytes: maxBytes}
	d.holders.Store(1)
	return d
}

// limit is the budget as a message of that size sees it. There is always room for two of the biggest
// that the admin allows. Smaller mail and reports have reserves that large mail cannot take.
func (d *draft) limit(size int) int {
	limit := max(sharedBytes, 2*d.maxBytes)
	switch {
	case d.favoured:
		return limit + 2*reservedBytes + 2*d.maxBytes
	case size <= pooledBytes:
		return limit + 2*reservedBytes
	case size <= mediumBytes:
		return limit + reservedBytes
	default:
		return limit
	}
}

// grow makes room for size bytes of content, if the budget allows.
func (d *draft) grow(size int) {
	if d.raw == nil {
		d.raw = d.borrow()
	}
	if size <= cap(d.raw) {
		return
	}
	size = min(max(size, 2*cap(d.raw)), d.maxBytes)
	if extra := size - cap(d.raw); d.budget.take(extra, d.limit(size)) {
		d.charged += extra
		d.raw = append(make([]byte, 0, size), d.raw...)
	}
}

// borrow returns an empty buffer of at least ownBytes.
func (d *draft) borrow() []byte {
	if buf := d.budget.buffers.Get(); *buf != nil {
		if extra := cap(*buf) - ownBytes; d.budget.take(extra, d.limit(pooledBytes)) {
			d.charged += extra
			return (*buf)[:0]
		}
	}
	return make([]byte, 0, ownBytes)
}

// remember accounts for a recipient or a header's name, and reports whether
// there is room for it. These cannot be cut, so they may overdraw the budget.
func (d *draft) remember(s string) bool {
	const overhead = 48 // of a map or slice entry
	n := len(s) + overhead
	if d.listed += n; d.listed <= ownBytes/4 {
		return true
	}
	if !d.budget.take(n, d.limit(0)+sharedBytes/2) {
		d.overloaded = true
		return false
	}
	d.charged += n
	return true
}

// release gives the memory back once both the session and the Handler, which
// can outlast it, have let go.
func (d *draft) release() {
	if d.holders.Add(-1) > 0 {
		return
	}
	d.budget.give(d.charged)
	if raw := d.raw; raw != nil && cap(raw) <= pooledBytes {
		d.budget.buffers.Put(&raw)
	}
}
