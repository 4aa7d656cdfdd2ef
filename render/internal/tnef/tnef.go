// Package tnef takes the body and the files out of Outlook's winmail.dat (MS-OXTNEF).
package tnef

import (
	"bytes"
	"encoding/binary"
	"unicode/utf16"
)

// A Part is the body or an attached file.
type Part struct {
	Type    string // "text/plain" or "text/html" for the body, and "" for a file
	Content []byte
}

// Is reports whether a file starts as TNEF does.
func Is(head []byte) bool { return bytes.HasPrefix(head, []byte{0x78, 0x9f, 0x3e, 0x22}) }

// The attributes and properties that hold text.
const (
	bodyAttribute       = 0x800c
	fileAttribute       = 0x800f
	propertiesAttribute = 0x9003

	bodyProperty = 0x1000
	rtfProperty  = 0x1009
	htmlProperty = 0x1013
)

const mostFiles = 8

// Parts returns the richest form of the body, if any, and then the first files.
func Parts(data []byte) (parts []Part) {
	r, bodies := &reader{data}, map[uint16][]byte{}
	for r.take(6); len(r.rest) > 0; r.take(2) { // after the signature and key; each ends in a checksum
		r.take(1) // the level
		attribute := uint16(r.number())
		switch value := r.take(r.number()); attribute {
		case bodyAttribute:
			bodies[bodyProperty] = value
		case propertiesAttribute:
			readBodies(&reader{value}, bodies)
		case fileAttribute:
			if len(parts) < mostFiles {
				parts = append(parts, Part{Content: value})
			}
		}
	}
	switch {
	case len(bodies[htmlProperty]) > 0:
		return append([]Part{{"text/html", bodies[htmlProperty]}}, parts...)
	case len(bodies[bodyProperty]) > 0:
		return append([]Part{{"text/plain", bytes.TrimRight(bodies[bodyProperty], "\x00")}}, parts...)
	case len(bodies[rtfProperty]) > 0:
		return append([]Part{{"text/plain", rtfText(decompress(bodies[rtfProperty]))}}, parts...)
	default:
		return parts
	}
}

// readBodies finds the forms of the body in a list of MAPI properties.
func readBodies(r *reader, bodies map[uint16][]byte) {
	const multiple, named, unicode = 0x1000, 0x8000, 0x1f
	for r.number(); len(r.rest) > 0; {
		tag := r.number()
		kind, id := uint16(tag), uint16(tag>>16)
		if id >= named {
			r.take(16)
			if byName, number := r.number() == 1, r.number(); byName {
				r.padded(number)
			}
		}
		size, count := fixedSize(kind&^multiple), uint32(1)
		if size == 0 || kind&multiple != 0 {
			count = r.number()
		}
		for ; count > 0 && len(r.rest) > 0; count-- {
			if size > 0 {
				r.take(size)
				continue
			}
			value := r.padded(r.number())
			if id == bodyProperty || id == rtfProperty || id == htmlProperty {
				bodies[id] = value
				if kind == unicode {
					bodies[id] = fromUTF16(value)
				}
			}
		}
	}
}

// fixedSize returns the bytes of a value of a MAPI type, or 0 if each value says so itself.
func fixedSize(kind uint16) uint32 {
	switch kind {
	case 0x0d, 0x1e, 0x1f, 0x102: // object, string, Unicode string, binary
		return 0
	case 0x05, 0x06, 0x07, 0x14, 0x40: // double, currency, date, 64-bit integer, time
		return 8
	case 0x48: // GUID
		return 16
	default:
		return 4
	}
}

func fromUTF16(b []byte) []byte {
	units := make([]uint16, len(b)/2)
	for i := range units {
		units[i] = binary.LittleEndian.Uint16(b[2*i:])
	}
	return []byte(string(utf16.Decode(units)))
}

// A reader gives what is left, and then nothing, when asked for more than there is.
type reader struct{ rest []byte }

func (r *reader) take(n uint32) (b []byte) {
	n = min(n, uint32(len(r.rest)))
	b, r.rest = r.rest[:n], r.rest[n:]
	return b
}

func (r *reader) padded(n uint32) []byte {
	defer r.take(-n % 4)
	return r.take(n)
}

func (r *reader) number() uint32 {
	if b := r.take(4); len(b) == 4 {
		return binary.LittleEndian.Uint32(b)
	}
	return 0
}
