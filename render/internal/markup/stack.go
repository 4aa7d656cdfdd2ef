package markup

import "github.com/sought-milter/sought-milter/render/internal/style"

// frame is an open element. Its indexes into the stack make every tag cost the
// same at any depth.
type frame struct {
	element
	state     style.State
	ownsStyle bool // it has declarations
	hasOption bool // a select element has shown its one option
	quoted    bool // it is a quotation, or within one

	shadowed int32 // what Reader.topmost held for its tag
	scope    int32 // the innermost element, itself included, that end tags cannot leave
	box      int32 // the innermost box or table part, itself included
}

// reopened is a formatting element that something else closed. Browsers open
// it again, so an unclosed font colours the paragraphs that follow.
type reopened struct {
	element
	state style.State
}

// maxReopened bounds the elements that each run of text can reopen.
const maxReopened = 4

// rootFrames counts html and body, which are never closed.
const rootFrames = 2

func (f *frame) holdsRows() bool { return f.is(tabular) && f.tag != tagCell }

func (r *Reader) top() *frame { return &r.stack[len(r.stack)-1] }

// parent returns the element that new content goes into. Browsers move what
// stands between a table's cells out of the table.
func (r *Reader) parent(isTablePart bool) *frame {
	if top := r.top(); isTablePart || !top.holdsRows() {
		return top
	}
	return &r.stack[r.topmost[tagTable]-2]
}

// inScope returns the index of the innermost element with a tag, if an end tag can reach it.
func (r *Reader) inScope(t tag) (int32, bool) {
	i := r.topmost[t] - 1
	return i, i >= rootFrames && i >= r.top().scope
}

// inTable returns the index of the innermost element with a tag within the innermost table.
func (r *Reader) inTable(t tag) (int32, bool) {
	return r.topmost[t] - 1, r.topmost[tagTable] != 0 && r.topmost[t] >= r.topmost[tagTable]
}

func (r *Reader) openBody() {
	if len(r.stack) > 0 {
		return
	}
	r.unstyled = r.sheet.Overflowed()
	r.open(element{tagHTML, box | scope}, []byte("html"), &r.html)
	r.open(element{tagBody, box | scope}, []byte("body"), &r.body)
}

func (r *Reader) start(e element) {
	s := &r.scanner
	if e.is(void) && !e.is(box|control) && e.tag != tagBr && e.tag != tagImg {
		return // it leaves no mark, and must not open the body from within the head
	}
	r.openBody()
	if !r.closeImplied(e) {
		return
	}
	if !e.is(box | tabular) {
		r.reopenFormatting()
	}
	if len(r.stack)-rootFrames >= r.maxDepth && !e.is(void) {
		r.tooDeep, r.unstyled = true, true
		r.separate(&style.State{Layout: e.layout()})
		return
	}
	r.open(e, s.data, &s.attributes)
	r.noteQuotation(e, &s.attributes)
	switch {
	case e.is(void):
		r.replaced(e)
	case e.tag == tagTextarea:
		content, _ := s.rawText()
		r.text(content)
	case !s.selfClosing || r.topmost[tagForeign] == 0:
		return
	}
	r.closeFrom(int32(len(r.stack) - 1))
}

// closeImplied closes what the start of e implies the end of. It returns false
// if e is out of place and ignored.
func (r *Reader) closeImplied(e element) bool {
	if e.is(tabular) && e.tag != tagTable {
		holder, ok := r.inTable(tagTable)
		if i, open := r.inTable(tagRowGroup); open && e.tag != tagRowGroup {
			holder = i
		}
		if i, open := r.inTable(tagRow); open && e.tag == tagCell {
			holder = i
		}
		if ok {
			r.closeFrom(holder + 1)
			r.reopen = r.reopen[:0]
		}
		return ok
	}
	switch i, open := r.inScope(e.tag); e.tag {
	case tagItem, tagDefinition:
		if open && r.topmost[tagList] <= i {
			r.closeFrom(i)
		}
	case tagHeading:
		if open && int(i) == len(r.stack)-1 {
			r.closeFrom(i)
		}
	case tagTable, tagOption, tagButton, tagSelect:
		if open {
			r.closeFrom(i)
		}
	case tagA:
		r.endFormatting(e)
	default:
	}
	if i, open := r.inScope(tagP); open && e.is(box) && (e.tag != tagTable || r.standards) {
		r.closeFrom(i)
	}
	return true
}

func (r *Reader) end(e element) {
	if len(r.stack) == 0 || e.tag == tagBody || e.tag == tagHTML {
		return
	}
	if r.tooDeep { // its start may not have been kept
		r.separate(&style.State{Layout: e.layout()})
	}
	i, open := r.inScope(e.tag)
	switch {
	case e.is(tabular):
		i, open = r.inTable(e.tag)
	case e.is(formatting):
		r.endFormatting(e)
		return
	case e.tag == tagBr, e.tag == tagP && !open:
		r.start(e) // browsers take these for start tags
		i, open = r.inScope(e.tag)
	case !e.is(box | control | unshown):
		open = open && i > r.top().box
	}
	if open {
		r.closeFrom(i)
	}
}

// endFormatting stands in for HTML's adoption agency algorithm.
func (r *Reader) endFormatting(e element) {
	for n := len(r.reopen) - 1; n >= 0; n-- {
		if r.reopen[n].tag == e.tag {
			r.reopen = append(r.reopen[:n], r.reopen[n+1:]...)
			return
		}
	}
	i, open := r.inScope(e.tag)
	if !open {
		return
	}
	f := &r.stack[i]
	if i >= r.top().box {
		f.ownsStyle = false // so that it is not reopened
		r.closeFrom(i)
		return
	}
	// A box opened within it stays open, and loses what it inherited.
	const maxRestyled = 8
	for n := int(i) + 1; f.ownsStyle && n < len(r.stack) && n <= int(i)+maxRestyled; n++ {
		r.stack[n].state.Disinherit(&f.state, &r.stack[i-1].state)
	}
	r.topmost[f.tag] = f.shadowed
	f.element, f.state = element{}, r.stack[i-1].state
	f.state.Layout = style.Inline
}

// closeFrom closes the element at index i and all within it.
func (r *Reader) closeFrom(i int32) {
	for int(i) < len(r.stack) || r.top().tag == noTag {
		f := r.top()
		r.separate(&f.state)
		switch {
		case f.is(scope):
			r.reopen = r.reopen[:0]
		case f.is(formatting) && f.ownsStyle && len(r.reopen) < maxReopened:
			r.reopen = append(r.reopen, reopened{f.element, f.state})
		}
		r.topmost[f.tag] = f.shadowed
		r.stack = r.stack[:len(r.stack)-1]
	}
}

func (r *Reader) reopenFormatting() {
	for n := len(r.reopen) - 1; n >= 0 && len(r.stack)-rootFrames < r.maxDepth; n-- {
		f := r.push(r.reopen[n].element)
		f.state.Resume(&r.reopen[n].state)
		f.ownsStyle = true
	}
	r.reopen = r.reopen[:0]
}

// push adds an element that has its parent's state.
func (r *Reader) push(e element) *frame {
	n := int32(len(r.stack))
	if n == 0 {
		r.stack = append(r.stack, frame{state: style.Root()})
	} else {
		parent := r.parent(e.is(tabular) && e.tag != tagTable)
		r.stack = append(r.stack, frame{state: parent.state, quoted: parent.quoted, scope: r.top().scope, box: r.top().box})
	}
	f := r.top()
	f.element, f.shadowed, r.topmost[e.tag] = e, r.topmost[e.tag], n+1
	if e.is(scope) {
		f.scope = n
	}
	if e.is(box | tabular) {
		f.box = n
	}
	if !r.sheet.Empty() {
		r.path.Truncate(int(n))
		r.path.Push()
	}
	return f
}
