package render

import (
	"bytes"
	"cmp"
	"slices"
	"strings"
)

// A Span is the bytes of a text from Start up to End.
type Span struct{ Start, End int }

// Quoted returns the parts of Text and of Extra that the writer only quotes or
// forwards, in order: lines that start with ">", HTML quotations, all that follows
// the heading of a forwarded message, and attached messages.
//
// Any sender can dress his own words as a quotation. Each call searches Text anew.
func (m *Message) Quoted() (text, extra []Span) {
	forwarded := Span{forwardStart(m.Text), len(m.Text)}
	text = append(slices.Clone(m.quotedText), forwarded)
	return tidySpans(m.Text, text), tidySpans(m.Extra, slices.Clone(m.quotedExtra))
}

// tidySpans sorts spans and joins those that touch. It trims them to the text,
// which a caller may have shortened, and to its words.
func tidySpans(text string, spans []Span) []Span {
	slices.SortFunc(spans, func(a, b Span) int { return cmp.Compare(a.Start, b.Start) })
	var tidy []Span
	for _, s := range spans {
		s.End = min(s.End, len(text))
		if s.Start >= s.End {
			continue
		}
		s.Start = s.End - len(strings.TrimLeft(text[s.Start:s.End], " \n"))
		if last := len(tidy) - 1; last >= 0 && s.Start <= tidy[last].End+len(" ") {
			tidy[last].End = max(tidy[last].End, s.End)
		} else {
			tidy = append(tidy, s)
		}
	}
	return tidy
}

// appendSpans appends the spans whose starts and ends are given in turn.
func appendSpans(spans []Span, edges []int) []Span {
	for i := 0; i+1 < len(edges); i += 2 {
		spans = append(spans, Span{edges[i], edges[i+1]})
	}
	return spans
}

// writePlain adds plain text to the page, and notes the lines that start with ">".
// That cannot wait for Quoted, since the page keeps no line breaks.
func (r *renderer) writePlain(text []byte) {
	out := &r.page.Text
	for from := 0; ; {
		i := bytes.IndexByte(text[from:], '>')
		if i < 0 {
			out.WritePlain(text)
			return
		}
		mark := from + i
		_, rest := cutLine(text[mark:])
		from = len(text) - len(rest)
		before := bytes.TrimRight(text[:mark], " \t")
		startsLine := len(before) == 0 || before[len(before)-1] == '\n'
		if startsLine && !bytes.HasPrefix(text[mark:], []byte(">From ")) { // an mbox escapes that word so
			out.WritePlain(before)
			out.SetQuoted(true)
			out.WritePlain(text[len(before):from])
			out.SetQuoted(false)
			text, from = rest, 0
		}
	}
}
