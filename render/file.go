package render

import (
	"bytes"
	"cmp"
	"path"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/sought-milter/sought-milter/render/internal/charset"
)

// A pitch comes early, so little of a file is read, and one file cannot use up
// the room of the next.
const (
	maxFileBytes, maxOpenedBytes = 256 << 10, 1 << 20 // decoded, of one file and of all
	maxFileText, maxExtra        = 8 << 10, 32 << 10  // of text, likewise
	sniffBytes                   = 512
)

const (
	calendarType = "text/calendar"
	svgType      = "image/svg+xml"
)

// open takes the marks of a part that is not shown, and the text that a reader
// would see on opening it.
func (r *renderer) open(e *entity, name string, depth int) {
	if !e.isFile() {
		return
	}
	r.file = r.decodeHead(r.file, e, sniffBytes)
	mediaType, isText := sniff(e, name, r.file), !isBinary(r.file)
	if isPacked(r.file) && depth < r.limits.Depth {
		r.openPacked(e, depth)
		r.file = r.decodeHead(r.file, e, sniffBytes)
	}
	room := min(maxFileBytes, maxOpenedBytes-r.opened)
	if room > 0 && (isText || mediaType != "") {
		r.file = r.decodeHead(r.file, e, room)
		r.opened += len(r.file)
		if mediaType != "" && depth < r.limits.Depth {
			r.read(entity{mediaType: mediaType, contentType: cmp.Or(e.contentType, mediaType), body: r.file}, depth)
		}
	}
	switch name = cmp.Or(name, e.mediaType); {
	case !isText || len(r.file) >= room:
		r.markFile(e, name)
	case len(r.file) >= minMarkedText || mediaType == "" && len(r.file) >= minMarkedFile:
		r.mark(FileMark, hashLines(r.file), []byte(name)) // line breaks change on the way
	}
}

// isBinary looks for control characters that no text has, in any charset but UTF-16.
func isBinary(head []byte) bool {
	return slices.ContainsFunc(head, func(c byte) bool { return c < '\t' || 0x0f < c && c < 0x1a })
}

// read renders a file on a page of its own, so that it changes nothing but Extra and Marks.
func (r *renderer) read(file entity, depth int) {
	inner := renderers.Get()
	defer renderers.Put(inner)
	inner.start(&Message{}, r.limits)
	inner.opened, inner.unpacked, inner.textOnly = r.opened, r.unpacked, r.textOnly
	switch file.mediaType {
	case calendarType:
		inner.showCalendar(&file)
	case "message/rfc822":
		root := inner.readMessage(file.body)
		inner.page.Text.Write([]byte(inner.decodeHeader(inner.header.header().Get("Subject"))))
		inner.page.Text.Paragraph()
		inner.show(root, depth+1)
	case signedType:
		inner.show(inner.readMessage(file.body), depth+1)
	case "text/plain":
		file.body = wholeRunes(file.body, 4*maxFileText)
		fallthrough
	default:
		inner.showText(&file)
	}
	r.opened, r.unpacked = inner.opened, inner.unpacked
	r.extra.SetQuoted(file.isMessage() && leadingToken(file.contentType) != partialType)
	r.addExtra(inner.page.Text.Bytes())
	r.addExtra(inner.extra.Bytes())
	r.extra.SetQuoted(false)
	for _, m := range inner.marks {
		r.mark(m.Kind, m.Digest, []byte(m.Name))
	}
}

// addExtra adds the text of one file, unless it is there: invitations come in two copies.
func (r *renderer) addExtra(text []byte) {
	text = wholeRunes(text, min(maxFileText, max(0, maxExtra-1-r.extra.Len())))
	if !bytes.Contains(r.extra.Bytes(), text) {
		r.extra.WriteFormed(text)
		r.extra.Paragraph()
	}
}

// wholeRunes cuts UTF-8 to at most n bytes.
func wholeRunes(text []byte, n int) []byte {
	if len(text) <= n {
		return text
	}
	for least := max(0, n-utf8.UTFMax); n > least && !utf8.RuneStart(text[n]); {
		n--
	}
	return text[:n]
}

// isFile reports whether a part is for people to open, unlike a signature, a
// delivery report or the body again for another device.
func (e *entity) isFile() bool {
	switch e.mediaType {
	case "application/pgp-signature", "application/pkcs7-signature", "application/x-pkcs7-signature",
		"text/rfc822-headers", "text/x-amp-html", "text/watch-html":
		return false
	}
	return e.isMessage() || e.isFirstPiece() || !strings.HasPrefix(e.mediaType, "message/")
}

// sniff returns the type as which a file is read, or "" if it has no text. The
// content decides before the name and the type, which are the sender's word.
func sniff(e *entity, name string, head []byte) string {
	if bytes.HasPrefix(head, []byte("\xff\xfe")) || bytes.HasPrefix(head, []byte("\xfe\xff")) {
		head = charset.Decode(nil, head, "")
	}
	extension := strings.ToLower(path.Ext(name))
	isHTML := e.mediaType == "text/html" || strings.Contains(extension, "htm") && extension != ".mhtml"
	text := string(bytes.ToLower(bytes.TrimLeft(head, charset.BOM+" \t\r\n")))
	isMarkup := strings.HasPrefix(text, "<")
	switch {
	case hasAnyPrefix(text, "%pdf", "%!", `{\rtf`, "-----begin ", "begin:vcard", "pk\x03", "gif8"):
		return ""
	case strings.HasPrefix(text, "begin:vcalendar"):
		return calendarType
	case isMarkup && containsAny(text, "<html", "<!doctype html", "<body"):
		return "text/html"
	case isBinary(head) && !isHTML && !startsAsMessage(text): // readers skip a stray control character
		return ""
	case isMarkup && strings.Contains(text, "<svg"), e.mediaType == svgType, extension == ".svg":
		return svgType
	case isHTML, isMarkup && containsAny(text, "<head", "<meta", "<script", "<style", "<div", "<table", "<p>", "<p ",
		"<a ", "<h1", "<img", "<br"):
		return "text/html"
	case e.isMessage(), e.isFirstPiece(), extension == ".eml", extension == ".mht", extension == ".mhtml", startsAsMessage(text):
		return "message/rfc822"
	case e.mediaType == calendarType, extension == ".ics":
		return calendarType
	case e.isProse() && !isMarkup, extension == ".txt", e.mediaType == "application/octet-stream" && !isMarkup:
		return "text/plain"
	}
	return ""
}

func startsAsMessage(lower string) bool {
	header, _, _ := strings.Cut(strings.ReplaceAll(lower, "\r", ""), "\n\n")
	return hasAnyPrefix(header, "received:", "return-path:", "delivered-to:", "mime-version:") ||
		fieldColon([]byte(header)) > 0 && strings.Contains("\n"+header, "\nfrom:") && strings.Contains("\n"+header, "\nsubject:")
}

func hasAnyPrefix(s string, prefixes ...string) bool {
	return slices.ContainsFunc(prefixes, func(prefix string) bool { return strings.HasPrefix(s, prefix) })
}

func containsAny(s string, parts ...string) bool {
	return slices.ContainsFunc(parts, func(part string) bool { return strings.Contains(s, part) })
}
