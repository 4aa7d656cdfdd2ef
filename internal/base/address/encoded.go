package address

import (
	"bytes"
	"strings"
)

// unescape undoes URL encoding, however often it was applied. origin maps each
// offset in plain, and its end, to text. It is nil if there is no escape.
func unescape(text string) (plain string, origin []int32) {
	if !strings.Contains(text, "%") {
		return text, nil
	}
	b := make([]byte, 0, len(text))
	origin = make([]int32, 0, len(text)+1)
	for i := 0; i < len(text); {
		origin = append(origin, int32(i))
		c := text[i]
		for i++; c == '%' && i+1 < len(text); i += 2 {
			high, low := hexValue(text[i]), hexValue(text[i+1])
			if high < 0 || low < 0 {
				break
			}
			c = byte(high<<4 | low)
		}
		b = append(b, c)
	}
	if len(b) == len(text) {
		return text, nil
	}
	return string(b), append(origin, int32(len(text)))
}

func hexValue(c byte) int {
	switch {
	case '0' <= c && c <= '9':
		return int(c - '0')
	case 'a' <= c|0x20 && c|0x20 <= 'f':
		return int(c|0x20-'a') + 10
	}
	return -1
}

// minBase64 is the length of the shortest likely address, a@b.cc, in base64.
const minBase64 = 8

// base64 finds addresses in runs of base64 characters. A run may start with a
// URL's path or the address may sit inside a longer value, so each run is read
// at all four alignments.
func (m *masker) base64(text string) (spans []span) {
	decoded := make([]byte, 0, 64)
	var end int
	for start := 0; start < len(text); start = end + 1 {
		for end = start; end < len(text) && base64Value(text[end]) >= 0; {
			end++
		}
		for from := start; from < start+4 && end-from >= minBase64; from++ {
			decoded = appendBase64(decoded[:0], text[from:end])
			if bytes.IndexByte(decoded, '@') < 0 {
				continue
			}
			for _, sp := range m.addresses(string(decoded), true) {
				sp = span{from + sp.start*4/3, from + (sp.end*4+2)/3}
				for sp.end < len(text) && text[sp.end] == '=' {
					sp.end++
				}
				spans = append(spans, sp)
			}
		}
	}
	return spans
}

// appendBase64 differs from encoding/base64 in taking both alphabets at once,
// and any length.
func appendBase64(b []byte, run string) []byte {
	value, bits := 0, 0
	for i := range len(run) {
		value = value<<6 | base64Value(run[i])
		if bits += 6; bits >= 8 {
			bits -= 8
			b = append(b, byte(value>>bits))
		}
	}
	return b
}

// base64Value reads the alphabets of RFC 4648 sections 4 and 5.
func base64Value(c byte) int {
	switch {
	case 'A' <= c && c <= 'Z':
		return int(c - 'A')
	case 'a' <= c && c <= 'z':
		return int(c-'a') + 26
	case '0' <= c && c <= '9':
		return int(c-'0') + 52
	case c == '+' || c == '-':
		return 62
	case c == '/' || c == '_':
		return 63
	}
	return -1
}
