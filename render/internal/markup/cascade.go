package markup

import (
	"bytes"

	"github.com/sought-milter/sought-milter/render/internal/style"
)

// open pushes an element and computes its style.
func (r *Reader) open(e element, name []byte, a *attributes) {
	f := r.push(e)
	b := &r.declared
	b.Reset()
	if !r.unstyled && !f.state.Absent() {
		r.applyDefaults(b, e, a)
		if !r.sheet.Empty() {
			r.applySheet(b, name, a)
		}
		if a.has(attrStyle) {
			b.Merge(r.inline.Parse(a.get(attrStyle)))
		}
	}
	f.ownsStyle = !b.Empty()
	f.state.Descend(b, e.layout())
	r.separate(&f.state)
}

// applyDefaults adds the browser's own style and the presentational attributes
// (HTML section 15).
func (r *Reader) applyDefaults(b *style.Block, e element, a *attributes) {
	if a.has(attrHidden) || e.is(unshown) {
		b.Hide()
	}
	if e.is(control) {
		b.SetControl()
	}
	if e.is(tabular|scope) && e.tag != tagHTML {
		if a.has(attrBgcolor) {
			b.SetBackground(r.Unescape(a.get(attrBgcolor)))
		}
		if len(a.get(attrBackground)) > 0 {
			b.SetBackdrop()
		}
	}
	switch e.tag {
	case tagBody:
		b.SetColor(r.Unescape(a.get(attrText)))
	case tagFont:
		b.SetColor(r.Unescape(a.get(attrColor)))
		if len(a.get(attrSize)) > 0 { // the smallest is 10 pixels
			b.SetReadableSize()
		}
	case tagA:
		if a.has(attrHref) {
			b.SetColor([]byte("#0000ee"))
			b.SetColor(r.body.get(attrLink))
		}
	case tagTable:
		if !r.standards { // in quirks mode a table starts afresh
			b.SetReadableSize()
			b.SetColorOf(&r.stack[rootFrames-1].state)
		}
	case tagInput:
		if hasPrefixFold(a.get(attrType), "hidden") {
			b.Hide()
		}
	case tagOption: // a closed menu shows one
		if i, open := r.inScope(tagSelect); open {
			if r.stack[i].hasOption {
				b.Hide()
			}
			r.stack[i].hasOption = true
			r.page.Hidden.Space()
		}
	case tagForeign: // drawings are painted by other rules
		b.SetControl()
	default:
	}
}

func (r *Reader) applySheet(b *style.Block, name []byte, a *attributes) {
	r.path.AddKey(style.KeyOf(style.TagName, name))
	if a.has(attrID) {
		r.path.AddKey(style.KeyOf(style.IDName, a.get(attrID)))
	}
	if a.has(attrClass) {
		for class := range bytes.FieldsSeq(r.Unescape(a.get(attrClass))) {
			r.path.AddKey(style.KeyOf(style.ClassName, class))
		}
	}
	r.steps -= r.sheet.Apply(b, &r.path, r.steps)
	r.unstyled = r.steps < 0
}
