package render

import (
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/unicode/norm"

	"github.com/sought-milter/sought-milter/render/internal/prose"
)

// class is the part that a code point plays in a word.
type class uint8

const (
	separator class = iota
	letter
	digit
	mark      // combines with the letter before it
	character // a word by itself
	invisible
)

// glyph is a code point in compatibility decomposition (NFKD). Two words are
// equal in NFKC exactly when they are in NFKD, which needs no buffer.
type glyph struct {
	base  rune
	class class
	size  int    // in the text; 0 at its end
	rest  []byte // of the decomposition, after base
}

func glyphAt(text string, i int) glyph {
	if i >= len(text) {
		return glyph{}
	}
	c := text[i]
	switch {
	case isLetter(c):
		return glyph{base: rune(c), class: letter, size: 1}
	case isDigit(c):
		return glyph{base: rune(c), class: digit, size: 1}
	case c < utf8.RuneSelf:
		return glyph{base: rune(c), size: 1}
	}
	return wideGlyph(text[i:])
}

func wideGlyph(s string) glyph {
	r, size := utf8.DecodeRuneInString(s)
	g := glyph{base: r, size: size}
	switch {
	// The bulk of Chinese, Korean and Russian needs no table.
	case 0x4E00 <= r && r <= 0x9FFF:
		g.class = character
	case isHangulSyllable(r), 'А' <= r && r <= 'я' && r != 'Й' && r != 'й':
		g.class = letter
	case r == '’' || r == '‘' || r == 'ʼ' || r == '´':
		g.base = '\''
	case prose.Invisible(r):
		g.class = invisible
	case 0x1F150 <= r && r <= 0x1F169, 0x1F170 <= r && r <= 0x1F189: // white on black circles and squares
		g.base, g.class = 'a'+(r-0x1F150)%32, letter
	case r != utf8.RuneError:
		if d := norm.NFKD.PropertiesString(s).Decomposition(); d != nil {
			base, n := utf8.DecodeRune(d)
			// "Ⓐ" is a letter, but "™" and "…" stay symbols.
			if n == len(d) || unicode.IsLetter(r) || unicode.IsMark(r) || unicode.IsNumber(r) {
				g.base, g.rest = base, d[n:]
			}
		}
		g.class = classOf(g.base)
		if g.class == letter {
			g.base = plainLatin(g.base)
		}
	}
	return g
}

func classOf(r rune) class {
	switch {
	case unicode.IsLetter(r) || r == '〇':
		if r >= 0x0E00 && ('ぁ' <= r && r <= 'ヿ' || unicode.In(r, unicode.Hiragana, unicode.Katakana, unicode.Han,
			unicode.Thai, unicode.Lao, unicode.Khmer, unicode.Myanmar, unicode.Bopomofo)) {
			return character
		}
		return letter
	case unicode.IsDigit(r):
		return digit
	case unicode.IsMark(r):
		return mark
	}
	return separator
}

func isHangulSyllable(r rune) bool { return 0xAC00 <= r && r <= 0xD7A3 }
