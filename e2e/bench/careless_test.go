//go:build e2e

package bench

import (
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	h "github.com/sought-milter/sought-milter/e2e/harness"
	"github.com/sought-milter/sought-milter/internal/mail/mta"
	"github.com/sought-milter/sought-milter/render"
)

// These are the runs of docs/detection.md.

// homes is a folder of users' Maildirs.
type homes struct {
	b   *testing.B
	dir string
	n   int
}

func newHomes(b *testing.B) *homes { return &homes{b: b, dir: h.TempDir(b)} }

// put files a message that arrived 10 days ago in a folder such as "alice/.Junk".
func (hs *homes) put(folder, flags string, m message) {
	user, _, _ := strings.Cut(folder, "/")
	h.Must(hs.b, os.MkdirAll(filepath.Join(hs.dir, user, "cur"), 0o700))
	h.Must(hs.b, os.MkdirAll(filepath.Join(hs.dir, folder, "cur"), 0o700))
	hs.n++
	path := h.WriteFile(hs.b, filepath.Join(hs.dir, folder, "cur", fmt.Sprintf("%d.host:2,%s", hs.n, flags)), string(m.raw))
	h.Must(hs.b, os.Chtimes(path, time.Time{}, time.Now().Add(-10*24*time.Hour)))
}

func (hs *homes) follow(d *h.Daemon) {
	d.Run("follow", "--once", hs.dir+"/*")
	d.Run("mine")
}

// every returns message number first, and each nth after it.
func every(n, first int, messages []message) (picked []message) {
	for i := first; i < len(messages); i += n {
		picked = append(picked, messages[i])
	}
	return picked
}

func BenchmarkCarelessKeptSpam(b *testing.B) {
	once(b)
	spam, ham := spamOf(readCorpus(b, "pot")), hamOf(readCorpus(b, "usrp", "shop-even", "bulk-even"))
	caught := func(keep bool) float64 {
		d, users := h.NewDaemon(b, h.DaemonOptions{}), newHomes(b)
		teach(d, ham)
		for i, m := range every(30, 0, spam) {
			flags := "S"
			if i%11 == 0 {
				flags = "RS"
			}
			users.put(fmt.Sprint("user", i%10), flags, m)
		}
		if keep {
			users.follow(d)
		}
		if teach(d, every(3, 1, spam)); keep {
			users.follow(d)
		}
		return scan(b, d, every(3, 2, spam)).percent("spam")
	}
	b.ReportMetric(caught(false), "%caught-without")
	b.ReportMetric(caught(true), "%caught")
}

func BenchmarkCarelessJunkedHam(b *testing.B) {
	once(b)
	first, second := halves(readCorpus(b, "spamassassin"))
	d, users, ham := h.NewDaemon(b, h.DaemonOptions{}), newHomes(b), hamOf(second)
	teach(d, first)
	rand.New(rand.NewPCG(1, 1)).Shuffle(len(ham), func(i, j int) { ham[i], ham[j] = ham[j], ham[i] })
	junked := map[string]bool{}
	for i := range 300 {
		users.put(fmt.Sprint("user", i%3), "S", ham[i])
		users.put("careless/.Junk", "S", ham[300+i])
		junked[render.Render(ham[300+i].raw, render.Limits{}).From] = true
	}
	users.follow(d)
	others := slices.DeleteFunc(ham[600:], func(m message) bool { return junked[render.Render(m.raw, render.Limits{}).From] })
	b.ReportMetric(float64(len(others)), "wanted")
	b.ReportMetric(float64(scan(b, d, others)["spam"]), "tagged")
	if !strings.Contains(d.Run("status"), "the labels of careless") {
		b.Error("status does not name the careless user")
	}
}

func BenchmarkCarelessOneJunkFolder(b *testing.B) {
	once(b)
	first, second := halves(readCorpus(b, "spamassassin"))
	imported, followed, users := h.NewDaemon(b, h.DaemonOptions{}), h.NewDaemon(b, h.DaemonOptions{}), newHomes(b)
	teach(imported, first)
	teach(followed, hamOf(first))
	for _, m := range spamOf(first) {
		users.put("alice/.Junk", "S", m)
	}
	users.put("bob", "S", hamOf(first)[0])
	users.follow(followed)
	b.ReportMetric(float64(scan(b, imported, spamOf(second))["spam"]), "caught-imported")
	b.ReportMetric(float64(scan(b, followed, spamOf(second))["spam"]), "caught")
	b.ReportMetric(float64(scan(b, followed, hamOf(second))["spam"]), "ham-tagged")
}

func BenchmarkCarelessFlood(b *testing.B) {
	once(b)
	first, second := halves(readCorpus(b, "spamassassin"))
	d := h.StartDaemon(b, h.DaemonOptions{Config: "samples.max_spam = 3000\n" + h.TrapConfig})
	teach(d, first)
	b.ReportMetric(float64(scan(b, d, spamOf(second))["spam"]), "caught-before")

	f, conn := newForge(b), dial(b, d.Address)
	defer conn.Close()
	text := f.text(f.spam, 20)[:300]
	nearCopy := func(i int) []byte {
		return fmt.Appendf(nil, "From: s%d@flood%d.example\nSubject: Offer %d\n\n%s\n", i, i, i, strings.Join(f.reword(text, 0.02), " "))
	}
	for i := range 4000 {
		_, err := conn.Send(mta.Envelope{Client: fmt.Sprintf("198.18.%d.1", i%200), Sender: h.Sender, Recipients: []string{h.Trap}}, nearCopy(i))
		h.Must(b, err)
	}
	d.Run("mine")
	b.ReportMetric(float64(scan(b, d, spamOf(second))["spam"]), "caught")
	var flood []message
	for i := range 100 {
		flood = append(flood, message{raw: nearCopy(4000 + i)})
	}
	b.ReportMetric(scan(b, d, flood).percent("spam"), "%flood-tagged")
}

// BenchmarkCarelessCrowd gives the cost of a first pass with ten times the users, or the copies, as a ratio.
func BenchmarkCarelessCrowd(b *testing.B) {
	once(b)
	cost := func(userCount, letters, copies int) time.Duration {
		users := newHomes(b)
		for i := range userCount * letters * copies {
			users.put(fmt.Sprint("user", i%userCount), "S", message{raw: []byte(h.Ham(i / userCount % letters))})
		}
		cmd := h.NewDaemon(b, h.DaemonOptions{}).Command("follow", "--once", users.dir+"/*")
		h.Run(b, cmd)
		return cmd.ProcessState.UserTime() + cmd.ProcessState.SystemTime()
	}
	b.ReportMetric(ratio(cost(2000, 20, 1), cost(200, 20, 1)), "cpu-2000/200-users")
	b.ReportMetric(ratio(cost(1, 1, 20000), cost(1, 1, 2000)), "cpu-20000/2000-copies")
}
