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

// headerBuilder copies fields into one string, which costs two allocations for
// a header rather than two for each field.
type headerBuilder struct {
	text                []byte
	ends                []int // of each name and value
	hasFrom, hasSubject bool
}

func (b *headerBuilder) reset() { *b = headerBuilder{text: b.text[:0], ends: b.ends[:0]} }

func (b *headerBuilder) add(name, value []byte) {
	// Padding the header must not push out the two fields a client shows.
	firstFrom := !b.hasFrom && equalFold(name, "from")
	firstSubject := !b.hasSubject && equalFold(name, "subject")
	if len(b.ends) >= 2*maxFields && !firstFrom && !firstSubject {
		return
	}
	b.hasFrom, b.hasSubject = b.hasFrom || firstFrom, b.hasSubject || firstSubject
	b.text = append(b.text, name...)
	b.ends = append(b.ends, len(b.text))
	b.text = appendUnfolded(b.text, value)
	b.ends = append(b.ends, len(b.text))
}

func (b *headerBuilder) header() Header {
	all, start := string(b.text), 0
	header := make(Header, len(b.ends)/2)
	for i := range header {
		name, value := b.ends[2*i], b.ends[2*i+1]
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
