//go:build e2e

package bench

import (
	"regexp"
	"syscall"
	"testing"
	"time"

	h "github.com/sought-milter/sought-milter/e2e/harness"
)

// BenchmarkSpeedPostfix times each message from MAIL to the reply to its text,
// through three Postfixes in turn: with no milter, over TCP and over a unix socket.
func BenchmarkSpeedPostfix(b *testing.B) {
	once(b)
	learned, sent := halves(readCorpus(b, "spamassassin"))
	transports := []string{"none", "tcp", "unix"}
	var clients []*h.SMTP
	var daemon *h.Daemon
	for _, transport := range transports {
		client, d := postfixWith(b, transport, learned)
		clients, daemon = append(clients, client), d
	}

	syscall.Sync() // or Postfix would wait for what learning left to be written
	times := make([][]time.Duration, len(transports))
	for from := 0; from < len(sent); from += turn {
		for i, c := range clients {
			for _, m := range sent[from:min(from+turn, len(sent))] {
				times[i] = append(times[i], timed(func() { c.Send(string(m.raw), h.Alice) }))
			}
		}
	}
	logVerdicts(b, daemon, sent)
	for i, transport := range transports {
		const stall = 40 * time.Millisecond // a delayed ACK
		stalls := 0.0
		for k, t := range times[i] {
			if t >= stall {
				b.Logf("%s: message %d, of %d bytes, took %v", transport, k, len(sent[k].raw), t)
				stalls++
			}
		}
		b.ReportMetric(micros(mean(times[i])), transport+"-µs")
		b.ReportMetric(stalls, transport+"-stalls")
		if i > 0 {
			b.ReportMetric(ratio(mean(times[i]), mean(times[0])), transport+"-times")
		}
	}
}

// logVerdicts counts the verdicts on the last messages in a daemon's log.
func logVerdicts(b *testing.B, d *h.Daemon, sent []message) {
	b.Helper()
	d.Stop() // which writes out the last lines
	verdicts := regexp.MustCompile(` verdict=(\w+)`).FindAllStringSubmatch(d.Log(), -1)
	counts := map[bool]map[string]int{true: {}, false: {}}
	for i, v := range verdicts[len(verdicts)-len(sent):] {
		counts[sent[i].spam][v[1]]++
	}
	b.Logf("spam: %v; ham: %v", counts[true], counts[false])
}

func postfixWith(b *testing.B, transport string, learned []message) (*h.SMTP, *h.Daemon) {
	b.Helper()
	p, milter := h.NewPostfix(b), ""
	var d *h.Daemon
	switch transport {
	case "tcp":
		d = h.StartDaemon(b, h.DaemonOptions{})
		milter = d.Address
	case "unix":
		d = h.StartDaemon(b, h.DaemonOptions{Config: "[milter]\nsocket_mode = '0666'\nlisten = 'unix:" + p.Queue + "/milter.sock'"})
		milter = "unix:milter.sock"
	}
	if d != nil {
		teach(d, learned)
	}
	// A milter that fails must fail the benchmark, not speed it up.
	p.Start(milter, "virtual_transport = discard", "milter_default_action = tempfail")
	c := p.Dial(h.Source(0))
	c.Send(h.Ham(0), h.Alice) // starts Postfix's processes
	return c, d
}

func mean(times []time.Duration) (sum time.Duration) {
	for _, t := range times {
		sum += t
	}
	return sum / time.Duration(len(times))
}
