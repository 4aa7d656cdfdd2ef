package render

import (
	"bytes"
	"encoding/base64"
	"slices"
)

// appendDecoded appends a body, decoded as forgivingly as a mail client would.
func (t transferEncoding) appendDecoded(dst, src []byte) []byte {
	if t == base64Encoding {
		if decoded, err := base64.StdEncoding.AppendDecode(dst, src); err == nil {
			return decoded
		}
		return appendBase64Body(dst, src)
	}
	for line := range bytes.Lines(src) {
		// Blanks that end a line were added on the way (RFC 2045 section 6.7).
		text := bytes.TrimRight(line, " \t\r\n")
		switch dst = appendQuotedPrintable(dst, text); {
		case bytes.HasSuffix(text, []byte("=")):
		case bytes.HasSuffix(line, []byte("\r\n")):
			dst = append(dst, "\r\n"...)
		case bytes.HasSuffix(line, []byte("\n")):
			dst = append(dst, '\n')
		}
	}
	return dst
}

// appendQuotedPrintable decodes src, keeping any "=" that starts no escape.
func appendQuotedPrintable(dst, src []byte) []byte {
	for {
		i := bytes.IndexByte(src, '=')
		if i < 0 {
			return append(dst, src...)
		}
		dst, src = append(dst, src[:i]...), src[i+1:]
		if c, ok := unhex(src); ok {
			dst, src = append(dst, c), src[2:]
			continue
		}
		end := 0
		for end < len(src) && (isBlank(src[end]) || src[end] == '\r') {
			end++
		}
		if end == len(src) || src[end] == '\n' {
			src = src[min(end+1, len(src)):] // a soft line break
		} else {
			dst = append(dst, '=')
		}
	}
}

// appendBase64Body decodes a body. Lines of plain text in it, such as a mailing
// list's footer or a whole body that was never encoded, are kept as they are.
func appendBase64Body(dst, src []byte) []byte {
	rest := src
	for len(rest) > 0 {
		line, after := cutLine(rest)
		if !looksLikeBase64(line) {
			break
		}
		rest = after
	}
	dst = appendBase64(dst, src[:len(src)-len(rest)])
	if len(rest) > 0 {
		dst = append(append(dst, "\n\n"...), rest...)
	}
	return dst
}

// looksLikeBase64 tells an encoded line, perhaps with a stray character or
// two, from a line of text.
func looksLikeBase64(line []byte) bool {
	line = bytes.TrimSpace(line)
	strays := 0
	for _, c := range line {
		if c != '=' && c != '\r' && sextet(c) < 0 {
			strays++
		}
	}
	return strays <= 1+len(line)/16 && string(line) != "--"
}

// appendBase64 decodes src, ignoring characters outside the alphabet (RFC 2045
// section 6.8). Padding may be missing, extra or in the middle.
func appendBase64(dst, src []byte) []byte {
	dst = slices.Grow(dst, len(src)/4*3+3)
	var bits, count uint
	remark := false // text after the padding on its line
	for i, c := range src {
		if c == '=' || c == '\n' {
			remark = c == '=' && i+1 < len(src) && isBlank(src[i+1])
		}
		if c == '=' {
			count = 0
		} else if v := sextet(c); v >= 0 && !remark {
			bits, count = bits<<6|uint(v), count+6
			if count >= 8 {
				count -= 8
				dst = append(dst, byte(bits>>count))
			}
		}
	}
	return dst
}

func sextet(c byte) int {
	switch {
	case c-'A' < 26:
		return int(c - 'A')
	case c-'a' < 26:
		return int(c-'a') + 26
	case isDigit(c):
		return int(c-'0') + 52
	case c == '+':
		return 62
	case c == '/':
		return 63
	}
	return -1
}
