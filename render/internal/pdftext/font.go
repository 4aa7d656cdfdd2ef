package pdftext

import (
	"unicode/utf16"

	"github.com/ledongthuc/pdf"
)

// A font turns the codes of a string into text.
type font struct {
	codeSize int // bytes
	texts    map[int]string
	encoding pdf.TextEncoding // of a font without a table of texts
	widths   map[int]float64  // in thousandths of its size
}

func numberOf(code string) (n int) {
	for i := range min(len(code), 3) {
		n = n<<8 | int(code[i])
	}
	return n
}

func (f *font) textOf(code string) string {
	text, known := f.texts[numberOf(code)]
	if !known && f.encoding != nil {
		text = f.encoding.Decode(code)
		f.texts[numberOf(code)] = text
	}
	return text
}

func (x *extractor) readFont(v pdf.Value) *font {
	f := &font{codeSize: 1, texts: map[int]string{}, widths: map[int]float64{}}
	if v.Key("Subtype").Name() == "Type0" {
		f.codeSize = 2
		x.readWideWidths(f, v.Key("DescendantFonts").Index(0).Key("W"))
	} else {
		x.readWidths(f, int(v.Key("FirstChar").Int64()), v.Key("Widths"))
	}
	// The library's own reading of this table is unbounded, and prints to standard output.
	if table := v.Key("ToUnicode"); !table.IsNull() {
		survive(func() {
			pdf.Interpret(table, func(stack *pdf.Stack, operator string) { x.readTexts(f, stack, operator) })
		})
	} else if f.codeSize == 1 {
		x.operators += v.Key("Encoding").Key("Differences").Len() // which it goes through for each code
		x.step()
		f.encoding = (&pdf.Font{V: v}).Encoder()
	}
	return f
}

func (x *extractor) readWidths(f *font, first int, widths pdf.Value) {
	for i := range widths.Len() {
		x.step()
		f.widths[first+i] = widths.Index(i).Float64()
	}
}

// readWideWidths reads runs of "first [widths]" and "first last width".
func (x *extractor) readWideWidths(f *font, runs pdf.Value) {
	for i := 0; i+1 < runs.Len(); i += 2 {
		x.step()
		first, next := int(runs.Index(i).Int64()), runs.Index(i+1)
		if next.Kind() == pdf.Array {
			x.readWidths(f, first, next)
			continue
		}
		i++
		for code := first; code <= int(next.Int64()); code++ {
			x.step()
			f.widths[code] = runs.Index(i + 1).Float64()
		}
	}
}

// readTexts follows one operator of a ToUnicode table (ISO 32000-1, section 9.10.3).
func (x *extractor) readTexts(f *font, stack *pdf.Stack, operator string) {
	const longestRange = 256
	x.step()
	if operator != "endbfchar" && operator != "endbfrange" {
		for stack.Len() > 0 {
			stack.Pop()
		}
		return
	}
	for stack.Len() >= 2 {
		target, last := stack.Pop(), numberOf(stack.Pop().RawString())
		first := last
		if operator == "endbfrange" {
			first = numberOf(stack.Pop().RawString())
		}
		for i := range min(last-first+1, longestRange) {
			x.step()
			if target.Kind() == pdf.Array {
				f.texts[first+i] = fromUTF16(target.Index(i).RawString(), 0)
			} else {
				f.texts[first+i] = fromUTF16(target.RawString(), i)
			}
		}
	}
}

// fromUTF16 decodes a few characters, with add added to the last.
func fromUTF16(s string, add int) string {
	var units []uint16
	for ; len(s) >= 2 && len(units) < 8; s = s[2:] {
		units = append(units, uint16(numberOf(s[:2])))
	}
	if len(units) > 0 {
		units[len(units)-1] += uint16(add)
	}
	return string(utf16.Decode(units))
}
