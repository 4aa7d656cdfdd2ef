package render

import (
	"bytes"
	"strings"
)

// An Outline holds short extracts of a message's source that show which program wrote it.
// They are as the sender wrote them, so they may hold any bytes.
type Outline struct {
	Parts     []OutlinePart // the message itself, and then its first MIME parts
	HTMLStart string        // of the first HTML document that is shown
	HTMLEnd   string
	Targets   []string // of that document's first links
}

// An OutlinePart is how a message or one of its MIME parts is labelled.
type OutlinePart struct {
	ContentType string // the whole field value
	Encoding    string // "base64", "quoted-printable", or "" for any other
}

// The bounds keep an Outline cheap enough to take of every message.
const (
	maxOutlineParts   = 6
	maxOutlineTargets = 3
	maxOutlineStart   = 1024 // bytes, as are the rest
	maxOutlineEnd     = 256
	maxOutlineTarget  = 256
	maxOutlineSearch  = 32 << 10
)

// addParts records how entities are labelled, while there is room.
func (o *Outline) addParts(parts ...entity) {
	if o.Parts == nil {
		o.Parts = make([]OutlinePart, 0, maxOutlineParts)
	}
	for _, e := range parts[:min(len(parts), maxOutlineParts-len(o.Parts))] {
		part := OutlinePart{ContentType: e.contentType}
		switch e.encoding {
		case base64Encoding:
			part.Encoding = "base64"
		case quotedPrintable:
			part.Encoding = "quoted-printable"
		}
		o.Parts = append(o.Parts, part)
	}
}

// addHTML records the ends and the first links of a document, unless one has come before.
func (o *Outline) addHTML(doc []byte) {
	if o.HTMLStart != "" {
		return
	}
	doc = bytes.TrimSpace(doc)
	o.HTMLStart = firstOfLines(doc, maxOutlineStart)
	o.HTMLEnd = lastOfLines(doc, maxOutlineEnd)

	rest := doc[:min(len(doc), maxOutlineSearch)]
	for len(o.Targets) < maxOutlineTargets {
		start := bytes.Index(rest, []byte("<a "))
		if start < 0 {
			return
		}
		var tag []byte
		tag, rest, _ = bytes.Cut(rest[start:], []byte(">"))
		_, target, _ := bytes.Cut(tag, []byte("href="))
		target = bytes.TrimLeft(target, `"' `)
		if !hasPrefixFold(target, "http") {
			continue
		}
		target = target[:min(len(target), maxOutlineTarget)]
		if end := bytes.IndexAny(target, "\"' \r\n"); end >= 0 {
			target = target[:end]
		}
		o.Targets = append(o.Targets, string(target))
	}
}

// firstOfLines returns the first n bytes of text that are not carriage returns. Live mail
// has those and a mailbox may not, and the extract must end at the same place in both.
func firstOfLines(text []byte, n int) string {
	var b strings.Builder
	b.Grow(min(len(text), n))
	for piece := range bytes.SplitSeq(text[:min(len(text), 2*n)], []byte("\r")) {
		b.Write(piece[:min(len(piece), n-b.Len())])
	}
	return b.String()
}

// lastOfLines is firstOfLines for the end of text.
func lastOfLines(text []byte, n int) string {
	end := firstOfLines(text[max(0, len(text)-2*n):], 2*n)
	return end[max(0, len(end)-n):]
}
