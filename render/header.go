package render

import (
	"bytes"
	"strings"
)

// The header is bounded far above what real mail needs. Fields past the bounds
// are left out of Header, but still decide how the body is read.
const (
	maxFields     = 1000
	maxFieldBytes = 32 << 10
)

// Field is one header field, unfolded and otherwise as written.
type Field struct{ Name, Value string }

// Header is a message's fields in order.
type Header []Field

// Get returns the first value of the named field, in any case, or "".
func (h Header) Get(name string) string {
	for _, f := range h {
		if f.is(name) {
			return f.Value
		}
	}
	return ""
}

// Values returns every value of the named field, in any case.
func (h Header) Values(name string) []string {
	var values []string
	for _, f := range h {
		if f.is(name) {
			values = append(values, f.Value)
		}
	}
	return values
}

func (f Field) is(name string) bool {
	return len(f.Name) == len(name) && strings.EqualFold(f.Name, name)
}

// readHeader copies the fields into one string, which costs two allocations
// for the header rather than two for each field.
func (r *renderer) readHeader(raw []byte) Header {
	buf, ends := r.header[:0], r.fieldEnds[:0]
	var hasFrom, hasSubject bool
	for fields := (fieldScanner{rest: raw}); fields.next(); {
		// Padding the header must not push out the two fields a client shows.
		firstFrom := !hasFrom && equalFold(fields.name, "from")
		firstSubject := !hasSubject && equalFold(fields.name, "subject")
		if len(ends) >= 2*maxFields && !firstFrom && !firstSubject {
			continue
		}
		hasFrom, hasSubject = hasFrom || firstFrom, hasSubject || firstSubject
		buf = append(buf, fields.name...)
		ends = append(ends, len(buf))
		buf = appendUnfolded(buf, fields.value)
		ends = append(ends, len(buf))
	}
	r.header, r.fieldEnds = buf, ends

	all, start := string(buf), 0
	header := make(Header, len(ends)/2)
	for i := range header {
		name, value := ends[2*i], ends[2*i+1]
		header[i] = Field{all[start:name], all[name:value]}
		start = value
	}
	return header
}

// appendUnfolded appends value without its line breaks (RFC 5322 section 2.2.3).
func appendUnfolded(dst, value []byte) []byte {
	value = bytes.TrimSpace(value)
	value = value[:min(len(value), maxFieldBytes)]
	for {
		var line []byte
		line, value = cutLine(value)
		dst = append(dst, line...)
		if len(value) == 0 {
			return dst
		}
		if !isBlank(value[0]) {
			dst = append(dst, ' ')
		}
	}
}

// fieldScanner steps through a header. When next returns false, rest is the body.
type fieldScanner struct {
	name, value []byte // value is still folded
	rest        []byte
}

func (s *fieldScanner) next() bool {
	colon := fieldColon(s.rest)
	if colon < 0 || s.name == nil && s.lacksHeader(colon) {
		if line, body := cutLine(s.rest); len(line) == 0 {
			s.rest = body
		}
		return false
	}
	line, rest := cutLine(s.rest)
	for len(rest) > 0 && (isBlank(rest[0]) || continuesUnindented(line, rest)) {
		line, rest = cutLine(rest)
		if len(line) > 0 && isBlank(line[len(line)-1]) && len(bytes.TrimSpace(line)) == 0 && !fieldFollows(rest) {
			break // the empty line that ends the header has gained a space
		}
	}
	s.name = bytes.TrimRight(s.rest[:colon], " \t")
	s.value = s.rest[colon+1 : len(s.rest)-len(rest)]
	s.rest = rest
	return true
}

// lacksHeader reports whether the first line is a URL or markup that only looks like a field.
func (s *fieldScanner) lacksHeader(colon int) bool {
	if s.rest[0] != '<' && !bytes.HasPrefix(s.rest[colon:], []byte("://")) {
		return false
	}
	_, rest := cutLine(s.rest)
	return !fieldFollows(rest)
}

// continuesUnindented reports whether rest starts with a line that belongs to
// the header although it is neither a field nor indented. Otherwise such a
// line starts a body that lacks its empty line.
func continuesUnindented(previous, rest []byte) bool {
	if rest[0] == '\r' || rest[0] == '\n' {
		return false
	}
	if colon := fieldColon(rest); colon >= 0 { // or a boundary that holds a colon
		return colon > len("boundary") && equalFold(rest[:len("boundary=")], "boundary=")
	}
	line, after := cutLine(rest)
	name, _, isParameter := bytes.Cut(line, []byte("="))
	if isParameter && !bytes.ContainsAny(name, " <") {
		if bytes.HasSuffix(bytes.TrimSpace(previous), []byte(";")) || equalFold(name, "boundary") || equalFold(name, "charset") {
			return true
		}
	}
	return !bytes.HasPrefix(line, []byte("--")) && fieldFollows(after)
}

// fieldFollows reports whether a field starts within a few lines, before any empty one.
func fieldFollows(rest []byte) bool {
	for range 4 {
		var line []byte
		if line, rest = cutLine(rest); len(line) == 0 || bytes.HasPrefix(line, []byte("--")) {
			return false
		}
		if fieldColon(line) >= 0 {
			return true
		}
	}
	return false
}

// fieldColon returns the offset of the colon if b starts with a field (RFC 5322
// section 2.2), or -1.
func fieldColon(b []byte) int {
	i := 0
	for i < len(b) && b[i]-'!' <= '~'-'!' && b[i] != ':' {
		i++
	}
	for i > 0 && i < len(b) && isBlank(b[i]) { // RFC 5322 section 4.5
		i++
	}
	if i == 0 || i == len(b) || b[i] != ':' {
		return -1
	}
	return i
}
