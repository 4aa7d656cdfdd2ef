//go:build e2e

// Package bench measures the real binary beside its peers, on real mail and on
// synthetic mail made from it. docs/speed.md has the command and the figures.
package bench

import (
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	h "github.com/sought-milter/sought-milter/e2e/harness"
	"github.com/sought-milter/sought-milter/internal/mail/mailbox"
	"github.com/sought-milter/sought-milter/internal/mail/mta"
)

func TestMain(m *testing.M) { h.Main(m) }

// A message is one labelled message of a corpus.
type message struct {
	spam    bool
	path    string
	raw     []byte
	arrived int64 // in Unix seconds
}

func corpusDir(b *testing.B, name string) string {
	b.Helper()
	root := os.Getenv("SOUGHT_CORPORA")
	if !filepath.IsAbs(root) {
		b.Fatal("set SOUGHT_CORPORA to the absolute path of the folder that holds the corpora; see docs/speed.md")
	}
	return filepath.Join(root, name)
}

// readCorpus returns the messages that each corpus's index.tsv lists, in its order.
func readCorpus(b *testing.B, names ...string) (messages []message) {
	b.Helper()
	for _, name := range names {
		dir := corpusDir(b, name)
		for line := range strings.Lines(h.ReadFile(b, filepath.Join(dir, "index.tsv"))) {
			fields := strings.Split(strings.TrimSpace(line), "\t")
			arrived, err := strconv.ParseInt(fields[0], 10, 64)
			h.Must(b, err)
			for m, err := range mailbox.Read([]string{filepath.Join(dir, fields[2])}, nil, 10<<20) {
				h.Must(b, err)
				messages = append(messages, message{fields[1] == "spam", m.Path, m.Raw, arrived})
			}
		}
	}
	return messages
}

func spamOf(messages []message) []message {
	return slices.DeleteFunc(slices.Clone(messages), func(m message) bool { return !m.spam })
}

func hamOf(messages []message) []message {
	return slices.DeleteFunc(slices.Clone(messages), func(m message) bool { return m.spam })
}

// halves returns the mail to learn and the mail to send.
func halves(messages []message) (first, second []message) {
	return messages[:len(messages)/2], messages[len(messages)/2:]
}

// teach has d learn the messages under their labels, and mine.
func teach(d *h.Daemon, messages []message) {
	args := map[bool][]string{true: {"learn", "--spam"}, false: {"learn", "--ham"}}
	for _, m := range messages {
		args[m.spam] = append(args[m.spam], m.path)
	}
	for _, spam := range []bool{false, true} {
		if len(args[spam]) > 2 {
			d.Run(args[spam]...)
		}
	}
	d.Run("mine")
}

func dial(b *testing.B, address string) *mta.Conn {
	b.Helper()
	conn, err := mta.Dial(address)
	h.Must(b, err)
	return conn
}

func send(b *testing.B, conn *mta.Conn, m message) mta.Reply {
	b.Helper()
	reply, err := conn.Send(mta.Envelope{Client: "192.0.2.1", Sender: h.Sender, Recipients: []string{h.Alice}}, m.raw)
	h.Must(b, err)
	return reply
}

func timed(work func()) time.Duration {
	start := time.Now()
	work()
	return time.Since(start)
}

// percentile sorts the times and returns the one that p in 100 do not exceed.
func percentile(times []time.Duration, p int) time.Duration {
	slices.Sort(times)
	return times[(len(times)-1)*p/100]
}

func ratio[T time.Duration | float64](a, b T) float64 { return float64(a) / float64(b) }

func micros(d time.Duration) float64 { return ratio(d, time.Microsecond) }

// once starts a benchmark that does a fixed amount of work and reports its own figures.
func once(b *testing.B) {
	b.Helper()
	if b.N > 1 {
		b.Fatal("run with -benchtime 1x")
	}
	b.ReportMetric(0, "ns/op")
}
