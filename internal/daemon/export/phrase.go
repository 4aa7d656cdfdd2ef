package export

import (
	"fmt"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/sought-milter/sought-milter/internal/evidence/pattern"
	"github.com/sought-milter/sought-milter/render"
)

// A phrase is a pattern cut into words again, each as a sample wrote it.
type phrase []word

type word struct {
	text    string
	choices []string // all that may stand here, if there is a choice; text is the first
	kind    render.Kind
	before  string // what separated it from the previous word
	gap     int    // bytes of other words that may precede it
	starts  bool   // whether a paragraph of the quoted sample starts here
}

// addressRoom widens a gap for the recipient's address, which the samples no longer have.
const addressRoom = 60

func parse(runs pattern.Pattern) phrase {
	var p phrase
	starts := false // whether the run before ended a paragraph
	for _, run := range runs {
		if len(run.Choices) > 0 {
			w := word{text: run.Choices[0].Text, before: " ", starts: starts}
			for _, c := range run.Choices {
				w.choices = append(w.choices, c.Text)
			}
			p, starts = append(p, w), false
		}
		var end int32
		for i, at := range render.AppendWords(nil, run.Text) {
			w := word{text: run.Text[at.Start:at.End], kind: at.Kind, before: run.Text[end:at.Start]}
			if i == 0 {
				w.before, w.gap = " ", run.Gap
				if run.Masked {
					w.gap += addressRoom
				}
			}
			w.starts = starts && i == 0 || slices.Contains(run.Breaks, i)
			p, end = append(p, w), at.End
		}
		starts = slices.Contains(run.Breaks, len(run.Words))
	}
	return p
}

// String returns p as a pattern is written for people.
func (p phrase) String() string {
	var b strings.Builder
	for i, w := range p {
		if i > 0 {
			b.WriteString(w.before)
		}
		if i > 0 && w.gap > 0 {
			fmt.Fprintf(&b, ".{0,%d} ", w.gap)
		}
		if w.choices != nil {
			w.text = "(" + strings.Join(w.choices, "|") + ")"
		}
		b.WriteString(w.text)
	}
	return b.String()
}

// size returns the length of p in words. It takes two characters of a script
// without spaces to make one.
func (p phrase) size() int {
	characters := 0
	for _, w := range p {
		if w.kind == render.Character {
			characters++
		}
	}
	return len(p) - characters/2
}

func (w word) spellings() []string {
	if w.choices != nil {
		return w.choices
	}
	return []string{w.text}
}

func (w word) first() rune {
	r, _ := utf8.DecodeRuneInString(w.text)
	return r
}

// spells reports whether r is part of a word's spelling, as an apostrophe or an
// invisible character is not.
func spells(r rune) bool {
	return unicode.IsMark(r) || len(render.AppendWords(nil, string(r))) > 0
}

// cases returns r in each of its cases.
func cases(r rune) []rune {
	all := []rune{r, unicode.ToLower(r), unicode.ToUpper(r), unicode.ToLower(unicode.ToUpper(r))}
	slices.Sort(all)
	return slices.Compact(all)
}

// undisguised returns the ASCII letters that a word such as "V1àgra" folds to, or
// "". It asks render, so that the tables of look-alikes exist only once.
func undisguised(text string) string {
	var plain strings.Builder
	disguised := false
	for _, r := range text {
		switch {
		case isLetter(r):
			plain.WriteRune(r)
		case spells(r):
			disguised = true
			for c := 'a'; c <= 'z'; c++ {
				if foldAlike("qq"+string(r)+"qq", "qq"+string(c)+"qq") {
					plain.WriteRune(c)
					break
				}
			}
		}
	}
	if !disguised || !foldAlike(text, plain.String()) {
		return ""
	}
	return plain.String()
}

func foldAlike(a, b string) bool {
	return slices.EqualFunc(render.AppendWords(nil, a), render.AppendWords(nil, b),
		func(a, b render.Word) bool { return a.Hash == b.Hash })
}

// host returns a link's host, less any "www.".
func host(link string) string {
	if _, rest, ok := strings.Cut(link, "://"); ok {
		link = rest
	}
	link = link[strings.LastIndexByte(link, '@')+1:]
	if port := strings.LastIndexByte(link, ':'); port > strings.LastIndexByte(link, ']') {
		link = link[:port]
	}
	return strings.TrimPrefix(strings.ToLower(link), "www.")
}

// landings returns how often the words up to the next gap could start within the
// gap before p[0], in text made to repeat them.
func (p phrase) landings() int {
	n := 1
	for n < len(p) && p[n].gap == 0 {
		n++
	}
	period := 0
	for shift := 1; shift <= n; shift++ {
		w := p[shift-1]
		if w.choices != nil || w.kind == render.Link || strings.ContainsFunc(w.text, unicode.IsDigit) {
			period += 2 // it may be written much shorter
		} else {
			period += utf8.RuneCountInString(w.text) + 1
		}
		if slices.EqualFunc(p[shift:n], p[:n-shift], mayCoincide) || isDigit(w.first()) {
			break
		}
	}
	return 1 + p[0].gap/period
}

func mayCoincide(a, b word) bool {
	return a.choices != nil || b.choices != nil || foldAlike(a.text, b.text)
}

func isLetter(r rune) bool       { return 'a' <= r && r <= 'z' || 'A' <= r && r <= 'Z' }
func isDigit(r rune) bool        { return '0' <= r && r <= '9' }
func isAlphanumeric(r rune) bool { return isLetter(r) || isDigit(r) }
