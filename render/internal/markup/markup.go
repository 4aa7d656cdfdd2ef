// Package markup reads the text of an HTML document, and sorts it into what a
// reader sees and what is hidden.
//
// It builds no tree: it keeps a stack of the open elements, each with its
// computed style, and follows as much of HTML's error recovery as decides which
// elements some text is in.
package markup

import (
	"bytes"

	"github.com/sought-milter/sought-milter/render/internal/prose"
	"github.com/sought-milter/sought-milter/render/internal/style"
)

// maxComments bounds Page.Comments, in bytes of source.
const maxComments = 4 << 10

// Selector steps and bytes searched for repeats that each byte of a document
// pays for. Real mail needs a small part; crafted mail could need thousands.
const stepsPerByte, searchesPerByte = 8, 32

// Page receives the text of documents.
type Page struct {
	Text, Hidden, Comments prose.Builder
	Template               bool // it has markup for Outlook alone, or for all but Outlook
}

// Reset empties the page and keeps its memory.
func (p *Page) Reset() {
	p.Text.Reset()
	p.Hidden.Reset()
	p.Comments.Reset()
	p.Template = false
}

// Reader reads documents, one at a time. The zero value is ready to use.
type Reader struct {
	SVG    bool    // whether documents are drawings
	Images []Image // the first of the last document

	page     *Page
	link     func(url []byte)
	maxDepth int
	scanner  scanner

	// What applies to the whole document, wherever in it it stands.
	sheet      style.Sheet
	html, body attributes
	standards  bool // a doctype turns quirks mode off
	settled    bool // all of the above is known

	stack   []frame
	topmost [tagCount]int32 // 1 + the innermost open element with each tag
	path    style.Path
	reopen  []reopened

	occasional   []span // of text that only some screens show
	inOccasional bool

	href      []byte // of the last link
	skeleton  []byte
	structure int // tables and images

	shown      bool // some text or image has been
	swallowed  bool // an unclosed title or comment hides the rest
	restQuoted bool // the rest is a message that is answered or forwarded

	inline   style.Attributes
	declared style.Block // of the element being opened
	steps    int         // left for matching selectors
	unstyled bool        // a bound was passed, so all further text is visible
	tooDeep  bool
	decoded  []byte
}

// Read adds a document in UTF-8 to page, and calls link with each href and
// src, perhaps twice. It returns false if elements nest deeper than maxDepth;
// the text from there on counts as visible.
func (r *Reader) Read(page *Page, doc []byte, maxDepth int, link func(url []byte)) bool {
	r.page, r.link, r.maxDepth = page, link, maxDepth
	r.sheet.Reset()
	r.standards, r.settled = false, false

	before := *page
	if !r.pass(doc) {
		// A style or body tag in mid-document also applies to the text before it.
		*page = before
		r.settle()
		r.pass(doc)
	}
	r.dropRepeats(before.Text.Len(), searchesPerByte*len(doc))
	page.Text.SetQuoted(false)

	// The caller may reuse doc, and a pooled reader must not pin it.
	r.scanner, r.html, r.body = scanner{}, attributes{}, attributes{}
	r.page, r.link, r.href = nil, nil, nil
	return !r.tooDeep
}

// pass reads the document, unless it meets a setting that comes too late.
func (r *Reader) pass(doc []byte) bool {
	r.scanner, r.steps = scanner{rest: doc}, stepsPerByte*min(len(doc), 2<<20)
	r.stack, r.reopen, r.topmost = r.stack[:0], r.reopen[:0], [tagCount]int32{}
	r.unstyled, r.tooDeep, r.shown, r.swallowed = false, false, false, false
	r.occasional, r.inOccasional, r.restQuoted = r.occasional[:0], false, false
	r.Images, r.skeleton, r.structure = r.Images[:0], r.skeleton[:0], 0
	for {
		switch r.scanner.next() {
		case endOfInput:
			return true
		case textToken:
			r.text(r.scanner.data)
		case commentToken:
			r.comment(r.scanner.data)
		case doctypeToken:
			r.standards = r.standards || len(r.stack) == 0 && isStandardsDoctype(r.scanner.data)
		case endTag:
			r.end(r.element())
		case startTag:
			e := r.element()
			r.links()
			r.outline(e)
			if !e.is(raw) && e.tag != tagHTML && e.tag != tagBody {
				r.start(e)
			} else if r.setting(e) && len(r.stack) > 0 {
				return false
			}
		}
	}
}

// element returns the element of the tag just scanned.
func (r *Reader) element() element {
	if r.SVG {
		return drawn(elementNamed(r.scanner.data), r.scanner.data)
	}
	return elementNamed(r.scanner.data)
}

// settle collects the settings in the rest of the document.
func (r *Reader) settle() {
	for kind := r.scanner.next(); kind != endOfInput; kind = r.scanner.next() {
		if kind == startTag {
			r.setting(elementNamed(r.scanner.data))
		}
	}
	r.settled = true
}

// setting handles a start tag that adds no text, and reports whether it changed
// what applies to the whole document.
func (r *Reader) setting(e element) bool {
	s := &r.scanner
	switch {
	case e.tag == tagHTML:
		return r.html.adopt(&s.attributes)
	case e.tag == tagBody:
		return r.body.adopt(&s.attributes)
	case !e.is(raw), s.selfClosing && e.tag != tagStyle, e.tag == tagTitle && s.noTitleEnd:
		return false
	}
	content, closed := s.rawText()
	if e.tag == tagTitle && !closed {
		s.rest, s.noTitleEnd = content, true
		r.swallow()
	}
	if e.tag != tagStyle || r.settled {
		return false
	}
	r.sheet.Add(content, s.attributes.get(attrMedia))
	return !r.sheet.Empty()
}

// adopt adds the attributes that a lacks, as a repeated html or body tag does.
func (a *attributes) adopt(more *attributes) (changed bool) {
	before := a.present
	for name := range attributeCount {
		if more.has(name) {
			a.add(name, more.values[name])
		}
	}
	return a.present != before
}

// isStandardsDoctype approximates HTML section 13.2.6.4.1: the doctypes that
// mean quirks mode have a public identifier and no system one.
func isStandardsDoctype(doctype []byte) bool {
	return !bytes.Contains(doctype, []byte("//")) || bytes.Contains(doctype, []byte("XHTML")) ||
		bytes.Contains(doctype, []byte("4.01")) && bytes.Contains(doctype, []byte("http"))
}

func (r *Reader) links() {
	for _, name := range [...]attribute{attrHref, attrSrc} {
		if url := r.scanner.attributes.get(name); len(url) > 0 {
			// Only the host matters, so references in the query are left alone.
			if query := bytes.IndexByte(url, '?'); query >= 0 {
				url = url[:query]
			}
			r.link(r.Unescape(url))
		}
	}
}

// swallow hides the rest of the document, as an unclosed title or comment does
// in a browser. Spam puts its filler there. But where that would leave the page
// blank, the sender wrote for a client that recovers.
func (r *Reader) swallow() { r.swallowed = r.shown }

// comment keeps a comment, unless it is markup addressed to Outlook.
func (r *Reader) comment(text []byte) {
	if r.scanner.noCommentEnd && bytes.HasPrefix(text, []byte("--")) {
		r.swallow()
	}
	r.page.Template = r.page.Template || hasPrefixFold(text, "[if mso") || hasPrefixFold(text, "[if !mso")
	room := maxComments - r.page.Comments.Len()
	if room > 0 && !hasPrefixFold(text, "[if") && !hasPrefixFold(bytes.TrimLeft(text, " <!"), "[endif") {
		r.page.Comments.Write(text[:min(len(text), room)])
		r.page.Comments.Space()
	}
}
