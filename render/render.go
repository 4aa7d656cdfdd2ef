// Package render turns the bytes of a message into the text its reader sees,
// and that text into words.
//
// It is as forgiving as a mail client: no input is an error, and whatever can
// be read is kept. Where it cannot tell whether a client would show some text,
// the text counts as visible. Everything here is safe for concurrent use.
//
// This package splits a message into fields and parts. go-message reads the fields
// that a client decodes: parameters, addresses and encoded words. Where it refuses
// one or is known to misread it, a repair reads that field alone. The two agree on
// whatever both can read, so a sender gains nothing by choosing.
package render

import (
	"bytes"
	"strings"
	"unicode/utf8"

	"github.com/sought-milter/sought-milter/internal/base/pool"
	"github.com/sought-milter/sought-milter/render/internal/charset"
	"github.com/sought-milter/sought-milter/render/internal/markup"
	"github.com/sought-milter/sought-milter/render/internal/prose"
)

// Limits bounds the work done for one message. A zero field means its default.
type Limits struct {
	Bytes     int // of the message that are read; 10 MiB
	Depth     int // of nested multiparts and attached messages; 32
	Parts     int // in the whole MIME tree; 1000
	HTMLDepth int // of nested HTML elements; 512
}

func (l Limits) withDefaults() Limits {
	or := func(value, fallback int) int {
		if value > 0 {
			return value
		}
		return fallback
	}
	return Limits{or(l.Bytes, 10<<20), or(l.Depth, 32), or(l.Parts, 1000), or(l.HTMLDepth, 512)}
}

// Part describes a MIME leaf that is not shown as text.
type Part struct {
	Type string // media type, in lower case
	Name string // decoded file name, if any
	Size int    // bytes before transfer decoding
}

// Message is a message as its reader sees it.
//
// Subject, FromName, Text, Extra and Hidden are valid UTF-8 without control or
// invisible characters. A run of white space is one space or, in the last
// three, one "\n" where it holds a paragraph break.
type Message struct {
	Header   Header   // the top-level header
	From     string   // the From address in lower case, or ""
	FromName string   // its decoded display name
	Subject  string   // decoded
	Text     string   // what a client shows
	Extra    string   // what a reader sees on opening the invitations and attachments; "" for most mail
	Marks    []Mark   // what the message has besides text
	Hidden   string   // HTML text that a client does not show
	Comments string   // the first HTML comments
	Links    []string // distinct lower-case hosts of each part's href and src attributes and visible URLs
	HTML     bool     // whether some shown part is HTML
	Template bool     // whether that HTML has the conditional comments of a mailing template
	Parts    []Part   // attachments, images, delivery reports and the like
	Outline  Outline  // extracts of its source
	Limit    string   // the first limit reached: "bytes", "depth", "parts", "html_depth" or ""

	quotedText, quotedExtra []Span // what the markup and the MIME tree show to be quoted
	envelope                *string
}

// SetEnvelopeSender gives live mail the sender that delivery will write in Return-Path.
func (m *Message) SetEnvelopeSender(address string) { m.envelope = &address }

// EnvelopeSender returns the envelope sender in lower case, which is empty for a bounce, and whether it is known.
func (m *Message) EnvelopeSender() (address string, known bool) {
	if m.envelope != nil {
		return strings.ToLower(*m.envelope), true
	}
	path := m.Header.Get("Return-Path")
	return strings.ToLower(strings.Trim(path, " \t<>")), path != ""
}

// HiddenShare returns the share of the text's characters that are hidden, from 0 to 1.
func (m *Message) HiddenShare() float64 {
	if m.Hidden == "" {
		return 0
	}
	hidden := utf8.RuneCountInString(m.Hidden)
	return float64(hidden) / float64(hidden+utf8.RuneCountInString(m.Text))
}

// Render reads a message. It never fails, and neither changes raw nor keeps a
// reference to it. Past a limit it returns what it has read and sets Limit.
func Render(raw []byte, limits Limits) *Message { return render(raw, limits, false) }

// Text returns the Subject, Text and Extra that Render would. It skips the rest of
// the header, the links and the marks, for sifting through much mail.
func Text(raw []byte, limits Limits) (subject, text, extra string) {
	m := render(raw, limits, true)
	return m.Subject, m.Text, m.Extra
}

func render(raw []byte, limits Limits, textOnly bool) *Message {
	r := renderers.Get()
	m := &Message{}
	r.start(m, limits)
	r.textOnly = textOnly

	raw = r.prepare(raw)
	root := r.readMessage(raw)
	m.Header = r.header.header()
	if !textOnly {
		m.Outline.addParts(root)
	}
	r.show(root, 0)

	m.Subject, m.Text, m.Extra = r.decodeHeader(m.Header.Get("Subject")), r.page.Text.String(), r.extra.String()
	if !textOnly {
		m.Hidden, m.Comments, m.Template = r.page.Hidden.String(), r.page.Comments.String(), r.page.Template
		m.Links, m.Marks = r.links.list(), append([]Mark(nil), r.marks...)
		m.From, m.FromName = r.parseFrom(m.Header.Get("From"))
		m.quotedText = appendSpans(m.quotedText, r.page.Text.Quotes())
		m.quotedExtra = appendSpans(nil, r.extra.Quotes())
	}
	if len(raw) <= maxPooledMessage {
		r.message = nil
		renderers.Put(r)
	}
	return m
}

// maxPooledMessage keeps one huge message from pinning its buffers in the pool.
const maxPooledMessage = 1 << 20

// renderers recycles scratch space, so that a message allocates little more
// than its result.
var renderers pool.Pool[renderer]

// renderer holds the state of one call and the buffers that outlive it.
type renderer struct {
	message   *Message
	limits    Limits
	textOnly  bool
	parts     int    // MIME parts met so far
	unwrapped int    // bytes of encoded containers copied so far
	opened    int    // bytes of files read so far
	unpacked  int    // files of the formats in packed.go met so far
	charset   string // the first one declared: the best hint for a raw 8-bit header

	page  markup.Page
	html  markup.Reader
	links linkSet
	extra prose.Builder
	marks []Mark
	name  prose.Builder // of a mark

	header headerBuilder

	decoded, converted, unflowed, file, url []byte
}

func (r *renderer) start(m *Message, limits Limits) {
	r.message, r.limits, r.parts, r.unwrapped, r.charset = m, limits.withDefaults(), 0, 0, ""
	r.page.Reset()
	r.links.reset()
	r.extra.Reset()
	r.marks, r.opened, r.unpacked = r.marks[:0], 0, 0
}

// reach records a limit unless an earlier one was reached.
func (r *renderer) reach(limit string) {
	if r.message.Limit == "" {
		r.message.Limit = limit
	}
}

// prepare applies the size limit and undoes what saving mail to a file does to it.
func (r *renderer) prepare(raw []byte) []byte {
	if len(raw) > r.limits.Bytes {
		raw = raw[:r.limits.Bytes]
		r.reach("bytes")
	}
	raw = bytes.TrimPrefix(raw, []byte(charset.BOM))
	if head := raw[:min(len(raw), 2048)]; bytes.IndexByte(head, '\n') < 0 && bytes.Count(head, []byte("\r")) > 1 {
		raw = bytes.ReplaceAll(raw, []byte("\r"), []byte("\n")) // classic Mac OS
	}
	return raw
}

// skipEnvelope drops the "From " line of an mbox, quoted or not.
func skipEnvelope(raw []byte) []byte {
	line, rest := cutLine(raw)
	line = bytes.TrimPrefix(line, []byte(">"))
	if bytes.HasPrefix(line, []byte("From ")) && fieldColon(line) < 0 && fieldColon(rest) >= 0 {
		return rest
	}
	return raw
}
