package render

import (
	"bytes"
	"io"

	"github.com/emersion/go-message/textproto"
)

// Longer headers are left to the repair, since go-message spends some 400 bytes
// on each field however short.
const (
	maxStrictHeader     = 30 << 10
	maxStrictPartFields = 30
)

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
	var parts []entity
	var ok bool
	if !r.textOnly {
		parts, ok = strictMultipart(e, room)
	}
	if !ok {
		parts = repairMultipart(e, room+1)
	}
	if r.parts += len(parts); len(parts) > room {
		r.reach("parts")
	}
	return parts[:min(len(parts), room)], len(parts) > 0
}

// strictMultipart returns the parts as go-message reads them, if it reads them
// all. Their bodies are not copied: most are never decoded.
func strictMultipart(e *entity, room int) ([]entity, bool) {
	dash := dashBoundary(e.contentType)
	open, found := findDelimiter(e.body, dash, 0)
	if !found || !bytes.Equal(bytes.TrimRight(trimLineBreak(e.body[open.start:open.end]), " \t"), dash) {
		return nil, false
	}
	reader := textproto.NewMultipartReader(bytes.NewReader(e.body[open.start:]), string(dash[len("--"):]))
	parts := make([]entity, 0, 2)
	for !open.closes {
		header, ok := headerEnd(e.body[open.end:])
		if !ok || len(parts) == room {
			return nil, false
		}
		next, err := reader.NextPart()
		if err != nil || next.Header.Len() > maxStrictPartFields {
			return nil, false
		}
		size, err := io.Copy(io.Discard, next)
		start := open.end + header
		end := start + int(size)

		// It overlooks a delimiter that is indented or ends otherwise than the first.
		open, found = findDelimiter(e.body, dash, open.end)
		if err != nil || !found || open.start < end || len(trimLineBreak(e.body[start:open.start])) != int(size) {
			return nil, false
		}
		var fields contentFields
		eachField(next.Header, fields.add)
		part := fields.entity(e.body[start:end], e.partType())
		if part.reuses(dash) {
			return nil, false
		}
		parts = append(parts, part)
	}
	return parts, true
}
