//go:build e2e

package bench

import (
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
	for _, transport := range transports {
		clients = append(clients, postfixWith(b, transport, learned))
	}

	times := make([][]time.Duration, len(transports))
	for from := 0; from < len(sent); from += turn {
		for i, c := range clients {
			for _, m := range sent[from:min(from+turn, len(sent))] {
				times[i] = append(times[i], timed(func() { c.Send(string(m.raw), h.Alice) }))
			}
		}
	}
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

func postfixWith(b *testing.B, transport string, learned []message) *h.SMTP {
	b.Helper()
	p, milter := h.NewPostfix(b), ""
	switch transport {
	case "tcp":
		d := h.StartDaemon(b, h.DaemonOptions{})
		teach(d, learned)
		milter = d.Address
	case "unix":
		teach(h.StartDaemon(b, h.DaemonOptions{Config: "[milter]\nsocket_mode = '0666'\nlisten = 'unix:" + p.Queue + "/milter.sock'"}), learned)
		milter = "unix:milter.sock"
	}
	// A milter that fails must fail the benchmark, not speed it up.
	p.Start(milter, "virtual_transport = discard", "milter_default_action = tempfail")
	c := p.Dial(h.Source(0))
	c.Send(h.Ham(0), h.Alice) // starts Postfix's processes
	return c
}

func mean(times []time.Duration) (sum time.Duration) {
	for _, t := range times {
		sum += t
	}
	return sum / time.Duration(len(times))
}
