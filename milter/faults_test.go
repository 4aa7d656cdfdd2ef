package milter

import (
	"bytes"
	"context"
	"fmt"
	"log"
	"log/slog"
	"math/rand/v2"
	"net"
	"os"
	"runtime"
	"slices"
	"strings"
	"sync/atomic"
	"syscall"
	"testing"
	"time"
)

func TestGarbageClosesOnlyItsConnection(t *testing.T) {
	var stdlog bytes.Buffer
	defer log.SetOutput(log.Writer())
	log.SetOutput(&stdlog)

	f := start(t, clean, Limits{})
	for _, garbage := range [][]byte{
		[]byte("GET / HTTP/1.1\r\n\r\n"),
		make([]byte, 8),
		packets("M<a@x>\x00"),
		packets("O\x00"),
		packets(offerAll, "Zzz"),
		append(packets(offerAll, "M<>\x00"), "\xff\xff\xff\xffB"...),
	} {
		p := f.connect()
		_, err := p.Write(garbage)
		must(t, err)
		p.wantClosed()
	}
	f.wantServing()
	must(t, f.stop())
	if got := f.log(); strings.Count(got, "\n") != 1 || !strings.Contains(got, "bad input") || stdlog.Len() > 0 {
		t.Errorf("want one warning and nothing else; got %q and %q", got, &stdlog)
	}
}

func TestRandomCommandsBreakNothing(t *testing.T) {
	var stdlog bytes.Buffer // where go-milter reports the panics it recovers
	defer log.SetOutput(log.Writer())
	log.SetOutput(&stdlog)

	const codes = "ODCHMRLLNBEATUK"
	pieces := []string{"\x00", "\x00", "4", "6", "M", "i", "X-Sought", "\n", "<", "@", "\"", "\xff", offerAll[1:]}
	f := start(t, fixed(Result{Drop: []int{0}}), Limits{MaxBytes: 20})
	rng := rand.New(rand.NewPCG(1, 2))
	for range 200 {
		commands := []string{offerAll}
		for range 50 {
			c := string(codes[rng.IntN(len(codes))])
			for range rng.IntN(6) {
				c += pieces[rng.IntN(len(pieces))]
			}
			commands = append(commands, c)
		}
		p := f.connect()
		p.send(append(commands, "Q")...)
		p.wantClosed()
	}
	must(t, f.stop())
	if stdlog.Len() > 0 || len(f.skipped) > 0 {
		t.Errorf("skipped %q and logged %q", f.skipped, &stdlog)
	}
}

func TestIdleAndSlowPeersTimeOut(t *testing.T) {
	tests := map[string]struct{ first, drip []byte }{
		"silent":             {},
		"idle":               {first: packets(offerAll)},
		"idle in a message":  {first: packets(offerAll, "M<>\x00", "Bx")},
		"a byte at a time":   {append(packets(offerAll), "\x00\x01\x00\x00D"...), []byte("x")},
		"a packet at a time": {packets(offerAll, "M<>\x00"), packets("Bx")},
	}
	for name, tt := range tests {
		t.Run(name, func(t *testing.T) {
			f := start(t, clean, Limits{IdleTimeout: 50 * time.Millisecond})
			p := f.connect()
			go func() {
				for _, err := p.Write(tt.first); err == nil; _, err = p.Write(tt.drip) {
					time.Sleep(5 * time.Millisecond)
				}
			}()
			p.wantClosed()
			wantContains(t, f.log(), "timed out")
		})
	}
}

func TestPeerThatNeverReadsTimesOut(t *testing.T) {
	client, server := net.Pipe()
	defer client.Close()
	f := startOn(t, &pipeListener{conn: server, closed: make(chan struct{})}, clean,
		func() Limits { return Limits{IdleTimeout: 50 * time.Millisecond} })
	for err := error(nil); err == nil; {
		_, err = client.Write(packets(offerAll))
	}
	wantContains(t, f.log(), "timed out")
}

// pipeListener yields one connection, which unlike a socket has no buffer.
type pipeListener struct {
	conn   net.Conn
	closed chan struct{}
	once   atomic.Bool
}

func (l *pipeListener) Accept() (net.Conn, error) {
	if conn := l.conn; conn != nil {
		l.conn = nil
		return conn, nil
	}
	<-l.closed
	return nil, net.ErrClosed
}

func (l *pipeListener) Close() error {
	if !l.once.Swap(true) {
		close(l.closed)
	}
	return nil
}

func (*pipeListener) Addr() net.Addr { return &net.UnixAddr{} }

func TestConnectionLimit(t *testing.T) {
	f := start(t, clean, Limits{MaxConnections: 2})
	busy := f.negotiated()
	busy.send("M<>\x00")
	busy.sync()
	idle := f.negotiated()

	next := f.negotiated()
	idle.wantClosed()
	next.send("M<>\x00")
	next.sync()

	f.connect().wantClosed() // both are busy now
	busy.send("E")
	busy.readUntil('a')
	wantContains(t, f.log(), "raise the connection limit")
}

// starvedListener fails as accept does when the process has no descriptors left.
type starvedListener struct {
	net.Listener
	failures int
}

func (l *starvedListener) Accept() (net.Conn, error) {
	if l.failures--; l.failures >= 0 {
		return nil, &net.OpError{Op: "accept", Err: os.NewSyscallError("accept4", syscall.EMFILE)}
	}
	return l.Listener.Accept()
}

func TestServingResumesAfterRunningOutOfDescriptors(t *testing.T) {
	ln, err := Listen("inet:127.0.0.1:0", 0, "")
	must(t, err)
	f := startOn(t, &starvedListener{ln, 3}, clean, nil)
	f.wantServing()
	if got := f.log(); strings.Count(got, "too many open files") != 1 {
		t.Errorf("want one warning, got %q", got)
	}
}

func liveHeap() int {
	runtime.GC()
	runtime.GC() // the second empties the pools
	var stats runtime.MemStats
	runtime.ReadMemStats(&stats)
	return int(stats.HeapAlloc)
}

func TestAThousandBigMessagesShareOneBudget(t *testing.T) {
	const connections = 1000
	chunk := "B" + strings.Repeat("x", 60_000)
	content := packets(slices.Concat([]string{"M<>\x00"}, slices.Repeat([]string{chunk}, 5))...)
	f := start(t, clean, Limits{})
	before := liveHeap()
	var peers []peer
	for range connections {
		p := f.negotiated()
		_, err := p.Write(content)
		must(t, err)
		p.sync()
		peers = append(peers, p)
	}
	bound := sharedBytes + 2*reservedBytes + connections*(ownBytes+readSize+8<<10)
	if used := liveHeap() - before; used > bound {
		t.Errorf("%d MB in flight take %d MB, want at most %d", connections*len(content)>>20, used>>20, bound>>20)
	}

	f.wantServing()
	if f.seen().Cut {
		t.Error("a small message was cut")
	}
	for i, p := range slices.Backward(peers) {
		p.send("E")
		p.readUntil('a')
		if cut := f.seen().Cut; i == 0 && cut || i == connections-1 && !cut {
			t.Errorf("message %d: cut = %v", i, cut)
		}
	}
	send(t, f.dial(), envelope(), "\n"+strings.Repeat("x", 5<<20))
	if f.seen().Cut {
		t.Error("the budget was not given back")
	}
}

func TestEndlessRecipientsAreSkippedNotDiscarded(t *testing.T) {
	f := start(t, fixed(Result{Action: Discard}), Limits{})
	p := f.negotiated()
	p.send("M<>\x00")
	for range 2 * sharedBytes / 16_000 {
		p.send("R" + strings.Repeat("x", 16_000))
	}
	p.send("LX-Sought-Flag\x00YES\x00", "E")
	wantContains(t, fmt.Sprint(p.readUntil('a')), "x-sought-flag", "skipped, reason=overload")
}

func TestShutdownFinishesMessagesInFlight(t *testing.T) {
	entered, release := make(chan struct{}, 2), make(chan struct{})
	f := start(t, func(ctx context.Context, _ *Message) (Result, error) {
		entered <- struct{}{}
		<-release
		return Result{Headers: []Header{{Name: "X-Sought-Status", Value: "clean"}}}, ctx.Err()
	}, Limits{MessageTimeout: patience})
	idle, arriving, judged := f.negotiated(), f.negotiated(), f.negotiated()
	arriving.send("M<>\x00")
	arriving.sync()
	judged.send("M<>\x00", "E")
	<-entered

	stopped := make(chan error)
	go func() { stopped <- f.stop() }()
	idle.wantClosed()
	arriving.send("E")
	close(release)
	for _, p := range []peer{arriving, judged} {
		wantContains(t, p.readUntil('a')[0], "clean")
		p.wantClosed()
	}
	must(t, <-stopped)
}

func TestShutdownDoesNotWaitForAStalledMessage(t *testing.T) {
	t.Parallel()
	f := start(t, clean, Limits{})
	p := f.negotiated()
	p.send("M<>\x00")
	p.sync()
	must(t, f.stop())
	p.wantClosed()
}

func TestServeReportsAListenerClosedUnderIt(t *testing.T) {
	ln, err := Listen("inet:127.0.0.1:0", 0, "")
	must(t, err)
	must(t, ln.Close())
	s := Server{Handler: clean, Log: slog.New(slog.DiscardHandler)}
	if err := s.Serve(t.Context(), ln); err == nil {
		t.Error("Serve returned nil")
	}
}
