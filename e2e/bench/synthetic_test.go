//go:build e2e

package bench

import (
	"bufio"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"testing"

	h "github.com/sought-milter/sought-milter/e2e/harness"
	"github.com/sought-milter/sought-milter/render"
)

// A forge makes synthetic mail by rewording real mail, so that the distinct
// n-grams keep growing with the number of messages.
type forge struct {
	b          *testing.B
	spam, ham  [][]string // the words of each real message
	vocabulary []string   // every word, as often as it is used
	random     *rand.Rand
	made       int
}

const (
	// Replacing one word in five makes about half of a text's trigrams new.
	rewording = 0.2

	// A campaign has five copies on average, each with a few words of its own.
	meanCopies    = 5
	personalising = 0.02
)

func newForge(b *testing.B) *forge {
	b.Helper()
	f := &forge{b: b, random: rand.New(rand.NewPCG(1, 2))}
	for _, m := range readCorpus(b, "spamassassin") {
		words := strings.Fields(render.Render(m.raw, render.Limits{}).Text)
		if f.vocabulary = append(f.vocabulary, words...); m.spam {
			f.spam = append(f.spam, words)
		} else {
			f.ham = append(f.ham, words)
		}
	}
	return f
}

// text returns length real texts in a row, reworded.
func (f *forge) text(from [][]string, length int) (words []string) {
	for range length {
		words = append(words, f.reword(from[f.random.IntN(len(from))], rewording)...)
	}
	return words
}

func (f *forge) reword(words []string, share float64) []string {
	reworded := make([]string, len(words))
	for i, w := range words {
		if reworded[i] = w; f.random.Float64() < share {
			reworded[i] = f.vocabulary[f.random.IntN(len(f.vocabulary))]
		}
	}
	return reworded
}

// hamBox writes an mbox of n ham, each length times the usual size.
func (f *forge) hamBox(n, length int) string {
	return f.mbox(n, func() []string { return f.text(f.ham, length) })
}

// spamBox is hamBox for spam, which comes in campaigns.
func (f *forge) spamBox(n, length int) string {
	var campaign []string
	return f.mbox(n, func() []string {
		if campaign == nil || f.random.IntN(meanCopies) == 0 {
			campaign = f.text(f.spam, length)
		}
		return f.reword(campaign, personalising)
	})
}

func (f *forge) mbox(n int, next func() []string) string {
	file, err := os.Create(filepath.Join(h.TempDir(f.b), "mbox"))
	h.Must(f.b, err)
	w := bufio.NewWriter(file)
	for range n {
		words := next()
		f.made++
		fmt.Fprintf(w, "From synthetic Thu Jan  1 00:00:00 2026\nFrom: sender%d@example.net\nMessage-ID: <%[1]d@example.net>\n"+
			"Subject: %s\nContent-Type: text/plain; charset=utf-8\n", f.made, strings.Join(words[:min(len(words), 6)], " "))
		for i := 0; i < len(words); i += 12 {
			fmt.Fprint(w, "\n ", strings.Join(words[i:min(i+12, len(words))], " "))
		}
		fmt.Fprint(w, "\n\n")
	}
	h.Must(f.b, w.Flush())
	h.Must(f.b, file.Close())
	return file.Name()
}
