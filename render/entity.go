package render

import (
	"bytes"
	"cmp"
	"strconv"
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

// parseEntity reads the fields that say how to read the body.
func parseEntity(raw []byte, defaultType string) entity {
	var e entity
	types := make([]string, 0, maxContentTypes)
	fields := fieldScanner{rest: raw}
	for fields.next() {
		switch {
		case equalFold(fields.name, "content-type") && len(types) < maxContentTypes:
			types = append(types, unfold(fields.value))
		case equalFold(fields.name, "content-disposition") && e.disposition == "":
			e.disposition = unfold(fields.value)
		case equalFold(fields.name, "content-transfer-encoding") && e.encoding == identity:
			e.encoding = parseTransferEncoding(fields.value)
		}
	}
	e.body = fields.rest
	e.contentType = chooseContentType(types, e.body)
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

// leadingToken returns the type or disposition that starts a field, in lower case.
func leadingToken(value string) string {
	value = strings.TrimLeft(value, `"' `)
	end := 0
	for end < min(len(value), 127) && (isAlphanumeric(value[end]) || strings.IndexByte("/-+._", value[end]) >= 0) {
		end++
	}
	return strings.ToLower(value[:end])
}

// nextParameter cuts the first name=value from s. It needs no semicolons and
// accepts any character in an unquoted value. The name is "" at the end.
func nextParameter(s string) (name, value, rest string) {
	name, s, found := strings.Cut(s, "=")
	if !found {
		return "", "", ""
	}
	name = strings.TrimRight(name, " \t")
	name = name[strings.LastIndexAny(name, "; \t")+1:]
	s = strings.TrimLeft(s, " \t")
	if !strings.HasPrefix(s, `"`) {
		value, rest, _ = strings.Cut(s, ";")
		return name, strings.TrimSpace(value), rest
	}
	value, rest = cutQuoted(s)
	return name, value, rest
}

// cutQuoted cuts the quoted string that starts s. Its closing quote may be missing.
func cutQuoted(s string) (value, rest string) {
	end, escaped := 1, false
	for ; end < len(s) && s[end] != '"'; end++ {
		if s[end] == '\\' && end+1 < len(s) {
			end, escaped = end+1, true
		}
	}
	value, rest = s[1:end], s[min(end+1, len(s)):]
	if escaped {
		value = strings.ReplaceAll(strings.ReplaceAll(value, `\"`, `"`), `\\`, `\`)
	}
	return value, rest
}

// parameter returns the named parameter of a field and, for one in the form of
// RFC 2231, the charset it declares.
func parameter(field, lowerName string) (value, label string) {
	var pieces [32]string
	var plain string
	mayExtend := strings.Contains(field, "*")
	for field != "" {
		var name string
		name, value, field = nextParameter(field)
		name, section, extended := strings.Cut(name, "*")
		if !equalFold(name, lowerName) {
			continue
		}
		if !extended {
			if !mayExtend {
				return value, ""
			}
			plain = cmp.Or(plain, value)
			continue
		}
		number, encoded := strings.CutSuffix(section, "*")
		n, _ := strconv.Atoi(number) // "name*" is the only section
		if encoded || section == "" {
			if s := strings.SplitN(value, "'", 3); n == 0 && len(s) == 3 {
				label, value = s[0], s[2]
			}
			value = percentDecode(value)
		}
		if 0 <= n && n < len(pieces) {
			pieces[n] = value
		}
	}
	if !mayExtend {
		return "", ""
	}
	if value = strings.Join(pieces[:], ""); value == "" {
		return plain, ""
	}
	return value, label
}

func percentDecode(s string) string {
	if !strings.Contains(s, "%") {
		return s
	}
	var out bytes.Buffer
	for i := 0; i < len(s); i++ {
		c := s[i]
		if decoded, ok := unhex(s[i+1:]); ok && c == '%' {
			c, i = decoded, i+2
		}
		out.WriteByte(c)
	}
	return out.String()
}
