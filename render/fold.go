package render

import (
	"math/bits"
	"unicode"
	"unicode/utf8"
)

// foldWord cuts and hashes the word that starts at start with a letter or a
// digit. A spelled word runs to the end of text, over its separators.
func foldWord(text string, start int, spelled bool) Word {
	f := folder{hash: hashSeed}
	end := f.read(text, start, spelled)
	if bits.OnesCount8(f.seen&^(1<<noScript)) > 1 {
		f = folder{hash: hashSeed, target: trueScript(text[start:end])}
		f.read(text, start, spelled)
	}
	kind := Plain
	if f.last == 0 {
		kind = Number
	}
	return Word{f.hash.sum(), int32(start), int32(end), kind}
}

// folder hashes one word, a glyph at a time.
type folder struct {
	hash   hash
	target script // that look-alikes are put into, if any
	seen   uint8  // a bit for each script met
	last   rune   // the last letter, folded

	// A run of digits waits here until it is known whether a letter follows.
	digits  [2]rune
	run     int
	numeric bool // an earlier run was a number, so later ones are too: "1h30m"
}

// read returns the end of the word.
func (f *folder) read(text string, i int, spelled bool) (end int) {
	for end = i; i < len(text); {
		switch c := text[i]; { // what most of these words are made of needs no glyph
		case isDigit(c):
			f.addDigit(rune(c))
			i, end = i+1, i+1
			continue
		case isLetter(c) && f.target == noScript && f.run == 0:
			f.seen, f.last = f.seen|1<<latin, rune(c|0x20)
			f.hash = f.hash.add(f.last)
			i, end = i+1, i+1
			continue
		case c == ' ' && !spelled:
			i = len(text)
			continue
		}
		g := glyphAt(text, i)
		i += g.size
		switch g.class {
		case letter, mark:
			f.addLetter(g.base, g.class)
			for rest := g.rest; len(rest) > 0; {
				r, n := utf8.DecodeRune(rest)
				f.addLetter(r, classOf(r))
				rest = rest[n:]
			}
		case digit:
			f.addDigit(g.base)
		case invisible:
			continue
		default:
			if spelled {
				continue
			}
			if !f.joins(g, glyphAt(text, i)) {
				i = len(text)
			}
			continue
		}
		end = i
	}
	f.endDigits(0)
	return end
}

// joins reports whether the word goes on over g: "don't", "1,299.00".
func (f *folder) joins(g, next glyph) bool {
	switch g.base {
	case '\'':
		return next.class == letter || next.class == digit && f.run > 0
	case '.', ',':
		if f.run > 0 && next.class == digit {
			f.numeric = true
			return true
		}
	}
	return false
}

func (f *folder) addDigit(r rune) {
	f.digits[f.run&1] = r
	f.run++
}

func (f *folder) addLetter(r rune, c class) {
	if c == mark {
		// Accents on Latin letters, and strokes through any, are a common
		// disguise. In other scripts marks spell the word.
		if f.run == 0 && f.last >= 0x0370 && (r < 0x0334 || r > 0x0338) {
			f.hash = f.hash.add(r)
		}
		return
	}
	if c != letter {
		return
	}
	f.seen |= 1 << scriptOf(r)
	if f.target != noScript {
		r = transcribe(r, f.target)
	}
	switch {
	case r < utf8.RuneSelf:
		r |= 0x20
	case !isHangulSyllable(r):
		r = unicode.ToLower(unicode.ToUpper(r)) // by way of upper case, "ς" is "σ"
	}
	f.endDigits(r)
	f.last = r
	switch {
	case r == 'ß':
		f.hash = f.hash.add('s').add('s')
	case isHangulSyllable(r): // decomposed by arithmetic: Unicode section 3.12
		n := r - 0xAC00
		f.hash = f.hash.add(0x1100 + n/588).add(0x1161 + n%588/28)
		if n%28 != 0 {
			f.hash = f.hash.add(0x11A7 + n%28)
		}
	default:
		f.hash = f.hash.add(r)
	}
}

// endDigits hashes the waiting digits, given the letter after them or 0. One
// or two between Latin letters stand for letters; any others for a number.
func (f *folder) endDigits(next rune) {
	run := f.run
	if run == 0 {
		return
	}
	f.run = 0
	if !f.numeric && run <= len(f.digits) && 'a' <= min(f.last, next) && max(f.last, next) <= 'z' {
		h, ok := f.hash, true
		for _, d := range f.digits[:run] {
			r := digitAsLetter(d)
			if r == 'i' && (f.last == 'i' || next == 'i' || run == 2 && f.digits[0] == f.digits[1]) {
				r = 'l' // "c1ick", "pi11s": hardly any word has "ii"
			}
			h, ok = h.add(r), ok && r != 0
		}
		if ok {
			f.hash = h
			return
		}
	}
	f.hash, f.numeric = f.hash.add('#'), true
}

func digitAsLetter(d rune) rune {
	if d > '7' {
		return 0
	}
	return rune("oi\x00eas\x00t"[d-'0'])
}
