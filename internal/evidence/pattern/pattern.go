// Package pattern describes a mined phrase: runs of folded words, with a gap or
// a choice of words wherever a campaign varies. It finds a pattern in a message
// and writes it for people and for other filters.
package pattern

import (
	"crypto/sha256"
	"encoding/base32"
	"encoding/binary"
	"fmt"
	"slices"
	"strings"

	"github.com/sought-milter/sought-milter/internal/evidence/gram"
)

// MaxGapWords is the most words that a gap stands for: a name, a date, a price.
const MaxGapWords = 4

// A Pattern is one or more runs.
type Pattern []Run

// A Run is words that must follow one another, and what may stand between it and
// the run before: a gap or one of some choices. After choices it may be empty.
type Run struct {
	Gap     int         `json:"gap,omitempty"` // in bytes
	Choices []Choice    `json:"choices,omitempty"`
	Words   []gram.Word `json:"words"`
	Text    string      `json:"text"` // the words as one sample wrote them

	// Only exports need these.
	Breaks []int `json:"breaks,omitempty"` // the words that start a paragraph in that sample, counting the one after the run
	Masked bool  `json:"masked,omitempty"` // an address was taken out of the gap, and so is not in its width
}

// A Choice is one of the words that a template allows.
type Choice struct {
	Word gram.Word `json:"word"`
	Text string    `json:"text"`
}

// Words returns the pattern's words with a marker between runs.
func (p Pattern) Words() []gram.Word {
	var words []gram.Word
	for i, run := range p {
		if i > 0 {
			words = append(words, gram.Masked)
		}
		words = append(words, run.Words...)
	}
	return words
}

// Name returns a name that depends on the pattern's words alone. Its 40 bits
// leave 10,000 rules one chance in 20,000 of a shared name.
func (p Pattern) Name() string {
	var buf []byte
	for _, w := range p.Words() {
		buf = binary.BigEndian.AppendUint32(buf, uint32(w))
	}
	sum := sha256.Sum256(buf)
	return "SEEK_" + base32.StdEncoding.EncodeToString(sum[:5])
}

// String returns the pattern as people read it.
func (p Pattern) String() string {
	return p.write(func(text string) string { return text })
}

// Delimited is String for showing between slashes, as the article does.
func (p Pattern) Delimited() string {
	return p.write(func(text string) string { return strings.ReplaceAll(text, "/", `\/`) })
}

// write joins the runs by spaces, passing the sample's text through quote.
func (p Pattern) write(quote func(string) string) string {
	var parts []string
	for _, run := range p {
		if run.Gap > 0 {
			parts = append(parts, fmt.Sprintf(".{0,%d}", run.Gap))
		}
		if len(run.Choices) > 0 {
			parts = append(parts, run.alternation(quote))
		}
		if run.Text != "" {
			parts = append(parts, quote(run.Text))
		}
	}
	return strings.Join(parts, " ")
}

func (r Run) alternation(quote func(string) string) string {
	texts := make([]string, len(r.Choices))
	for i, c := range r.Choices {
		texts[i] = quote(c.Text)
	}
	return "(" + strings.Join(texts, "|") + ")"
}

// Find returns the first words[from:to] of d that the pattern matches.
func (p Pattern) Find(d gram.Doc) (from, to int, ok bool) {
	for from, w := range d.Words {
		if w == p[0].Words[0] {
			if to, ok := p.MatchAt(d, from); ok {
				return from, to, true
			}
		}
	}
	return 0, 0, false
}

// MatchAt reports whether the pattern stands in d from word i on, and where it ends.
func (p Pattern) MatchAt(d gram.Doc, i int) (end int, ok bool) {
	// Every place the next run could start is followed at once, so gaps never
	// cause backtracking.
	places := []int{i}
	for _, run := range p {
		var ends []int
		for _, at := range places {
			for skip := range MaxGapWords + 1 {
				end := at + skip + len(run.Words)
				if end <= len(d.Words) && run.allows(d, at, skip) &&
					slices.Equal(d.Words[at+skip:end], run.Words) && !slices.Contains(ends, end) {
					ends = append(ends, end)
				}
			}
		}
		places = ends
		if len(places) == 0 {
			return 0, false
		}
	}
	return places[0], true
}

// allows reports whether the n words from at on may stand before the run.
func (r Run) allows(d gram.Doc, at, n int) bool {
	if len(r.Choices) > 0 {
		return n == 1 && slices.ContainsFunc(r.Choices, func(c Choice) bool { return c.Word == d.Words[at] })
	}
	return n == 0 || r.Gap > 0 && d.Width(at, at+n) <= r.Gap && !slices.Contains(d.Words[at:at+n], gram.Boundary)
}
