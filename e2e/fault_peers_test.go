//go:build e2e

package e2e

import (
	"encoding/binary"
	"errors"
	"io"
	"math/rand/v2"
	"net"
	"os"
	"strings"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	h "github.com/sought-milter/sought-milter/e2e/harness"
	"github.com/sought-milter/sought-milter/internal/mail/mta"
)

// dialPeers opens n bare connections to the daemon's milter port.
func dialPeers(t *testing.T, d *h.Daemon, n int) []net.Conn {
	t.Helper()
	peers := make([]net.Conn, n)
	for i := range peers {
		conn, err := net.Dial("tcp", strings.TrimPrefix(d.Address, "inet:"))
		h.Must(t, err)
		t.Cleanup(func() { _ = conn.Close() })
		peers[i] = conn
	}
	return peers
}

func TestFaultAThousandConnectionsAreAllServed(t *testing.T) {
	t.Parallel()
	d := trainedDaemon(t, h.DaemonOptions{})
	d.Learn("spam", novelMail(1, 0))
	conns := make([]*mta.Conn, 1000)
	for i := range conns {
		conn, err := mta.Dial(d.Address)
		h.Must(t, err)
		defer conn.Close()
		conns[i] = conn
	}

	start, results := time.Now(), make(chan error, len(conns))
	for i, conn := range conns {
		go func() {
			reply, err := conn.Send(envelopeTo(h.Alice, i), []byte(novelMail(uint64(1+i%2), i)))
			if status := reply.Header("X-Sought-Status"); err == nil && h.Verdict(status) != []string{"spam", "clean"}[i%2] {
				err = errors.New("a wrong verdict: " + status)
			}
			results <- err
		}()
	}
	for range conns {
		h.Must(t, <-results)
	}
	reportCost(t, "a message on each of 1,000 connections", time.Since(start), megabytes(d.PID(), "VmHWM"))
}

func TestFaultIdleSlowAndGarbledPeersAreDropped(t *testing.T) {
	t.Parallel()
	d := trainedDaemon(t, h.DaemonOptions{Config: "[limits]\nidle_timeout = '5s'\n"})
	files, start := openFiles(t, d.PID()), time.Now()
	peers, noise := dialPeers(t, d, 1000), rand.NewChaCha8([32]byte{})
	var slow []net.Conn
	for i, peer := range peers {
		var packet []byte
		switch i % 4 {
		case 0: // idle
		case 1: // a body chunk that never arrives whole
			packet, slow = append(binary.BigEndian.AppendUint32(nil, 65536), 'B'), append(slow, peer)
		case 2:
			packet = []byte("\xff\xff\xff\xffB")
		case 3:
			packet = make([]byte, 2000)
			_, _ = noise.Read(packet)
		}
		_, _ = peer.Write(packet) // the daemon may hang up at any point
	}
	go func() {
		for ; t.Context().Err() == nil; time.Sleep(200 * time.Millisecond) {
			for _, peer := range slow {
				_, _ = peer.Write([]byte{'x'})
			}
		}
	}()
	wantJudged(t, d, newHam(0), h.Alice, "clean")

	for i, peer := range peers {
		h.Must(t, peer.SetReadDeadline(time.Now().Add(h.Patience)))
		if _, err := io.Copy(io.Discard, peer); errors.Is(err, os.ErrDeadlineExceeded) {
			t.Fatalf("a peer of kind %d is never dropped", i%4)
		}
	}
	d.Await("its descriptors to be closed", func() bool { return openFiles(t, d.PID()) <= files })
	wantJudged(t, d, newHam(1), h.Alice, "clean")
	reportCost(t, "1,000 bad peers, with an idle timeout of 5 s", time.Since(start), megabytes(d.PID(), "VmHWM"))
}

func TestFaultTheDaemonOutlastsRunningOutOfDescriptors(t *testing.T) {
	t.Parallel()
	d := trainedDaemon(t, h.DaemonOptions{Config: h.TrapConfig})
	early, err := mta.Dial(d.Address)
	h.Must(t, err)
	defer early.Close()
	h.Must(t, unix.Prlimit(d.PID(), unix.RLIMIT_NOFILE, &unix.Rlimit{Cur: 40, Max: 40}, nil))
	peers := dialPeers(t, d, 60)
	d.AwaitLog("check the limit on open files")

	// A connection that it already has is served, and learned from.
	_, err = early.Send(envelopeTo(h.Trap, 1), []byte(novelMail(1, 0)))
	h.Must(t, err)
	status := d.Command("status") // waits its turn
	h.Must(t, status.Start())
	for _, peer := range peers {
		h.Must(t, peer.Close())
	}
	h.Must(t, status.Wait())
	d.Await("the sample", func() bool { return d.Status().Spam == 1 })
	wantJudged(t, d, novelMail(1, 1), h.Alice, "spam")
}
