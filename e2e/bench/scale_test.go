//go:build e2e

package bench

import (
	"fmt"
	"path/filepath"
	"strings"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	h "github.com/sought-milter/sought-milter/e2e/harness"
	"github.com/sought-milter/sought-milter/internal/mail/mta"
)

// The default limits on samples.
const fullSpam, fullHam = 20_000, 100_000

// mineByHand keeps the daemon's own mining out of the measurements.
const mineByHand = "[mining]\nevery = '1d'\n"

// A site is a daemon with synthetic samples, and what it cost.
type site struct {
	*h.Daemon
	learn, ready, mine time.Duration
	resident, peak     float64 // MB: after a mining run, and during start and that run
}

func newSite(b *testing.B, f *forge, spam, ham, length int) site {
	b.Helper()
	s := site{Daemon: h.StartDaemon(b, h.DaemonOptions{Config: mineByHand})}
	hamBox, spamBox := f.hamBox(ham, length), f.spamBox(spam, length)
	s.learn = timed(func() {
		s.Run("learn", "--ham", hamBox)
		s.Run("learn", "--spam", "--force", spamBox)
	})
	s.Run("mine")
	s.Stop()

	s.ready = timed(s.Start)
	s.mine = timed(func() { s.Run("mine") })
	s.resident, s.peak = megabytes(s.PID(), resident), megabytes(s.PID(), peakResident)
	return s
}

func (s site) report(b *testing.B, name string) {
	b.Helper()
	b.Logf("%s: %+v; learned in %.2f s, ready in %.2f s, mined in %.2f s; %.0f MB resident, %.0f MB at its peak",
		name, s.Status(), s.learn.Seconds(), s.ready.Seconds(), s.mine.Seconds(), s.resident, s.peak)
}

func (s site) compare(b *testing.B, usual site) {
	b.Helper()
	b.ReportMetric(ratio(s.learn, usual.learn), "learn-times")
	b.ReportMetric(ratio(s.mine, usual.mine), "mine-times")
	b.ReportMetric(ratio(s.peak, usual.peak), "memory-times")
}

// BenchmarkSpeedSamples sets a full store beside one with a tenth of the samples,
// and so of the rules.
func BenchmarkSpeedSamples(b *testing.B) {
	once(b)
	f := newForge(b)
	tenth, full := newSite(b, f, fullSpam/10, fullHam/10, 1), newSite(b, f, fullSpam, fullHam, 1)
	tenth.report(b, "tenth")
	full.report(b, "full")
	full.compare(b, tenth)

	_, sent := halves(readCorpus(b, "spamassassin"))
	small, large := cpuPerMessage(b, sent, turn, server{tenth.Address, []*h.Process{tenth.Process}, nil}, server{full.Address, []*h.Process{full.Process}, nil})
	b.ReportMetric(ratio(large, small), "scan-times")
	b.ReportMetric(megabytes(full.PID(), resident), "scanning-MB")
}

// BenchmarkSpeedLength sets messages of ten times the usual length beside usual ones.
func BenchmarkSpeedLength(b *testing.B) {
	once(b)
	f := newForge(b)
	usual, long := newSite(b, f, fullSpam/10, fullHam/10, 1), newSite(b, f, fullSpam/10, fullHam/10, 10)
	usual.report(b, "usual")
	long.report(b, "long")
	long.compare(b, usual)
}

// BenchmarkSpeedLatency gives the 99th percentile of the time for a verdict while
// a full daemon does other work, beside the same when it is idle.
func BenchmarkSpeedLatency(b *testing.B) {
	once(b)
	f := newForge(b)
	s := newSite(b, f, fullSpam, fullHam, 1)
	more, backup := f.hamBox(fullHam/5, 1), filepath.Join(h.TempDir(b), "backup")
	_, sent := halves(readCorpus(b, "spamassassin"))
	keepHam := func(n int) {
		h.WriteFile(b, s.ConfigFile, fmt.Sprintf("%s[samples]\nmax_ham = %d\n", mineByHand, n))
		s.Signal(syscall.SIGHUP)
	}
	keepHam(2 * fullHam)

	idle := slowestWhile(b, s.Address, sent, func() { time.Sleep(10 * time.Second) })
	b.ReportMetric(micros(idle), "idle-µs")
	during := func(name string, work func()) {
		b.ReportMetric(ratio(slowestWhile(b, s.Address, sent, work), idle), name+"-times")
	}
	during("mining", func() { s.Run("mine") })
	during("import", func() { s.Run("learn", "--ham", more) })
	during("backup", func() { s.Run("backup", backup) })
	during("expiry", func() {
		keepHam(fullHam / 2)
		for s.Status().Ham > fullHam/2 {
			s.Learn("ham", h.Ham(0)) // learning ends with expiry
		}
	})
}

// slowestWhile sends a message every two milliseconds or so until work returns,
// and gives the 99th percentile of their times.
func slowestWhile(b *testing.B, address string, messages []message, work func()) time.Duration {
	b.Helper()
	conn, done := dial(b, address), make(chan struct{})
	defer conn.Close()
	go func() {
		defer close(done)
		work()
	}()
	var times []time.Duration
	for i := 0; ; i++ {
		// A stride, so that a short run meets the same mix of mail as a long one.
		m := messages[i*101%len(messages)]
		times = append(times, timed(func() { send(b, conn, m) }))
		select {
		case <-done:
			return percentile(times, 99)
		case <-time.After(2 * time.Millisecond):
		}
	}
}

// BenchmarkSpeedInFlight gives the peak memory while many connections each send 1 MB of varied text.
func BenchmarkSpeedInFlight(b *testing.B) {
	once(b)
	learned, _ := halves(readCorpus(b, "spamassassin"))
	f := newForge(b)
	for _, connections := range []int{100, 300} {
		d := h.StartDaemon(b, h.DaemonOptions{})
		teach(d, learned)
		var senders sync.WaitGroup
		var skipped atomic.Int64
		messages := make([]message, connections)
		for i := range messages {
			text := strings.Join(f.reword(make([]string, 200_000), 1), " ")
			messages[i].raw = []byte("Subject: long\n\n" + strings.ReplaceAll(text[:1<<20], " the ", "\nthe "))
		}
		for _, m := range messages {
			conn := dial(b, d.Address)
			senders.Go(func() {
				defer conn.Close()
				if reply, err := conn.Send(mta.Envelope{Sender: h.Sender, Recipients: []string{h.Alice}}, m.raw); err != nil || h.Verdict(reply.Header("X-Sought-Status")) == "skipped" {
					skipped.Add(1)
				}
			})
		}
		senders.Wait()
		b.Logf("%d connections: %.0f MB at the peak, %d not judged, %d judged on their start",
			connections, megabytes(d.PID(), peakResident), skipped.Load(), strings.Count(d.Log(), "limit=bytes"))
	}
}
