//go:build e2e

package bench

import (
	"encoding/json"
	"fmt"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	h "github.com/sought-milter/sought-milter/e2e/harness"
)

// These are the runs of docs/detection.md.

// verdicts counts messages by their label.
type verdicts map[string]int

func (v verdicts) percent(label string) float64 {
	return 100 * float64(v[label]) / float64(v["spam"]+v["suspect"]+v["clean"])
}

func scan(b *testing.B, d *h.Daemon, messages []message) verdicts {
	b.Helper()
	dir, counts := h.TempDir(b), verdicts{}
	for i, m := range messages {
		h.WriteFile(b, filepath.Join(dir, fmt.Sprintf("%05d.eml", i)), string(m.raw))
	}
	for line := range strings.Lines(d.Run("scan", "--json", dir)) {
		var v struct{ Verdict string }
		h.Must(b, json.Unmarshal([]byte(line), &v))
		counts[v.Verdict]++
	}
	return counts
}

// rewritten returns the messages with a change to each.
func rewritten(messages []message, change func(i int, raw []byte) []byte) []message {
	messages = slices.Clone(messages)
	for i := range messages {
		messages[i].raw = change(i, messages[i].raw)
	}
	return messages
}

var proofFields = regexp.MustCompile(`(?im)^(DKIM-Signature|Authentication-Results):`)

func unsigned(_ int, raw []byte) []byte { return proofFields.ReplaceAll(raw, []byte("X-Old-$1:")) }

func BenchmarkDetectionStrangers(b *testing.B) {
	once(b)
	shop, notices := hamOf(readCorpus(b, "shop-even")), readCorpus(b, "notices")
	report := func(name string, d *h.Daemon, messages []message) {
		v := scan(b, d, messages)
		b.Logf("%-32s %4d messages, %2d spam, %2d suspect", name, len(messages), v["spam"], v["suspect"])
	}
	site := func(ham, spam []message) *h.Daemon {
		d := h.NewDaemon(b, h.DaemonOptions{})
		teach(d, slices.Concat(hamOf(ham), spamOf(spam)))
		return d
	}
	d := site(readCorpus(b, "usrp"), readCorpus(b, "spamassassin", "nvdimm", "shop-even"))
	report("1: shops", d, shop)
	report("1: shops, unsigned", d, rewritten(shop, unsigned))
	report("1: notices", d, notices)
	report("1: notices, unsigned", d, rewritten(notices, unsigned))
	report("1: the ham of spamassassin", d, hamOf(readCorpus(b, "spamassassin")))

	phishing := readCorpus(b, "pot", "shop-even")
	d = site(readCorpus(b, "usrp"), phishing)
	report("2: shops and advocacy", d, slices.Concat(shop, readCorpus(b, "bulk-even")))
	report("2: notices", d, notices)
	d = site(readCorpus(b, "usrp", "bulk-even"), phishing)
	report("3: shops", d, shop)
	report("3: notices", d, notices)
}

func BenchmarkDetectionInventedList(b *testing.B) {
	once(b)
	first, second := halves(readCorpus(b, "pot"))
	d := h.NewDaemon(b, h.DaemonOptions{})
	teach(d, first)
	listed := rewritten(spamOf(second), func(i int, raw []byte) []byte {
		return append(fmt.Appendf(nil, "List-Id: <news.list%d.example>\nList-Post: <mailto:news@list%d.example>\n", i, i), raw...)
	})
	b.ReportMetric(float64(scan(b, d, spamOf(second))["spam"]), "caught-without")
	b.ReportMetric(float64(scan(b, d, listed)["spam"]), "caught")
}

func BenchmarkDetectionReplay(b *testing.B) {
	once(b)
	for _, name := range []string{"shop-even", "pot", "spamassassin", "nvdimm"} {
		index := filepath.Join(corpusDir(b, name), "index.tsv")
		if name == "shop-even" {
			index = afterListMail(b, name)
		}
		b.Logf("%s\n%s", name, h.NewDaemon(b, h.DaemonOptions{}).Run("replay", "--json", index))
	}
}

// afterListMail returns an index that has 250 posts of usrp in the days before a corpus.
func afterListMail(b *testing.B, name string) string {
	var index strings.Builder
	messages := readCorpus(b, name)
	for i, m := range readCorpus(b, "usrp")[:250] {
		fmt.Fprintf(&index, "%d\tham\t%s\n", messages[0].arrived-int64(250-i)*3600, m.path)
	}
	for _, m := range messages {
		index.WriteString(strconv.FormatInt(m.arrived, 10) + map[bool]string{true: "\tspam\t", false: "\tham\t"}[m.spam] + m.path + "\n")
	}
	return h.WriteFile(b, filepath.Join(h.TempDir(b), "index.tsv"), index.String())
}
