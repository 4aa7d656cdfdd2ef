package markup

import "bytes"

// span is a range of Page.Text.
type span struct{ start, end int }

// trackOccasional notes where text for only some screens starts and ends.
func (r *Reader) trackOccasional(occasional bool) {
	if occasional == r.inOccasional {
		return
	}
	r.inOccasional = occasional
	if at := r.page.Text.Len(); occasional {
		r.occasional = append(r.occasional, span{at, at})
	} else {
		r.occasional[len(r.occasional)-1].end = at
	}
}

// dropRepeats removes the paragraphs for some screens that repeat the text for
// all. Newsletters carry a second layout for phones, and no reader sees both.
// The document's text begins at start; budget bounds the bytes searched.
func (r *Reader) dropRepeats(start, budget int) {
	r.trackOccasional(false)
	if len(r.occasional) == 0 {
		return
	}
	out := &r.page.Text
	text, quotes := out.Cut(start)
	common, from := append(make([]byte, 0, len(text)+2), ' '), 0
	for _, s := range r.occasional {
		common, from = append(common, text[from:s.start-start]...), s.end-start
	}
	common = append(append(common, text[from:]...), ' ')
	common = bytes.ReplaceAll(common, []byte("\n"), []byte(" "))

	// keep writes a piece of the text again, quoted where it was.
	passed := 0
	keep := func(from, to int) {
		for ; passed < len(quotes) && quotes[passed] < to; passed++ {
			edge := max(from, quotes[passed])
			out.WriteFormed(text[from:edge])
			out.SetQuoted(passed%2 == 0)
			from = edge
		}
		out.WriteFormed(text[from:to])
	}
	from = 0
	var words []byte
	for _, s := range r.occasional {
		keep(from, s.start-start)
		from = s.start - start
		for paragraph := range bytes.Lines(text[from : s.end-start]) {
			words = append(append(append(words[:0], ' '), bytes.TrimSpace(paragraph)...), ' ')
			budget -= len(common)
			if budget < 0 || !bytes.Contains(common, words) {
				keep(from, from+len(paragraph))
			} else {
				out.Paragraph()
			}
			from += len(paragraph)
		}
	}
	keep(from, len(text))
}
