package markup

import (
	"bytes"
	"unicode/utf8"

	"golang.org/x/net/html"
	"golang.org/x/text/encoding/charmap"

	"github.com/sought-milter/sought-milter/render/internal/style"
)

// text adds a run of text to the visible or the hidden side.
func (r *Reader) text(text []byte) {
	// Most runs are the indentation between tags.
	blank := skipSpace(text, 0) == len(text)
	if blank && (len(r.stack) == 0 || r.top().holdsRows()) {
		return
	}
	r.openBody()
	if !blank {
		r.reopenFormatting()
	}
	parent := r.parent(false)
	sight := style.Visible
	if r.swallowed {
		sight = style.Absent
	} else if !r.unstyled {
		sight = parent.state.Sight()
	}
	if sight == style.Visible && !blank {
		r.trackOccasional(parent.state.Occasional())
		r.page.Text.SetQuoted(parent.quoted || r.restQuoted)
	}

	out, other := &r.page.Text, &r.page.Hidden
	if sight != style.Visible {
		out, other = other, out
	}
	// Hidden text parts the words around it only if it takes up room. Layouts
	// shrink a whole box to close up the spaces between buttons, which are still apart.
	if sight <= style.Blank || sight == style.Tiny && blank && parent.state.Layout != style.Inline {
		other.Space()
	}
	before := r.page.Text.Len()
	switch {
	case r.topmost[tagPre] != 0:
		out.WritePlain(r.Unescape(text))
	case blank:
		out.Space()
	default:
		out.Write(r.Unescape(text))
	}
	r.shown = r.shown || r.page.Text.Len() > before // "&nbsp;" shows nothing
}

// separate marks the start or the end of an element in the text.
func (r *Reader) separate(s *style.State) {
	switch s.Layout {
	case style.Inline:
	case style.Spaced:
		r.page.Hidden.Space()
		if !s.Absent() || r.unstyled {
			r.page.Text.Space()
		}
	case style.Box, style.TablePart:
		r.page.Hidden.Paragraph()
		if !s.Absent() || r.unstyled {
			r.page.Text.Paragraph()
		}
	}
}

// replaced adds what the void element on top of the stack puts in the text.
func (r *Reader) replaced(e element) {
	a := &r.scanner.attributes
	out := &r.page.Text
	if r.top().state.Absent() && !r.unstyled {
		out = &r.page.Hidden
	}
	switch e.tag {
	case tagBr:
		out.LineBreak()
	case tagImg:
		r.shown = true
		r.image(a)
		if width := string(a.get(attrWidth)); width != "0" && width != "1" {
			out.Space()
		}
	case tagInput:
		if kind := a.get(attrType); hasPrefixFold(kind, "submit") || hasPrefixFold(kind, "button") ||
			hasPrefixFold(kind, "reset") || hasPrefixFold(kind, "text") || len(kind) == 0 {
			r.text(a.get(attrValue))
		}
	default:
	}
}

// Unescape resolves character references. The result is valid until the next call.
func (r *Reader) Unescape(text []byte) []byte {
	i := bytes.IndexByte(text, '&')
	if i < 0 {
		return text
	}
	out := r.decoded[:0]
	for ; i >= 0; i = bytes.IndexByte(text, '&') {
		out, text = appendReference(append(out, text[:i]...), text[i:])
	}
	out = append(out, text...)
	r.decoded = out
	return out
}

// appendReference decodes the reference that starts text. Preheaders are padded
// with hundreds, so the usual ones are decoded here without allocating.
func appendReference(dst, text []byte) (out, rest []byte) {
	if c, rest, ok := cutNumericReference(text); ok {
		return utf8.AppendRune(dst, c), rest
	}
	const longestName = 32
	end := 1
	for end < min(len(text), longestName) && (isLetter(text[end]) || text[end]-'0' < 10) {
		end++
	}
	if end < len(text) && text[end] == ';' {
		end++
	}
	switch name := text[:end]; string(name) {
	case "&", "&amp;":
		dst = append(dst, '&')
	case "&nbsp;":
		dst = append(dst, "\u00a0"...)
	case "&zwnj;":
		dst = append(dst, "\u200c"...)
	case "&shy;":
		dst = append(dst, "\u00ad"...)
	case "&quot;":
		dst = append(dst, '"')
	default:
		dst = append(dst, html.UnescapeString(string(name))...)
	}
	return dst, text[end:]
}

// cutNumericReference follows HTML section 13.2.5.75 onwards.
func cutNumericReference(text []byte) (c rune, rest []byte, ok bool) {
	if len(text) < 3 || text[1] != '#' {
		return 0, nil, false
	}
	base, start := rune(10), 2
	if text[2]|0x20 == 'x' {
		base, start = 16, 3
	}
	end := start
	for ; end < len(text); end++ {
		digit := rune(text[end] - '0')
		if digit > 9 {
			digit = rune((text[end]|0x20)-'a') + 10
		}
		if digit >= base {
			break
		}
		c = min(c*base+digit, utf8.MaxRune+1)
	}
	if 0x80 <= c && c <= 0x9F {
		if mapped := charmap.Windows1252.DecodeByte(byte(c)); mapped != utf8.RuneError {
			c = mapped
		}
	}
	return c, bytes.TrimPrefix(text[end:], []byte(";")), end > start
}
