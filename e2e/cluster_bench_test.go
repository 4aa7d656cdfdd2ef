//go:build e2e

package e2e

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
	"sync"
	"testing"
	"time"

	h "github.com/sought-milter/sought-milter/e2e/harness"
	"github.com/sought-milter/sought-milter/internal/mail/mta"
)

// BenchmarkCluster measures three daemons and a Redis on one machine:
//
//	e2e/run -run '^$' -bench '^BenchmarkCluster$' -benchtime 1x
func BenchmarkCluster(b *testing.B) {
	for _, c := range []struct {
		name    string
		measure func(*testing.B, *clusterSite)
	}{{"delay", clusterDelay}, {"traps", clusterTraps}, {"import", clusterImport}, {"join", clusterJoin}} {
		b.Run(c.name, func(b *testing.B) {
			if b.N != 1 {
				b.Fatal("each part has a fixed size; give -benchtime 1x")
			}
			c.measure(b, newClusterSite(b))
			b.ReportMetric(0, "ns/op")
		})
	}
}

// benchMail returns a message of 250 words that shares no passage with another.
func benchMail(seed int) string {
	return fmt.Sprintf("From: writer@host%d.example\nSubject: %s\nMessage-ID: <%[1]d@example.net>\n\n%[3]s\n",
		seed, novelText(uint64(seed), 3), novelText(uint64(seed), 250))
}

func (c *clusterHost) learnBenchHam(count int) {
	const chunk = 5000
	for first := 0; first < count; first += chunk {
		messages := make([]string, min(chunk, count-first))
		for i := range messages {
			messages[i] = benchMail(first + i)
		}
		c.Learn("ham", messages...)
	}
}

func (s *clusterSite) idleThree() (a, b *clusterHost) {
	a, b = s.add("a").start(), s.add("b").start()
	s.add("c").start().LearnHam()
	s.settle(0, 0)
	return a, b
}

// awaitSamples returns once every host has this many. It has no time limit but
// the benchmark's, and asks seldom so as to cost little.
func (s *clusterSite) awaitSamples(count int) {
	for _, host := range s.hosts {
		for got := host.status(); got.Spam+got.Ham < count; got = host.status() {
			time.Sleep(50 * time.Millisecond)
		}
	}
}

// clusterDelay times from the start of a trap's message on one host to the first
// verdict of spam for a copy on another.
func clusterDelay(b *testing.B, s *clusterSite) {
	from, to := s.idleThree()
	delays := make([]time.Duration, 200)
	for i := range delays {
		time.Sleep(time.Duration(i%50) * time.Millisecond) // out of step with the outbox's poll
		message, start := benchMail(i), time.Now()
		from.Send(h.Source(i), message, h.Trap)
		for to.verdict(message) != "spam" {
			time.Sleep(time.Millisecond)
		}
		delays[i] = time.Since(start)
	}
	slices.Sort(delays)
	b.ReportMetric(delays[len(delays)/2].Seconds()*1e3, "median-ms")
	b.ReportMetric(delays[len(delays)*99/100].Seconds()*1e3, "p99-ms")
}

// clusterTraps sends trap mail to one host as fast as it takes it.
func clusterTraps(b *testing.B, s *clusterSite) {
	const count, connections = 10000, 4
	from, to := s.idleThree()
	s.measureRate(b, to, count, func() {
		var senders sync.WaitGroup
		for first := range connections {
			conn, err := mta.Dial(from.Address)
			h.Must(b, err)
			senders.Go(func() {
				defer conn.Close()
				for i := first; i < count; i += connections {
					if _, err := conn.Send(envelopeTo(h.Trap, i), []byte(benchMail(i))); err != nil {
						b.Error(err)
						return
					}
				}
			})
		}
		senders.Wait()
		if refused := from.status().NotLearned; b.Failed() || len(refused) > 0 {
			b.Fatalf("not all were learned: %v", refused)
		}
	})
}

func clusterImport(b *testing.B, s *clusterSite) {
	const count = 20000
	from, to := s.idleThree()
	s.measureRate(b, to, count, func() { from.learnBenchHam(count) })
}

// measureRate reports how fast the samples that teach makes reach every host, and
// what they cost one that only receives them.
func (s *clusterSite) measureRate(b *testing.B, receiver *clusterHost, count int, teach func()) {
	cpu, bytes, start := cpuSeconds(b, receiver.PID()), s.redisFigure("total_net_input_bytes"), time.Now()
	teach()
	s.awaitSamples(h.EnoughHam + count)
	b.ReportMetric(float64(count)/time.Since(start).Seconds(), "samples/s")
	b.ReportMetric((cpuSeconds(b, receiver.PID())-cpu)*1e6/float64(count), "receiver-µs/sample")
	b.ReportMetric((s.redisFigure("total_net_input_bytes")-bytes)/float64(count), "bytes/sample")
	b.ReportMetric(s.redisFigure("used_memory_peak")/1e6, "redis-peak-MB")
}

// clusterJoin fills an empty host from one with a full window of ham, timing a
// trap in the middle of that, and then restarts it.
func clusterJoin(b *testing.B, s *clusterSite) {
	const count = 100000
	full, empty := s.add("a"), s.add("b")
	full.learnBenchHam(count)
	full.start()
	for full.status().Cluster.Outbox > 0 {
		time.Sleep(100 * time.Millisecond)
	}
	start := time.Now()
	empty.start()
	s.awaitSamples(count / 2)
	full.Send(h.Source(0), benchMail(count), h.Trap)
	b.ReportMetric(empty.awaitVerdict(benchMail(count), "spam").Seconds()*1e3, "delay-meanwhile-ms")
	s.awaitSamples(count + 1)
	b.ReportMetric(count/time.Since(start).Seconds(), "samples/s")
	b.ReportMetric(s.redisFigure("used_memory_peak")/1e6, "redis-peak-MB")

	s.settle(1, count-h.EnoughHam)
	empty.Restart()
	cpu, repairs := cpuSeconds(b, full.PID()), full.status().Cluster.Repairs
	empty.AwaitLog("caught up with a peer")
	for full.status().Cluster.Repairs == repairs {
		time.Sleep(100 * time.Millisecond)
	}
	b.ReportMetric(cpuSeconds(b, full.PID())-cpu, "peer-cpu-s/restart")
}

func (s *clusterSite) redisFigure(name string) float64 {
	info, _ := s.redis.Do("INFO").Text()
	_, rest, _ := strings.Cut(info, "\n"+name+":")
	text, _, _ := strings.Cut(rest, "\r")
	figure, err := strconv.ParseFloat(text, 64)
	h.Must(s.tb, err)
	return figure
}

// cpuSeconds returns a process's user and system time: see proc_pid_stat(5).
func cpuSeconds(tb testing.TB, pid int) float64 {
	const ticksPerSecond = 100
	_, rest, _ := strings.Cut(h.ReadFile(tb, fmt.Sprintf("/proc/%d/stat", pid)), ") ")
	var user, system float64
	_, err := fmt.Sscan(strings.Join(strings.Fields(rest)[11:13], " "), &user, &system)
	h.Must(tb, err)
	return (user + system) / ticksPerSecond
}
