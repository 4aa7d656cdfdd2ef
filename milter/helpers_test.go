package milter

import (
	"bytes"
	"context"
	"errors"
	"io"
	"log/slog"
	"net"
	"os"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/sought-milter/sought-milter/internal/mail/mta"
)

const (
	hello = "Subject: hello\r\n\r\nHello there.\r\n"
	// patience bounds a wait that only a bug can exhaust.
	patience = 30 * time.Second
)

func envelope() mta.Envelope {
	return mta.Envelope{Client: "192.0.2.7", Sender: "ann@example.net", QueueID: "Q1", Recipients: []string{"bob@example.org"}}
}

// fixture is a running Server that keeps what its Handler saw.
type fixture struct {
	testing.TB
	target string
	stop   func() error

	mu      sync.Mutex
	logged  bytes.Buffer
	last    Message
	skipped []string
	refused []Rejection

	lastSkipped string // its queue id and reason
}

func clean(context.Context, *Message) (Result, error) {
	return Result{Headers: []Header{{Name: "X-Sought-Status", Value: "clean"}}}, nil
}

func fixed(r Result) Handler {
	return func(context.Context, *Message) (Result, error) { return r, nil }
}

func start(t *testing.T, handler Handler, limits Limits) *fixture {
	t.Helper()
	ln, err := Listen("inet:127.0.0.1:0", 0, "")
	must(t, err)
	return startOn(t, ln, handler, func() Limits { return limits })
}

func startOn(t *testing.T, ln net.Listener, handler Handler, limits func() Limits) *fixture {
	t.Helper()
	f := &fixture{TB: t, target: ln.Addr().String()}
	f.stop = serve(t, ln, &Server{
		Limits: limits,
		Log:    slog.New(slog.NewTextHandler(f, nil)),
		Handler: func(ctx context.Context, m *Message) (Result, error) {
			f.mu.Lock()
			f.last = *m
			f.last.Raw = slices.Clone(m.Raw)
			f.mu.Unlock()
			return handler(ctx, m)
		},
		Skipped: func(reason string) {
			f.mu.Lock()
			defer f.mu.Unlock()
			f.skipped = append(f.skipped, reason)
		},
		SkippedMessage: func(queueID, reason string) {
			f.mu.Lock()
			defer f.mu.Unlock()
			f.lastSkipped = queueID + " " + reason
		},
		Rejected: func(r Rejection) {
			f.mu.Lock()
			defer f.mu.Unlock()
			if f.refused = append(f.refused, r); r.Recipient == "panic@x" {
				panic("oops")
			}
		},
	})
	return f
}

// serve runs s until the test ends or the returned function is called.
func serve(tb testing.TB, ln net.Listener, s *Server) (stop func() error) {
	tb.Helper()
	ctx, cancel := context.WithCancel(context.Background())
	done := make(chan error, 1)
	go func() { done <- s.Serve(ctx, ln) }()
	stop = sync.OnceValue(func() error {
		cancel()
		return <-done
	})
	tb.Cleanup(func() { must(tb, stop()) })
	return stop
}

func (f *fixture) Write(p []byte) (int, error) {
	f.mu.Lock()
	defer f.mu.Unlock()
	return f.logged.Write(p)
}

func (f *fixture) log() string {
	f.mu.Lock()
	defer f.mu.Unlock()
	return f.logged.String()
}

func (f *fixture) seen() Message {
	f.mu.Lock()
	defer f.mu.Unlock()
	return f.last
}

func (f *fixture) dial() *mta.Conn {
	f.Helper()
	c, err := mta.Dial("inet:" + f.target)
	must(f, err)
	f.Cleanup(func() { _ = c.Close() })
	return c
}

func send(tb testing.TB, c *mta.Conn, env mta.Envelope, raw string) mta.Reply {
	tb.Helper()
	reply, err := c.Send(env, []byte(raw))
	must(tb, err)
	return reply
}

// wantServing checks that a new connection gets a verdict.
func (f *fixture) wantServing() {
	f.Helper()
	if got := send(f, f.dial(), envelope(), hello).Header("X-Sought-Status"); got != "clean" {
		f.Errorf("status = %q, want clean", got)
	}
}

// peer writes packets one by one, as no well-behaved client would.
type peer struct {
	testing.TB
	net.Conn
}

const offerAll = "O\x00\x00\x00\x06\x00\x00\x01\xff\x00\x1f\xff\xff"

func (f *fixture) connect() peer {
	f.Helper()
	conn, err := net.Dial("tcp", f.target)
	must(f, err)
	f.Cleanup(func() { _ = conn.Close() })
	must(f, conn.SetDeadline(time.Now().Add(2*patience)))
	return peer{f, conn}
}

func (f *fixture) negotiated() peer {
	f.Helper()
	p := f.connect()
	p.send(offerAll)
	p.readUntil('O')
	return p
}

// packets frames commands, each a code and its data.
func packets(commands ...string) []byte {
	var out []byte
	for _, c := range commands {
		out = appendPacket(out, c[0], []byte(c[1:]))
	}
	return out
}

func (p peer) send(commands ...string) {
	p.Helper()
	_, err := p.Write(packets(commands...))
	must(p, err)
}

// readUntil returns the packets up to and including one with the given code.
func (p peer) readUntil(code byte) []string {
	p.Helper()
	var got []string
	for {
		var size [4]byte
		_, err := io.ReadFull(p, size[:])
		must(p, err)
		packet := make([]byte, int(size[2])<<8|int(size[3]))
		_, err = io.ReadFull(p, packet)
		must(p, err)
		if got = append(got, string(packet)); packet[0] == code {
			return got
		}
	}
}

// sync returns once the server has read all that was sent. DATA is answered.
func (p peer) sync() {
	p.Helper()
	p.send("T")
	p.readUntil('c')
}

func (p peer) wantClosed() {
	p.Helper()
	if _, err := io.Copy(io.Discard, p); errors.Is(err, os.ErrDeadlineExceeded) {
		p.Fatal("the server kept the connection open")
	}
}

func must(tb testing.TB, err error) {
	tb.Helper()
	if err != nil {
		tb.Fatal(err)
	}
}

func wantContains(tb testing.TB, got string, parts ...string) {
	tb.Helper()
	for _, part := range parts {
		if !strings.Contains(got, part) {
			tb.Errorf("%q is missing from %q", part, got)
		}
	}
}
