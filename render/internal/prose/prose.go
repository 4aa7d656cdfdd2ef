// Package prose builds text in the form that rendering promises: valid UTF-8
// with no control or invisible characters, trimmed, and with each run of white
// space reduced to a space or, between paragraphs, a newline.
package prose

import (
	"bytes"
	"encoding/binary"
	"math/bits"
	"slices"
	"unicode"
	"unicode/utf8"
)

// Builder accumulates text. The zero value is ready to use.
type Builder struct {
	buf    []byte
	gap    byte  // owed before the next character: 0, ' ' or '\n'
	broken bool  // the gap holds a line break
	quotes []int // where quoted text starts and ends, in turn
}

// Reset empties the builder and keeps its memory.
func (b *Builder) Reset() { *b = Builder{buf: b.buf[:0], quotes: b.quotes[:0]} }

// Len returns the number of bytes so far. White space alone never adds to it.
func (b *Builder) Len() int { return len(b.buf) }

// Bytes returns the text, which is valid until the next write.
func (b *Builder) Bytes() []byte { return b.buf }

// String returns a copy of the text.
func (b *Builder) String() string { return string(b.buf) }

// SetQuoted says whether the text that follows is quoted from someone else.
func (b *Builder) SetQuoted(quoted bool) {
	if quoted != (len(b.quotes)%2 == 1) {
		b.quotes = append(b.quotes, len(b.buf))
	}
}

// Quotes returns the offsets at which quoted text starts and ends, in turn.
func (b *Builder) Quotes() []int { return b.quotes }

// Cut removes the text from start on, which must be a length that the text once had
// outside a quotation. It returns that text and its Quotes, counted from start.
func (b *Builder) Cut(start int) (text []byte, quotes []int) {
	b.SetQuoted(false)
	kept := len(b.quotes)
	for kept > 0 && b.quotes[kept-2] >= start {
		kept -= 2
	}
	for _, offset := range b.quotes[kept:] {
		quotes = append(quotes, offset-start)
	}
	text = bytes.Clone(b.buf[start:])
	b.buf, b.quotes = b.buf[:start], b.quotes[:kept]
	return text, quotes
}

// Space ends a word.
func (b *Builder) Space() {
	if b.gap == 0 {
		b.gap = ' '
	}
}

// Paragraph ends a paragraph.
func (b *Builder) Paragraph() { b.gap = '\n' }

// LineBreak ends a word, or a paragraph if the line was empty.
func (b *Builder) LineBreak() {
	if b.broken {
		b.Paragraph()
	}
	b.Space()
	b.broken = true
}

// Write adds text in which a line break is a space, as in HTML.
func (b *Builder) Write(text []byte) { b.write(text, false) }

// WritePlain adds text in which an empty line ends a paragraph.
func (b *Builder) WritePlain(text []byte) { b.write(text, true) }

// WriteFormed adds text that a Builder made, in which a newline ends a paragraph.
func (b *Builder) WriteFormed(text []byte) {
	for line := range bytes.Lines(text) {
		if b.Write(line); line[len(line)-1] == '\n' {
			b.Paragraph()
		}
	}
}

func (b *Builder) write(text []byte, lines bool) {
	for i := 0; i < len(text); {
		c := text[i]
		switch {
		case isGraphic(c):
			n := formed(text[i:])
			b.put(text[i : i+n])
			i += n
		case c >= utf8.RuneSelf:
			r, size := utf8.DecodeRune(text[i:])
			b.WriteRune(r)
			i += size
		case c == '\n' && lines:
			b.LineBreak()
			i++
		default:
			if c == ' ' || '\t' <= c && c <= '\r' {
				b.Space()
			}
			i++
		}
	}
}

// formed returns how much of text, which starts with a graphic character, is
// already in form: usually a whole line. It takes eight bytes at a step, with no
// branch on where words end, which a processor mispredicts about once a word.
func formed(text []byte) int {
	n := 1
	for ; n+8 <= len(text); n += 8 {
		const ones = 0x0101010101010101
		these, previous := binary.LittleEndian.Uint64(text[n:]), binary.LittleEndian.Uint64(text[n-1:])
		// The high bit of a byte says that it is below a space, above "~", or a second space.
		if stops := ((these - ' '*ones) | (these + ones) | ((these | previous) - '!'*ones)) & (0x80 * ones); stops != 0 {
			n += bits.TrailingZeros64(stops) / 8
			break
		}
	}
	for n < len(text) && text[n]-' ' <= '~'-' ' && text[n]|text[n-1] != ' ' {
		n++
	}
	if text[n-1] == ' ' {
		n--
	}
	return n
}

// WriteRune adds one character.
func (b *Builder) WriteRune(r rune) {
	switch {
	case unicode.IsSpace(r) || r == 0x2800: // the empty Braille cell pads preheaders
		b.Space()
	case !unicode.IsControl(r) && !Invisible(r):
		var buf [utf8.UTFMax]byte
		b.put(utf8.AppendRune(buf[:0], r))
	}
}

func (b *Builder) put(text []byte) {
	if cap(b.buf)-len(b.buf) <= len(text) {
		b.buf = slices.Grow(b.buf, len(b.buf)+len(text)+1) // append alone would copy a huge text five times over
	}
	if b.gap != 0 && len(b.buf) > 0 {
		b.buf = append(b.buf, b.gap)
	}
	b.buf = append(b.buf, text...)
	b.gap, b.broken = 0, false
}

func isGraphic(c byte) bool { return c-'!' <= '~'-'!' }

// Invisible reports whether r takes no room: Unicode's default ignorable code
// points, such as zero-width spaces, soft hyphens and direction marks.
func Invisible(r rune) bool {
	switch {
	case r < 0x2000:
		return r == 0xAD || r == 0x034F || r == 0x061C || r == 0x115F || r == 0x1160 ||
			r == 0x17B4 || r == 0x17B5 || 0x180B <= r && r <= 0x180F
	case r < 0xFE00:
		return 0x200B <= r && r <= 0x200F || 0x202A <= r && r <= 0x202E || 0x2060 <= r && r <= 0x206F || r == 0x3164
	default:
		return r <= 0xFE0F || r == 0xFEFF || r == 0xFFA0 || 0xFFF0 <= r && r <= 0xFFFB ||
			0x1BCA0 <= r && r <= 0x1BCA3 || 0x1D173 <= r && r <= 0x1D17A || 0xE0000 <= r && r <= 0xE0FFF
	}
}
