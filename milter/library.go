package milter

import (
	"errors"
	"io"
	"net"

	gomilter "github.com/emersion/go-milter"
)

// errReplaced ends a go-milter goroutine whose connection has gone to another.
var errReplaced = errors.New("replaced")

// start hands the connection to a new go-milter goroutine, which reads the given
// packet first. Each gets a server of its own, because a shared one replaces the
// session after every verdict.
func (s *session) start(packet []byte) {
	s.library = &libraryConn{Conn: s.wire.conn, session: s, packet: packet}
	server := gomilter.Server{NewMilter: func() gomilter.Milter { return s }}
	_ = server.Serve(&oneShot{conn: s.library})
}

// oneShot is a listener that yields a single connection.
type oneShot struct{ conn net.Conn }

func (l *oneShot) Accept() (net.Conn, error) {
	conn := l.conn
	if conn == nil {
		return nil, net.ErrClosed
	}
	l.conn = nil
	return conn, nil
}

func (*oneShot) Close() error   { return nil }
func (*oneShot) Addr() net.Addr { return nil }

// libraryConn is the connection as go-milter sees it: whole, valid packets of
// the kinds that the session leaves to it, and then a clean end. The library
// so never meets an error, which it would print through package log.
type libraryConn struct {
	net.Conn
	session *session
	packet  []byte
	offset  int   // how much of packet the library has read
	err     error // what ended the connection
}

func (c *libraryConn) Read(p []byte) (int, error) {
	if c.offset == len(c.packet) && c.err == nil {
		c.packet, c.err = c.session.nextCommand(c.packet[:0])
		c.offset = 0
	}
	if c.err != nil {
		return 0, io.EOF
	}
	n := copy(p, c.packet[c.offset:])
	c.offset += n
	return n, nil
}

// Write collects packets, so that a whole answer leaves in one system call.
func (c *libraryConn) Write(p []byte) (int, error) {
	if c.err == nil {
		w := &c.session.wire
		if w.out = append(w.out, p...); len(w.out) >= writeSize {
			c.err = w.flush()
		}
	}
	return len(p), nil
}

func (c *libraryConn) Close() error {
	if !errors.Is(c.err, errReplaced) {
		c.session.close(c.err)
	}
	return nil
}
