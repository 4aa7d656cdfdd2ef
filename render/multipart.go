package render

import (
	"bytes"
	"strings"
)

// delimiter is a boundary line within a multipart body.
type delimiter struct {
	start, end int // of the line, with its line break
	closes     bool
}

// dashBoundary returns how the delimiters of a Content-Type start, or nil.
func dashBoundary(contentType string) []byte {
	boundary, _ := parametersOf(contentType).get("boundary")
	// RFC 2046 allows 70 bytes. Some senders use more, but searching for
	// thousands would not be linear.
	if boundary = strings.TrimRight(boundary, " \t"); boundary == "" || len(boundary) > 256 {
		return nil
	}
	return append(append(make([]byte, 0, len(boundary)+2), "--"...), boundary...)
}

// findDelimiter returns the first delimiter from the line that starts at from.
// It must be alone on its line (RFC 2046 section 5.1.1), but may be indented.
func findDelimiter(body, dash []byte, from int) (delimiter, bool) {
	for len(dash) > 0 {
		i := bytes.Index(body[from:], dash)
		if i < 0 {
			break
		}
		start := from + i
		tail, rest := cutLine(body[start+len(dash):])
		for start > from && isBlank(body[start-1]) {
			start--
		}
		from = len(body) - len(rest)
		tail, closes := bytes.CutPrefix(tail, []byte("--"))
		if (start == 0 || body[start-1] == '\n') && len(bytes.TrimSpace(tail)) == 0 {
			return delimiter{start, from, closes}, true
		}
	}
	return delimiter{}, false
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

// splitMultipart forgives what mail clients do, which go-message does not. It returns at most
// room parts, and none if no delimiter opens one. Parents are split before their
// children, so a child that is never closed cannot swallow its siblings.
func splitMultipart(e *entity, room int) (parts []entity) {
	dash := dashBoundary(e.contentType)
	open, found := findDelimiter(e.body, dash, 0)
	if !found {
		dash = guessDashBoundary(e.body)
		open, found = findDelimiter(e.body, dash, 0)
	}
	for found && !open.closes && open.end < len(e.body) && len(parts) < room {
		var next delimiter
		if next, found = findDelimiter(e.body, dash, open.end); !found {
			next.start = len(e.body)
		}
		var fields contentFields
		body := splitHeader(e.body[open.end:next.start], fields.add)
		part := fields.entity(body, e.partType())
		if found && part.reuses(dash) {
			// The next closing delimiter is its own.
			start := next.start
			for found && !next.closes {
				next, found = findDelimiter(e.body, dash, next.end)
			}
			if found {
				next, found = findDelimiter(e.body, dash, next.end)
			}
			if !found {
				next.start = len(e.body)
			}
			part.body = e.body[start:next.start]
		}
		if found {
			part.body = trimLineBreak(part.body)
		}
		parts = append(parts, part)
		open = next
	}
	return parts
}

// trimLineBreak drops the line break before a delimiter, which belongs to it.
func trimLineBreak(body []byte) []byte {
	return bytes.TrimSuffix(bytes.TrimSuffix(body, []byte("\n")), []byte("\r"))
}

// reuses reports whether a part is a multipart with its parent's boundary.
func (e *entity) reuses(dash []byte) bool {
	return e.isMultipart() && bytes.Equal(dashBoundary(e.contentType), dash)
}

// guessDashBoundary finds the boundary of a multipart that declares none or a
// wrong one: an early line of dashes that a Content field follows.
func guessDashBoundary(body []byte) []byte {
	for range 20 {
		var line []byte
		line, body = cutLine(body)
		if bytes.HasPrefix(line, []byte("--")) && len(line) <= 256 && hasPrefixFold(body, "content-") {
			return bytes.TrimSpace(line)
		}
	}
	return nil
}
