package export

import (
	"fmt"
	"regexp"
	"slices"
	"strings"
	"sync"
	"unicode/utf8"

	"github.com/sought-milter/sought-milter/render"
)

// Whatever repeats in an expression stops at a byte that the next part must start
// with, so a backtracking engine has no second way through it. Only gaps leave a
// real choice, and those are counted.

const (
	// maxSteps bounds the words that hostile text can make an engine try from one place,
	// on all paths together. A passage with more is narrowed, but never to
	// less than its key.
	maxSteps = 500

	// maxLength is half of the longest expression that Hyperscan takes. One that
	// it refused would put Rspamd's whole map on the slow engine.
	maxLength = 8000

	// shortPhrase is the most words of a phrase that must start where a word does.
	shortPhrase = 4

	// letterBytes are the ranges of ASCII letters and of the UTF-8 lead bytes of
	// most others. Any other byte is taken for punctuation: a single class can
	// then pass over dashes, curly quotes and emoji, but not over words.
	letterBytes = "AZaz\xc3\xe1\xe4\xed"
	digitBytes  = "09"
	urlBytes    = "!!#;==?~"

	linkStart = `(?i:[a-z]{1,16}:\x2f\x2f(?:[\x25\x2d\x2e0-9:\x5fa-z]+\x40)?(?:www\.)?|www\.)`
)

var linkStarts = sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile("^" + linkStart) })

// matchableLink reports whether linkStart and the host find the link itself.
func matchableLink(link string) bool {
	start := linkStarts().FindString(link)
	return start != "" && strings.HasPrefix(strings.ToLower(link[len(start):]), host(link))
}

// regexp returns the expression for all of p, or "" if it has no safe one.
func (p phrase) regexp() string {
	if len(p) == 0 {
		return ""
	}
	b := p.builder()
	expr := p.opening(0) + b.words(p) + p[len(p)-1].closing()
	if b.steps > maxSteps || len(expr) > maxLength {
		return ""
	}
	return expr
}

// opening is that of p[i], if p is short. A long phrase cannot match by accident,
// and Perl finds a leading word twice as fast as a leading boundary.
func (p phrase) opening(i int) string {
	if p.size() > shortPhrase {
		return ""
	}
	return p[i].opening()
}

// opening and closing keep a word from matching inside a longer one.
func (w word) opening() string { return w.boundary(utf8.DecodeRuneInString) }
func (w word) closing() string {
	if w.kind == render.Link {
		w.text = host(w.text) // its expression ends there
	}
	if w.kind <= render.Number && isDigit(rune(w.text[len(w.text)-1])) {
		return ""
	}
	return w.boundary(utf8.DecodeLastRuneInString)
}

func (w word) boundary(edge func(string) (rune, int)) string {
	for _, text := range w.spellings() {
		if r, _ := edge(text); !isAlphanumeric(r) {
			return ""
		}
	}
	return `\b`
}

// A builder writes the parts of an expression, which must be asked for in order.
type builder struct {
	letters  byteSet // what a letter can start with, in this phrase
	ways     int     // that lead to the latest part
	steps    int
	last     word
	inNumber bool // the latest part takes all digits and punctuation that follow
}

func (p phrase) builder() *builder {
	b := &builder{letters: byteSet{}.with(letterBytes), ways: 1}
	// Kana and fancy alphabets share their lead bytes with punctuation.
	for _, w := range p {
		for _, r := range strings.Join(w.spellings(), "") {
			if r >= utf8.RuneSelf && spells(r) {
				for _, form := range cases(r) {
					b.letters[string(form)[0]] = true
				}
			}
		}
	}
	return b
}

func (b *builder) branch(ways int) { b.ways = min(b.ways*ways, maxSteps+1) }

// words matches p from its first word on.
func (b *builder) words(p phrase) string {
	return b.word(p[0]) + b.more(p[1:])
}

// more matches p as the sequel to the last word.
func (b *builder) more(p phrase) string {
	var expr strings.Builder
	for i, w := range p {
		spaced := b.last.kind != render.Character && w.kind != render.Character && w.before != ""
		expr.WriteString(b.between(w, spaced))
		if w.gap > 0 {
			b.branch(p[i:].landings())
			expr.WriteString(w.opening())
		}
		expr.WriteString(b.word(w))
	}
	return expr.String()
}

// between matches all that may stand between the last word and next.
func (b *builder) between(next word, spaced bool) string {
	wordBytes := b.letters.with(digitBytes)
	var expr string
	switch {
	case b.inNumber:
		wordBytes = b.letters
		if own := b.ownPunctuation(next.before); own != nil {
			expr = "(?:" + either(own...) + b.letters.notIn() + "*)*"
		}
	case b.last.kind == render.Link:
		expr = byteSet{}.with(urlBytes).in() + "*(?:" + b.punctuation(wordBytes.with(urlBytes), next.before) +
			b.punctuation(wordBytes, next.before) + "*)"
		if !spaced {
			expr += "?"
		}
	case spaced:
		expr = b.punctuation(wordBytes, next.before) + "+"
	default:
		expr = b.punctuation(wordBytes, next.before) + "*"
	}
	if next.gap > 0 {
		expr += fmt.Sprintf("(?:%s.{0,%d})?", wordBytes.in(), next.gap)
		b.inNumber = false
	}
	return expr
}

// punctuation matches a byte outside stop, or a mark that the sample had here.
func (b *builder) punctuation(stop byteSet, sample string) string {
	return either(append([]string{stop.notIn()}, b.ownPunctuation(sample)...)...)
}

// ownPunctuation returns the marks in sample that start as a letter does.
func (b *builder) ownPunctuation(sample string) (marks []string) {
	for _, r := range sample {
		if mark := escape(string(r)); b.letters[string(r)[0]] && !slices.Contains(marks, mark) {
			marks = append(marks, mark)
		}
	}
	return marks
}

func (b *builder) word(w word) string {
	defer func() { b.last, b.steps = w, b.steps+b.ways }()
	if w.choices == nil && w.kind <= render.Character {
		return b.spelling(w.text, true)
	}
	if b.inNumber && isDigit(w.first()) {
		b.branch(32) // the number before could end at any of several digits
	}
	b.inNumber = false
	switch w.kind {
	case render.Link:
		if !matchableLink(w.text) {
			b.branch(maxSteps + 1) // which makes the phrase unsafe
		}
		return linkStart + literal(host(w.text))
	case render.Address:
		return literal(w.text)
	}
	var alternatives []string
	for _, text := range w.choices {
		if strings.ContainsFunc(text, func(r rune) bool { return !spells(r) }) {
			b.branch(2) // "it's" could also be the choice "it" and a next word
		}
		alternatives = append(alternatives, b.spelling(text, false))
	}
	return either(alternatives...)
}

// spelling matches a word as it was written, or without its disguise.
func (b *builder) spelling(text string, anyNumber bool) string {
	var expr, pending strings.Builder
	add := func(part string) {
		expr.WriteString(literal(pending.String()) + part)
		pending.Reset()
	}
	parted := false
	for _, r := range text {
		switch {
		case anyNumber && isDigit(r):
			if !b.inNumber {
				add("[0-9]" + b.letters.notIn() + b.numberLength(expr.Len()+pending.Len()))
			}
			b.inNumber = true
		case spells(r):
			pending.WriteRune(r)
			b.inNumber, parted = false, false
		case b.inNumber && b.letters[string(r)[0]]: // a mark that the number's class stops at
			b.branch(32)
			add("(?:" + escape(string(r)) + b.letters.notIn() + "*)*")
		case !b.inNumber && !parted:
			add(b.punctuation(b.letters.with(digitBytes), string(r)) + "*")
			parted = true
		}
	}
	add("")
	if plain := undisguised(text); plain != "" {
		return either(expr.String(), literal(plain))
	}
	return expr.String()
}

// numberLength bounds a number that opens the expression, where every digit of a
// long table would be a place to start from.
func (b *builder) numberLength(written int) string {
	if written == 0 && b.last.text == "" {
		return "{0,60}"
	}
	return "*"
}
