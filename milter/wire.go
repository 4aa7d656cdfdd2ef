package milter

import (
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"sync/atomic"
	"time"

	gomilter "github.com/emersion/go-milter"
)

const (
	// readSize takes a usual message in one read, and is what an idle
	// connection costs. Longer packets pass through it in pieces.
	readSize = 16 << 10
	// writeSize is where output is sent without waiting for the rest, which
	// takes thousands of forged headers to remove.
	writeSize = 16 << 10
	// maxPacket is the largest packet that libmilter can be set to accept.
	maxPacket = 1 << 20
)

var errGarbage = errors.New("not the milter protocol")

// wire moves packets over one connection with few system calls. A packet is a
// 32-bit length, a code and data.
type wire struct {
	conn     net.Conn
	buffer   *[readSize]byte
	in       []byte // what is unread of buffer
	left     int    // bytes of the current packet not yet taken
	out      []byte // sent before the next read from the peer
	ack      func() // nil unless the kernel delays acknowledgements
	unacked  bool   // something was read since the last write
	deadline time.Time

	stopBy atomic.Pointer[time.Time] // set at shutdown
	idle   func() bool               // whether shutdown may hang up now
}

// next starts on the next packet and returns its code.
func (w *wire) next() (gomilter.Code, error) {
	for w.left > 0 {
		if _, err := w.take(); err != nil {
			return 0, err
		}
	}
	head, err := w.consume(5)
	if err != nil {
		return 0, err
	}
	size := binary.BigEndian.Uint32(head)
	if size == 0 || size > maxPacket {
		return 0, fmt.Errorf("%w: a packet of %d bytes", errGarbage, size)
	}
	w.left = int(size) - 1
	return gomilter.Code(head[4]), nil
}

// take returns the packet's data, or its next readSize bytes. They are valid
// until the next call.
func (w *wire) take() ([]byte, error) {
	data, err := w.consume(min(w.left, readSize))
	w.left -= len(data)
	return data, err
}

// consume returns the next n bytes, which must fit the buffer.
func (w *wire) consume(n int) ([]byte, error) {
	for len(w.in) < n {
		kept := copy(w.buffer[:], w.in)
		added, err := w.read(w.buffer[kept:])
		w.in = w.buffer[:kept+added]
		if err != nil && len(w.in) < n {
			return nil, err
		}
	}
	data := w.in[:n]
	w.in = w.in[n:]
	return data, nil
}

// read waits for input. The MTA may be waiting on us, so output goes first.
func (w *wire) read(p []byte) (int, error) {
	if err := w.flush(); err != nil {
		return 0, err
	}
	if w.unacked && w.ack != nil {
		w.ack()
	}
	w.unacked = true
	for {
		stopBy := w.stopBy.Load()
		if stopBy != nil {
			if w.idle() {
				return 0, io.EOF
			}
			_ = w.conn.SetReadDeadline(*stopBy)
		}
		n, err := w.conn.Read(p)
		interrupted := errors.Is(err, os.ErrDeadlineExceeded) && w.stopBy.Load() != nil
		if !interrupted || stopBy != nil && time.Now().After(*stopBy) {
			return n, err
		}
	}
}

// stop makes reads end: at once between messages, else by the given time. It
// may be called from any goroutine.
func (w *wire) stop(by time.Time) {
	w.stopBy.Store(&by)
	_ = w.conn.SetReadDeadline(time.Now()) // wakes read to look at stopBy
}

// allow gives the peer at least d from now. The deadline overshoots by an
// eighth, so that it need not be moved for every packet.
func (w *wire) allow(d time.Duration) {
	if left := time.Until(w.deadline); left < d || left > d+d/8 {
		w.deadline = time.Now().Add(d + d/8)
		_ = w.conn.SetDeadline(w.deadline)
	}
}

// put queues a packet for the peer.
func (w *wire) put(code byte, data []byte) { w.out = appendPacket(w.out, code, data) }

func (w *wire) flush() error {
	if len(w.out) == 0 {
		return nil
	}
	_, err := w.conn.Write(w.out)
	w.out, w.unacked = w.out[:0], false
	return err
}

func appendPacket(dst []byte, code byte, data []byte) []byte {
	dst = binary.BigEndian.AppendUint32(dst, uint32(len(data)+1))
	return append(append(dst, code), data...)
}
