package render

import (
	"bytes"

	"github.com/emersion/go-message/textproto"
)

// Longer headers are left to the repair, since go-message spends some 400 bytes
// on each field however short.
const maxStrictHeader = 30 << 10

// readHeader calls add with each field, as written, and returns the body.
func (r *renderer) readHeader(raw []byte, add func(name, value []byte)) []byte {
	if !r.textOnly { // go-message cannot pass over fields, and copying them all costs more than the text
		if header, body, ok := r.strictHeader(raw); ok {
			eachField(header, add)
			return body
		}
	}
	return repairHeader(raw, add)
}

func (r *renderer) strictHeader(raw []byte) (header textproto.Header, body []byte, ok bool) {
	end, ok := headerEnd(raw)
	if !ok {
		return header, nil, false
	}
	r.source.Reset(raw[:end])
	r.buffer.Reset(&r.source)
	header, err := textproto.ReadHeader(&r.buffer)
	return header, raw[end:], err == nil
}

// headerEnd returns where the body starts, or false if the header is too long
// or has a line that go-message would take for something else than a client does.
func headerEnd(raw []byte) (int, bool) {
	if colon := fieldColon(raw); colon >= 0 && lacksHeader(raw, colon) {
		return 0, false
	}
	rest := raw
	for range maxFields {
		var line []byte
		line, rest = cutLine(rest)
		switch end := len(raw) - len(rest); {
		case end > maxStrictHeader:
			return 0, false
		case len(line) == 0:
			return end, true
		case line[0] == ':', isBlank(line[0]) && len(bytes.TrimSpace(line)) == 0, hasPrefixFold(line, "boundary="):
			return 0, false
		}
	}
	return 0, false
}

func eachField(header textproto.Header, add func(name, value []byte)) {
	for fields := header.Fields(); fields.Next(); {
		field, _ := fields.Raw() // fails only for a field that was not read
		name, value, _ := bytes.Cut(field, []byte(":"))
		add(bytes.TrimRight(name, " \t"), value)
	}
}

// split returns the parts of a multipart, or false if no delimiter opens one.
func (r *renderer) split(e *entity) ([]entity, bool) {
	room := max(0, r.limits.Parts-r.parts)
	parts := splitMultipart(e, room+1)
	if r.parts += len(parts); len(parts) > room {
		r.reach("parts")
	}
	return parts[:min(len(parts), room)], len(parts) > 0
}
