package render

import (
	"strings"
)

// entity is a message or one of its parts (RFC 2045 section 2.4).
type entity struct {
	mediaType   string // lower case, without parameters
	contentType string // the whole field value
	disposition string // the whole field value
	encoding    transferEncoding
	body        []byte
}

// maxContentTypes bounds the searches of the body that repeated fields can cause.
const maxContentTypes = 3

// readMessage reads a message as far as its body, and leaves its fields in r.header.
func (r *renderer) readMessage(raw []byte) entity {
	r.header.reset()
	var fields contentFields
	body := splitHeader(skipEnvelope(raw), func(name, value []byte) {
		if !r.textOnly || equalFold(name, "subject") {
			r.header.add(name, value)
		}
		fields.add(name, value)
	})
	return fields.entity(body, "text/plain")
}

// contentFields collects the fields that say how to read a body.
type contentFields struct {
	types       []string
	disposition string
	encoding    transferEncoding
}

func (f *contentFields) add(name, value []byte) {
	switch {
	case equalFold(name, "content-type") && len(f.types) < maxContentTypes:
		f.types = append(f.types, unfold(value))
	case equalFold(name, "content-disposition") && f.disposition == "":
		f.disposition = unfold(value)
	case equalFold(name, "content-transfer-encoding") && f.encoding == identity:
		f.encoding = parseTransferEncoding(value)
	}
}

func (f *contentFields) entity(body []byte, defaultType string) entity {
	e := entity{contentType: chooseContentType(f.types, body), disposition: f.disposition, encoding: f.encoding, body: body}
	if e.mediaType = leadingToken(e.contentType); !strings.Contains(e.mediaType, "/") {
		e.mediaType = defaultType // RFC 2045 section 5.2
	}
	return e
}

func unfold(value []byte) string {
	var buf [128]byte
	return string(appendUnfolded(buf[:0], value))
}

// chooseContentType settles repeated fields: a multipart whose boundary occurs
// wins, then the first type that is no multipart.
func chooseContentType(types []string, body []byte) string {
	if len(types) == 1 {
		return types[0]
	}
	chosen := ""
	for _, t := range types {
		if strings.HasPrefix(leadingToken(t), "multipart/") {
			if _, found := findDelimiter(body, dashBoundary(t), 0); found {
				return t
			}
		} else if chosen == "" {
			chosen = t
		}
	}
	return chosen
}

func (e *entity) isMultipart() bool { return strings.HasPrefix(e.mediaType, "multipart/") }

// partType returns the type of a part that declares none (RFC 2046 section 5.1.5).
func (e *entity) partType() string {
	if e.mediaType == "multipart/digest" {
		return "message/rfc822"
	}
	return "text/plain"
}

func (e *entity) isMessage() bool {
	return e.mediaType == "message/rfc822" || e.mediaType == "message/global"
}

func (e *entity) isAttachment() bool { return leadingToken(e.disposition) == "attachment" }

// isProse reports whether a client shows this type in the message pane. Unknown
// text types are plain text (RFC 2046 section 4.1.4).
func (e *entity) isProse() bool {
	subtype, isText := strings.CutPrefix(e.mediaType, "text/")
	switch subtype {
	case "calendar", "x-vcalendar", "vcard", "x-vcard", "directory", "rfc822-headers",
		"x-amp-html", "watch-html", "css", "javascript", "rtf":
		return false
	}
	return isText
}
