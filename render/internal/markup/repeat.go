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
	if r.trackOccasional(false); len(r.occasional) == 0 {
		return
	}
	out := &r.page.Text
	text := bytes.Clone(out.Bytes()[start:])
	common, from := make([]byte, 0, len(text)), 0
	for _, s := range r.occasional {
		common, from = append(common, text[from:s.start-start]...), s.end-start
	}
	common = append(append(append([]byte(" "), common...), text[from:]...), ' ')
	common = bytes.ReplaceAll(common, []byte("\n"), []byte(" "))

	out.Truncate(start)
	from = 0
	var words []byte
	for _, s := range r.occasional {
		out.WriteFormed(text[from : s.start-start])
		from = s.end - start
		for paragraph := range bytes.Lines(text[s.start-start : from]) {
			words = append(append(append(words[:0], ' '), bytes.TrimSpace(paragraph)...), ' ')
			if budget -= len(common); budget < 0 || !bytes.Contains(common, words) {
				out.WriteFormed(paragraph)
			} else {
				out.Paragraph()
			}
		}
	}
	out.WriteFormed(text[from:])
}
