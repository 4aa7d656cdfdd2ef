package milter

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"sync"
	"time"

	"github.com/sought-milter/sought-milter/internal/base/pool"
)

const (
	// drainTime is how long a message may still take to arrive at shutdown.
	// Longer spares more slow uploads, but new mail goes unjudged meanwhile.
	drainTime = 5 * time.Second
	// acceptPause is the wait for a file descriptor to come free.
	acceptPause = 50 * time.Millisecond
	// warnEvery keeps a fault that every connection meets from flooding the log.
	warnEvery = 10 * time.Second
)

// Server serves the milter protocol. Set its fields before calling Serve.
type Server struct {
	Handler Handler
	// Limits is asked for each connection and message, so that a change
	// applies at once. Nil means the defaults.
	Limits func() Limits
	// Log gets a line for each skipped message, and faults of connections.
	// Nil means [slog.Default].
	Log *slog.Logger
	// Skipped, if set, is told the reason for each skipped message.
	Skipped func(reason string)
	// SkippedMessage is Skipped with the message's queue id, which may be empty.
	SkippedMessage func(queueID, reason string)
	// Favoured, if set, picks the recipients whose mail is kept whole even
	// while other large mail has taken all the memory.
	Favoured func(recipient string) bool
	// Rejected, if set, is told of each recipient that the MTA itself refused,
	// whether or not a message follows. It is called from many goroutines at
	// once and must not block. It needs version 6 of the protocol.
	Rejected func(Rejection)
}

// service is the state of one call to Serve.
type service struct {
	*Server
	log      *slog.Logger
	memory   budget
	watchdog watchdog
	buffers  pool.Pool[[readSize]byte]
	running  sync.WaitGroup

	mu       sync.Mutex
	sessions map[*session]struct{}
	warned   map[string]time.Time
}

// Serve answers connections on ln until ctx ends. It then closes ln and the
// idle connections, gives messages in flight a few seconds to finish, and
// returns nil. It returns an error only if ln is closed by someone else.
func (s *Server) Serve(ctx context.Context, ln net.Listener) error {
	svc := &service{
		Server:   s,
		log:      s.Log,
		sessions: make(map[*session]struct{}),
		warned:   make(map[string]time.Time),
	}
	if svc.log == nil {
		svc.log = slog.Default()
	}
	defer svc.drain()
	defer ln.Close()
	defer context.AfterFunc(ctx, func() { _ = ln.Close() })()

	// The library's own loop gives up for good on the first EMFILE.
	for {
		conn, err := ln.Accept()
		switch {
		case err == nil:
			svc.admit(context.WithoutCancel(ctx), conn)
		case ctx.Err() != nil:
			return nil
		case errors.Is(err, net.ErrClosed):
			return fmt.Errorf("accept on %s: %w", ln.Addr(), err)
		default:
			svc.warn("cannot accept milter connections; check the limit on open files", slog.Any("error", err))
			time.Sleep(acceptPause)
		}
	}
}

func (s *service) limits() Limits {
	if s.Limits == nil {
		return Limits{}.withDefaults()
	}
	return s.Limits().withDefaults()
}

// admit starts a session on conn, or closes conn if there is no room. The MTA
// then goes on without us, which is better than making it wait.
func (s *service) admit(ctx context.Context, conn net.Conn) {
	limits := s.limits()
	s.mu.Lock()
	full := len(s.sessions) >= limits.MaxConnections
	if full && !s.evict() {
		_ = conn.Close()
	} else {
		session := newSession(ctx, s, conn, limits)
		s.sessions[session] = struct{}{}
		s.running.Add(1)
		session.start(nil)
	}
	s.mu.Unlock()
	if full {
		s.warn("milter connection dropped; raise the connection limit", slog.Int("limit", limits.MaxConnections))
	}
}

// evict closes the connection that has gone longest without a message, so that
// silent peers cannot lock the MTA out. It reports whether any was idle.
func (s *service) evict() bool {
	var oldest *session
	var since int64
	for session := range s.sessions {
		if t := session.idleSince.Load(); t != 0 && (oldest == nil || t < since) {
			oldest, since = session, t
		}
	}
	if oldest == nil {
		return false
	}
	delete(s.sessions, oldest)
	_ = oldest.wire.conn.Close()
	return true
}

func (s *service) remove(session *session) {
	s.mu.Lock()
	delete(s.sessions, session)
	s.mu.Unlock()
	s.running.Done()
}

// drain ends every session and waits for them.
func (s *service) drain() {
	each := func(do func(*wire)) {
		s.mu.Lock()
		defer s.mu.Unlock()
		for session := range s.sessions {
			do(&session.wire)
		}
	}
	by := time.Now().Add(drainTime)
	each(func(w *wire) { w.stop(by) })
	// Reads end by themselves; this is for a peer that does not take its reply.
	force := time.AfterFunc(drainTime+s.limits().MessageTimeout+time.Second, func() {
		each(func(w *wire) { _ = w.conn.Close() })
	})
	defer force.Stop()
	s.running.Wait()
}

// warn logs a fault, unless it was logged a moment ago.
func (s *service) warn(msg string, attrs ...slog.Attr) {
	s.mu.Lock()
	due := time.Since(s.warned[msg]) >= warnEvery
	if due {
		s.warned[msg] = time.Now()
	}
	s.mu.Unlock()
	if due {
		s.log.LogAttrs(context.Background(), slog.LevelWarn, msg, attrs...)
	}
}
