// Package smime takes the message out of opaque-signed S/MIME (RFC 8551, section 3.5.2).
//
// It checks no signature. The libraries that do need the whole file, and recurse
// as deep as the sender likes; this reads as far as the bytes go, in one pass.
package smime

import "bytes"

var signedDataOID = []byte{0x06, 0x09, 0x2a, 0x86, 0x48, 0x86, 0xf7, 0x0d, 0x01, 0x07, 0x02}

// Is reports whether a file starts as signed data does.
func Is(head []byte) bool {
	tag, _, rest := header(head)
	return tag == sequence && bytes.HasPrefix(rest, signedDataOID)
}

// The BER tags on the way to the content.
const (
	integer     = 0x02
	octets      = 0x04
	oid         = 0x06
	octetPieces = 0x24
	sequence    = 0x30
	set         = 0x31
	explicit    = 0xa0
)

// Content returns the signed content, or as much of it as there is (RFC 5652, section 5).
func Content(data []byte) (content []byte) {
	for _, step := range []struct {
		tag  byte
		skip bool
	}{
		{sequence, false}, {oid, true}, {explicit, false},
		{sequence, false}, {integer, true}, {set, true},
		{sequence, false}, {oid, true}, {explicit, false},
	} {
		tag, length, rest := header(data)
		data = rest
		if tag != step.tag {
			return nil
		}
		if step.skip {
			data = data[length:]
		}
	}
	for {
		tag, length, rest := header(data)
		switch tag {
		case octetPieces:
			data = rest
		case octets:
			content, data = append(content, rest[:length]...), rest[length:]
		default:
			return content
		}
	}
}

// header reads a tag and a length, which is 0 if indefinite and never more than is left.
func header(data []byte) (tag byte, length int, rest []byte) {
	if len(data) < 2 {
		return 0, 0, nil
	}
	tag, length, rest = data[0], int(data[1]), data[2:]
	if length >= 0x80 {
		size := length - 0x80
		if size > 3 || size > len(rest) {
			return 0, 0, nil
		}
		length = 0
		for _, b := range rest[:size] {
			length = length<<8 | int(b)
		}
		rest = rest[size:]
	}
	return tag, min(length, len(rest)), rest
}
