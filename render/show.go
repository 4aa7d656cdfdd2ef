package render

import (
	"bytes"
	"slices"

	"github.com/sought-milter/sought-milter/render/internal/charset"
)

// show adds what a client would show of e to the page.
func (r *renderer) show(e entity, depth int) {
	inlineMessage := e.isMessage() && !e.isAttachment()
	switch {
	case (e.isMultipart() || inlineMessage) && depth >= r.limits.Depth:
		r.reach("depth")
	case e.isMultipart():
		r.showMultipart(&e, depth)
	case inlineMessage:
		if r.unwrap(&e) {
			start := r.page.Text.Len()
			r.show(r.readMessage(e.body), depth+1)
			r.message.quotedText = append(r.message.quotedText, Span{start, r.page.Text.Len()})
		}
	case e.isProse() && !e.isAttachment():
		r.showText(&e)
	default:
		r.list(&e, depth)
	}
}

// unwrap decodes the body of a container. Each such level is a copy, so they
// share a budget; false means it is spent.
func (r *renderer) unwrap(e *entity) bool {
	if e.encoding == identity {
		return true
	}
	if r.unwrapped += len(e.body); r.unwrapped/2 > r.limits.Bytes {
		r.reach("depth")
		return false
	}
	e.body, e.encoding = r.decode(nil, e), identity
	return true
}

func (r *renderer) showMultipart(e *entity, depth int) {
	// A container may not be encoded (RFC 2045 section 6.4), so its marking is
	// believed only when the body has no parts as it stands.
	parts, ok := r.split(e)
	if !ok && e.encoding != identity {
		if !r.unwrap(e) {
			return
		}
		parts, ok = r.split(e)
	}
	if !r.textOnly {
		r.message.Outline.addParts(parts...)
	}
	switch {
	case !ok:
		e.contentType = ""
		r.showText(e)
	case e.mediaType == "multipart/alternative":
		r.showAlternative(parts, depth+1)
	default:
		for _, part := range parts {
			r.show(part, depth+1)
		}
	}
}

// showAlternative shows the last part that has any text (RFC 2046 section
// 5.1.4). The earlier ones are never decoded.
func (r *renderer) showAlternative(parts []entity, depth int) {
	before := r.page.Text.Len()
	for _, part := range slices.Backward(parts) {
		if r.page.Text.Len() == before {
			r.show(part, depth)
		} else if !part.isMultipart() && (!part.isProse() || part.isAttachment()) {
			r.list(&part, depth)
		}
	}
}

// list records a part that is not shown.
func (r *renderer) list(e *entity, depth int) {
	name := r.fileName(e)
	r.message.Parts = append(r.message.Parts, Part{e.mediaType, name, len(e.body)})
	r.open(e, name, depth)
}

// maxFileName holds the longest name a file system takes, even when encoded.
const maxFileName = 1024

func (r *renderer) fileName(e *entity) string {
	name, label := parametersOf(e.disposition).get("filename")
	if name == "" {
		name, label = parametersOf(e.contentType).get("name")
	}
	name = name[:min(len(name), maxFileName)]
	if label != "" {
		name = string(charset.Decode(nil, []byte(name), label))
	}
	return r.decodeHeader(name)
}

func (r *renderer) showText(e *entity) {
	body, parameters := e.body, parametersOf(e.contentType)
	flowed := parameters.has("format", "flowed")
	if flowed && e.encoding == quotedPrintable && hasTrailingSpace(body) {
		r.decoded = appendQuotedPrintable(r.decoded[:0], body) // decode would drop the spaces that join lines
		body = r.decoded
	} else if e.encoding != identity {
		r.decoded = r.decode(r.decoded, e)
		body = r.decoded
	}
	// With no usable type, clients go by the content.
	r.html.SVG = e.mediaType == svgType
	isHTML := e.mediaType == "text/html" || r.html.SVG || e.contentType == "" && startsAsHTML(body)
	label, _ := parameters.get("charset")
	if isHTML && !charset.Specific(label) {
		if meta := charset.FromMeta(body); meta != "" {
			label = meta
		}
	}
	if r.charset == "" {
		r.charset = label
	}
	body = charset.Decode(&r.converted, body, label)

	start := r.page.Text.Len()
	switch {
	case isHTML:
		if r.message.HTML = true; !r.textOnly {
			r.message.Outline.addHTML(body)
		}
		if !r.html.Read(&r.page, body, r.limits.HTMLDepth, r.links.addURL) {
			r.reach("html_depth")
		}
		r.markHTML(r.page.Text.Bytes()[start:])
	case e.mediaType == "text/enriched" || e.mediaType == "text/richtext":
		r.unflowed = appendUnenriched(r.unflowed[:0], body)
		r.page.Text.WritePlain(r.unflowed)
	case flowed:
		r.unflowed = appendUnflowed(r.unflowed[:0], body, parameters.has("delsp", "yes"))
		r.writePlain(r.unflowed)
	default:
		r.writePlain(body)
	}
	r.page.Text.Paragraph()
	r.page.Hidden.Paragraph()
	if !r.textOnly {
		r.links.addText(r.page.Text.Bytes()[start:])
	}
}

func hasTrailingSpace(lines []byte) bool {
	return bytes.Contains(lines, []byte(" \n")) || bytes.Contains(lines, []byte(" \r\n"))
}

func startsAsHTML(body []byte) bool {
	body = bytes.TrimSpace(body)
	for _, start := range [...]string{"<html", "<!doctype html", "<head>", "<body"} {
		if hasPrefixFold(body, start) {
			return true
		}
	}
	return false
}
