//go:build e2e

package bench

import (
	"slices"
	"testing"
	"time"

	h "github.com/sought-milter/sought-milter/e2e/harness"
	"github.com/sought-milter/sought-milter/internal/mail/mta"
)

// BenchmarkSpeedCPU gives the processor time for each message through the milter
// socket, beside that of Rspamd with nothing but its fuzzy store.
func BenchmarkSpeedCPU(b *testing.B) {
	for _, name := range []string{"spamassassin", "shop-even"} {
		b.Run(name, func(b *testing.B) {
			once(b)
			learned, sent := halves(readCorpus(b, name))
			ours, theirs := h.StartDaemon(b, h.DaemonOptions{}), startFuzzy(b)
			teach(ours, learned)
			theirs.learn(b, learned)

			for use, perConnection := range map[string]int{"kept": turn, "fresh": 1} {
				our, their := cpuPerMessage(b, sent, perConnection, server{ours.Address, []*h.Process{ours.Process}, nil}, theirs.server)
				b.ReportMetric(micros(our), use+"-µs")
				b.ReportMetric(micros(their), use+"-rspamd-µs")
				b.ReportMetric(ratio(their, our), use+"-times-less")
			}
		})
	}
}

// A server is a milter and the processes that work for it.
type server struct {
	address   string
	processes []*h.Process
	network   *h.Network // nil for the host's
}

func (s server) dial(b *testing.B) (conn *mta.Conn) {
	b.Helper()
	h.Must(b, s.network.Do(func() (err error) {
		conn, err = mta.Dial(s.address)
		return err
	}))
	return conn
}

// turn is how many messages one server gets before the next. Taking turns
// spreads the machine's noise over both.
const turn = 100

// cpuPerMessage sends the messages to two milters, over and over until each has had 10,000.
func cpuPerMessage(b *testing.B, messages []message, perConnection int, first, second server) (time.Duration, time.Duration) {
	b.Helper()
	messages = slices.Repeat(messages, 10_000/len(messages)+1)
	startFirst, startSecond := cpuTime(b, first.processes...), cpuTime(b, second.processes...)
	for batch := range slices.Chunk(messages, turn) {
		for _, s := range []server{first, second} {
			for together := range slices.Chunk(batch, perConnection) {
				conn := dial(b, s.address)
				for _, m := range together {
					send(b, conn, m)
				}
				h.Must(b, conn.Close())
			}
		}
	}
	n := time.Duration(len(messages))
	return (cpuTime(b, first.processes...) - startFirst) / n, (cpuTime(b, second.processes...) - startSecond) / n
}
