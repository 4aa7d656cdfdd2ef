// Package pdftext reads the opening text of a PDF, in bounded time and memory. The bounds
// count work and not seconds, so a file gives the same text on every host.
package pdftext

import (
	"bytes"
	"errors"
	"math"

	"github.com/ledongthuc/pdf"
)

// Is reports whether a file starts as a PDF does.
func Is(head []byte) bool { return bytes.Contains(head, []byte("%PDF-")) }

const (
	maxPages     = 3
	maxNesting   = 6       // of page trees, and of forms within pages
	maxRead      = 4 << 20 // bytes that the library may read, as it reads an object anew for each use
	maxOperators = 100_000
)

// Text returns up to about limit bytes of the text on the first pages, as UTF-8.
func Text(file []byte, limit int) []byte {
	x := &extractor{limit: limit}
	survive(func() {
		plain := repack(file)
		x.file = &meteredFile{Reader: bytes.NewReader(plain)}
		if r, err := pdf.NewReader(x.file, int64(len(plain))); err == nil {
			x.pages(r.Trailer().Key("Root").Key("Pages"), pdf.Value{}, 0)
		}
	})
	return x.text
}

// survive runs work until it ends or panics, which is how the library reports a damaged file.
func survive(work func()) {
	defer func() { _ = recover() }()
	work()
}

var errEnough = errors.New("enough of the file has been read")

type meteredFile struct {
	*bytes.Reader
	read int
}

func (f *meteredFile) ReadAt(p []byte, offset int64) (int, error) {
	f.read += len(p)
	if f.read > maxRead {
		return 0, errEnough
	}
	return f.Reader.ReadAt(p, offset)
}

type extractor struct {
	file                 *meteredFile
	text                 []byte
	limit                int
	pageCount, operators int
}

// step counts one piece of work, and ends the current stream if there has been enough.
func (x *extractor) step() {
	x.operators++
	if x.operators > maxOperators || len(x.text) >= x.limit || x.file.read > maxRead {
		panic(errEnough)
	}
}

func (x *extractor) pages(node, resources pdf.Value, depth int) {
	x.step()
	if depth > maxNesting || x.pageCount >= maxPages {
		return
	}
	if own := node.Key("Resources"); !own.IsNull() {
		resources = own
	}
	kids := node.Key("Kids")
	for i := range kids.Len() {
		x.pages(kids.Index(i), resources, depth+1)
	}
	contents := node.Key("Contents")
	if contents.IsNull() {
		return
	}
	x.pageCount++
	page := &canvas{extractor: x, resources: resources, fonts: map[string]*font{}, font: new(font), scale: 1}
	if contents.Kind() == pdf.Stream {
		page.draw(contents)
	}
	for i := range contents.Len() {
		x.step()
		page.draw(contents.Index(i))
	}
	x.text = append(x.text, "\n\n"...)
}

// A canvas follows the text operators of a page or a form (ISO 32000-1, section 9.4).
type canvas struct {
	*extractor
	resources pdf.Value
	depth     int
	fonts     map[string]*font

	font        *font
	size, scale float64
	x, y        float64 // where the line starts
	endX, endY  float64 // where the last text ended
}

func (c *canvas) draw(stream pdf.Value) {
	survive(func() { pdf.Interpret(stream, c.operate) })
}

func (c *canvas) operate(stack *pdf.Stack, operator string) {
	c.step()
	last, before := stack.Pop(), stack.Pop()
	switch operator {
	case "BT":
		c.x, c.y, c.scale = 0, 0, 1
	case "Tf":
		c.size = math.Abs(last.Float64())
		if c.fonts[before.Name()] == nil {
			c.fonts[before.Name()] = c.readFont(c.resources.Key("Font").Key(before.Name()))
		}
		c.font = c.fonts[before.Name()]
	case "Td", "TD":
		c.x, c.y = c.x+before.Float64()*c.scale, c.y+last.Float64()*c.scale
		c.moveTo(c.x, c.y)
	case "Tm":
		_, _, _ = stack.Pop(), stack.Pop(), stack.Pop()
		c.x, c.y, c.scale = before.Float64(), last.Float64(), math.Abs(stack.Pop().Float64())
		c.moveTo(c.x, c.y)
	case "T*", "'", `"`:
		c.text = append(c.text, ' ')
		c.show(last)
	case "Tj":
		c.show(last)
	case "TJ":
		for i := range last.Len() {
			c.show(last.Index(i))
		}
	case "Do":
		if form := c.resources.Key("XObject").Key(last.Name()); c.depth < maxNesting && form.Kind() == pdf.Stream {
			inner := &canvas{
				extractor: c.extractor,
				resources: form.Key("Resources"),
				depth:     c.depth + 1,
				fonts:     map[string]*font{},
				font:      c.font,
				scale:     1,
			}
			if inner.resources.IsNull() {
				inner.resources = c.resources
			}
			inner.draw(form)
		}
	}
	for stack.Len() > 0 {
		stack.Pop()
	}
}

// wordGap is the least room between two words, as a part of the font's size.
const wordGap = 0.15

// moveTo starts a new word unless the text goes on where it ended. Many programs place each letter by itself.
func (c *canvas) moveTo(x, y float64) {
	if gap := wordGap * c.size * c.scale; math.Abs(y-c.endY) > gap || math.Abs(x-c.endX) > gap {
		c.text = append(c.text, ' ')
	}
	c.endX, c.endY = x, y
}

// show draws a string, or moves back by a number of thousandths of the font's size.
func (c *canvas) show(v pdf.Value) {
	c.step()
	width := -v.Float64()
	if width > 1000*wordGap {
		c.text = append(c.text, ' ')
	}
	for codes := v.RawString(); len(codes) > 0 && len(c.text) < c.limit; {
		code := codes[:min(len(codes), max(c.font.codeSize, 1))]
		c.text, width = append(c.text, c.font.textOf(code)...), width+c.font.widths[numberOf(code)]
		codes = codes[len(code):]
	}
	c.endX += width / 1000 * c.size * c.scale
}
