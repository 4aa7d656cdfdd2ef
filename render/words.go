package render

import (
	"math"
	"strings"
	"unicode"
	"unicode/utf8"
)

// WordsVersion changes whenever some text would give other words or hashes.
// Stored hashes are comparable only within one version.
const WordsVersion = 1

// Kind says what a word is.
type Kind uint8

// The kinds of word.
const (
	Plain     Kind = iota // letters, perhaps with digits
	Number                // digits only; all numbers have the same hash
	Character             // one character of a script without spaces
	Link                  // a URL, hashed by its host without "www."
	Address               // a mail address
)

// Word is one word of a text, folded so that disguises hash alike.
type Word struct {
	Hash       uint32 // unkeyed, and the same on every machine
	Start, End int32  // byte offsets in the text
	Kind       Kind
}

// AppendWords appends the words of text to dst. It allocates only to grow dst.
// Punctuation, symbols and control characters separate words.
func AppendWords(dst []Word, text string) []Word {
	text = text[:min(len(text), math.MaxInt32)]
	first := len(dst)
	for i := 0; i < len(text); {
		c := text[i]
		if !isAlphanumeric(c) && c < utf8.RuneSelf {
			if c == '@' {
				dst, i = joinAddress(dst, first, text, i)
			} else {
				i++
			}
			continue
		}

		// Nine words in ten are ASCII letters before a space or a comma. They
		// are hashed as they are read, and never see the Unicode tables.
		end, h := i, hashSeed
		for end < len(text) && isLetter(text[end]) {
			h = h.add(rune(text[end] | 0x20))
			end++
		}
		w := Word{h.sum(), int32(i), int32(end), Plain}
		if end-i < 2 || end < len(text) && mayContinue(text[end]) {
			var ok bool
			if w, ok = cutWord(text, w); !ok {
				i = int(w.End)
				continue
			}
		}
		dst = append(dst, w)
		i = int(w.End)
	}
	return dst
}

// mayContinue reports whether a word or URL can go on with c after ASCII letters.
func mayContinue(c byte) bool {
	const marks = 1<<'\'' | 1<<'.' | 1<<':' | (1<<10-1)<<'0'
	return c >= utf8.RuneSelf || uint64(marks)>>c&1 != 0
}

// cutWord finishes the word whose leading ASCII letters, if any, are head. If
// no word starts there it returns false, and where to go on as End.
func cutWord(text string, head Word) (Word, bool) {
	start, end := int(head.Start), int(head.End)
	if w, ok := cutLink(text, start, end); ok {
		return w, true
	}
	if end-start > 1 && (text[end] == '.' || text[end] == ':') {
		return head, true
	}
	g := glyphAt(text, start)
	switch g.class {
	case character:
		return cutCharacter(text, start, g), true
	case letter:
		if end := spelledEnd(text, start, g); end > 0 {
			return foldWord(text[:end], start, true), true
		}
		if end > start && (end == len(text) || !mayContinue(text[end])) {
			return head, true
		}
		fallthrough
	case digit:
		return foldWord(text, start, false), true
	default:
		return Word{End: int32(start + g.size)}, false
	}
}

// cutCharacter returns the character g with the marks that follow it.
func cutCharacter(text string, start int, g glyph) Word {
	h, end := hashSeed.addGlyph(g), start+g.size
	// Han ideographs start with 0xE4 to 0xE9, and need no look to tell them from marks.
	for end < len(text) && text[end] >= utf8.RuneSelf && text[end]-0xE4 > 5 {
		if g = glyphAt(text, end); g.class != mark {
			break
		}
		h, end = h.addGlyph(g), end+g.size
	}
	return Word{h.sum(), int32(start), int32(end), Character}
}

// spelledEnd returns the end of a word spelled out as "V.i.a.g.r.a" from the
// letter g at start, or 0. It takes three letters, or with spaces four of one case.
func spelledEnd(text string, start int, g glyph) int {
	end := start + g.size
	// Most single letters are "a" or "I", and no second gap follows.
	if end+2 >= len(text) || text[end]|text[end+1] < utf8.RuneSelf && text[end+2] != text[end] {
		return 0
	}
	gap := glyphAt(text, end)
	if gap.class != separator || !strings.ContainsRune(" .-_*|~+^·•", gap.base) {
		return 0
	}
	need := 3
	if gap.base == ' ' {
		need = 4
	}
	count, digits, upper := 1, 0, unicode.IsUpper(g.base)
	for i := end; glyphAt(text, i).base == gap.base; {
		i += glyphAt(text, i).size
		next := glyphAt(text, i)
		i += next.size
		after := glyphAt(text, i)
		if after.class != separator || after.base == '\'' {
			break
		}
		if next.class == digit && gap.base != ' ' && digits == 0 {
			digits++ // it counts once a letter follows
			continue
		}
		if count == 1 {
			upper = upper && unicode.IsUpper(next.base) // a capital may start a word in lower case
		}
		if next.class != letter || gap.base == ' ' && unicode.IsUpper(next.base) != upper {
			break
		}
		count, digits, end = count+1, 0, i
	}
	if count < need {
		return 0
	}
	return end
}

// cutLink returns the URL whose scheme or "www" is text[start:end].
func cutLink(text string, start, end int) (Word, bool) {
	authority := start
	if end > start && strings.HasPrefix(text[end:], "://") {
		authority = end + len("://")
	} else if !equalFold(text[start:end], "www") || !strings.HasPrefix(text[end:], ".") || hostLength(text[end+1:]) == 0 {
		return Word{}, false
	}
	end = urlEnd(text, authority)
	if end == authority {
		return Word{}, false
	}
	host := hostOf(text[authority:end])
	if len(host) > 4 && equalFold(host[:4], "www.") {
		host = host[4:]
	}
	return Word{hashSeed.add('/').addLower(host).sum(), int32(start), int32(end), Link}, true
}

// urlEnd returns where a URL ends, short of the punctuation of its sentence.
func urlEnd(text string, i int) int {
	end := i
	for i < len(text) {
		switch c := text[i]; c {
		case '<', '>', '"', 0x7f:
			return end
		case '.', ',', ';', ':', '!', '?', '\'', ')', '*':
			i++
			continue
		case ']':
			if i++; !isAlphanumeric(text[i-2]) || !strings.Contains(text[max(0, i-42):i], "//[") {
				continue // it does not close an IPv6 address
			}
		default:
			if c <= ' ' {
				return end
			}
			if c < utf8.RuneSelf {
				i++
			} else if g := glyphAt(text, i); g.class == letter {
				i += g.size
			} else {
				return end
			}
		}
		end = i
	}
	return end
}

// joinAddress replaces the words before the "@" at text[at] with one Address,
// if they start one, and returns where to go on. Looking back from the rare
// "@" spares every other word from looking ahead.
func joinAddress(dst []Word, first int, text string, at int) ([]Word, int) {
	const maxLocalPart = 64 // RFC 5321 section 4.5.3.1.1
	domain := text[at+1 : at+1+hostLength(text[at+1:])]
	if !strings.Contains(domain, ".") {
		return dst, at + 1
	}
	local := at
	for local > max(0, at-maxLocalPart) && (isAlphanumeric(text[local-1]) || text[local-1] >= utf8.RuneSelf ||
		strings.IndexByte("._-+=%'", text[local-1]) >= 0) {
		local--
	}
	n := len(dst)
	for n > first && int(dst[n-1].Start) >= local && dst[n-1].Kind <= Number {
		n--
	}
	unprintable := func(r rune) bool { return r == utf8.RuneError || unicode.IsControl(r) }
	if n == len(dst) || strings.ContainsFunc(text[dst[n].Start:at], unprintable) {
		return dst, at + 1
	}
	start, end := dst[n].Start, at+1+len(domain)
	return append(dst[:n], Word{hashSeed.addLower(text[start:end]).sum(), start, int32(end), Address}), end
}
