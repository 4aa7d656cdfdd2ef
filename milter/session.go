package milter

import (
	"context"
	"errors"
	"log/slog"
	"net"
	"net/netip"
	"os"
	"sync/atomic"
	"time"

	gomilter "github.com/emersion/go-milter"
)

// session is one connection from the MTA. It implements go-milter's callbacks
// for the steps of a mail transaction; commands.go has the other packets.
type session struct {
	gomilter.NoOpMilter
	ctx    context.Context // go-milter's callbacks take none
	svc    *service
	wire   wire
	limits Limits

	library *libraryConn
	overran bool // the Handler is late with the message in flight

	negotiated bool
	actions    gomilter.OptAction
	protocol   gomilter.OptProtocol

	client netip.Addr
	local  bool
	// Macros come ahead of the MAIL command that starts a draft.
	queueID, login string
	route          route

	draft     *draft       // nil between messages
	idleSince atomic.Int64 // Unix nanoseconds; zero during a message
}

func newSession(ctx context.Context, svc *service, conn net.Conn, limits Limits) *session {
	s := &session{ctx: ctx, svc: svc, limits: limits}
	s.idleSince.Store(time.Now().UnixNano())
	w := &s.wire
	w.conn, w.ack, w.buffer = conn, quickAck(conn), svc.buffers.Get()
	w.idle = func() bool { return s.draft == nil }
	return s
}

// close ends the session. Err is what ended it, or nil after a goodbye.
func (s *session) close(err error) {
	switch {
	case errors.Is(err, errGarbage):
		s.svc.warn("milter connection closed on bad input; only an MTA should connect here",
			slog.Any("peer", s.wire.conn.RemoteAddr()), slog.Any("error", err))
	case errors.Is(err, os.ErrDeadlineExceeded):
		s.svc.warn("milter connection timed out",
			slog.Any("peer", s.wire.conn.RemoteAddr()), slog.String("queue_id", s.queueID))
	}
	_ = s.wire.flush()
	_ = s.wire.conn.Close()
	s.endMessage()
	s.svc.buffers.Put(s.wire.buffer)
	s.svc.remove(s)
}

// message returns the message in flight, starting one if need be.
func (s *session) message() *draft {
	if s.draft == nil {
		s.limits = s.svc.limits()
		s.draft = s.svc.memory.newDraft(s.limits.MaxBytes)
		s.idleSince.Store(0)
	}
	return s.draft
}

func (s *session) endMessage() {
	s.queueID, s.login = "", ""
	if s.draft != nil {
		s.draft.release()
		s.draft = nil
		s.idleSince.Store(time.Now().UnixNano())
	}
}

// proceed answers a step unless the MTA agreed not to wait for that. A stray
// answer would shift every later verdict onto the wrong message.
func (s *session) proceed(noReply gomilter.OptProtocol) {
	if s.protocol&noReply == 0 {
		s.wire.put(byte(gomilter.ActContinue), nil)
	}
}

// MailFrom starts afresh, since Sendmail sends no abort between messages.
func (s *session) MailFrom(from string, _ *gomilter.Modifier) (gomilter.Response, error) {
	if s.draft != nil {
		s.draft.release()
		s.draft = nil
	}
	s.message().sender = normalize(from)
	s.proceed(gomilter.OptNoMailReply)
	return nil, nil
}

func (s *session) RcptTo(to string, _ *gomilter.Modifier) (gomilter.Response, error) {
	if r := s.route; r.failed && r.rejects(normalize(to)) {
		s.reject(normalize(to), r)
	} else {
		d := s.message()
		d.addRecipient(to)
		d.favoured = d.favoured || s.svc.Favoured != nil && s.svc.Favoured(normalize(to))
	}
	s.route = route{}
	s.proceed(gomilter.OptNoRcptReply)
	return nil, nil
}

// Body is the end of the message, the only step at which it can be changed.
func (s *session) Body(m *gomilter.Modifier) (gomilter.Response, error) {
	d, library := s.message(), s.library
	result, inTime := s.judge(d)
	if !inTime {
		library.err = errReplaced
		return nil, nil
	}
	defer s.endMessage()
	s.wire.allow(s.limits.IdleTimeout)
	return nil, s.answer(m, d, result)
}

func (s *session) Abort(*gomilter.Modifier) error {
	s.endMessage()
	return nil
}
