package render

import "bytes"

func isBlank(c byte) bool        { return c == ' ' || c == '\t' }
func isLetter(c byte) bool       { return (c|0x20)-'a' < 26 }
func isDigit(c byte) bool        { return c-'0' < 10 }
func isAlphanumeric(c byte) bool { return isLetter(c) || isDigit(c) }

// isOddInField reports whether RFC 5322 section 2.2 forbids r in an unfolded field.
func isOddInField(r rune) bool { return r > '~' || r < ' ' && r != '\t' }

// equalFold reports whether s is lower, ignoring ASCII case.
func equalFold[T string | []byte](s T, lower string) bool {
	if len(s) != len(lower) {
		return false
	}
	for i := range len(lower) {
		if c := s[i]; c != lower[i] && (!isLetter(c) || c|0x20 != lower[i]) {
			return false
		}
	}
	return true
}

func hasPrefixFold(b []byte, lower string) bool {
	return equalFold(b[:min(len(b), len(lower))], lower)
}

// cutLine returns the first line without its LF or CRLF, and what follows.
func cutLine(b []byte) (line, rest []byte) {
	end := bytes.IndexByte(b, '\n')
	if end < 0 {
		return b, nil
	}
	line, rest = b[:end], b[end+1:]
	for len(line) > 0 && line[len(line)-1] == '\r' {
		line = line[:len(line)-1]
	}
	return line, rest
}

// unhex returns the byte that the first two characters of s spell in hexadecimal.
func unhex[T string | []byte](s T) (value byte, ok bool) {
	if len(s) < 2 {
		return 0, false
	}
	for i := range 2 {
		switch c := s[i]; {
		case isDigit(c):
			value = value<<4 | (c - '0')
		case (c|0x20)-'a' < 6:
			value = value<<4 | ((c | 0x20) - 'a' + 10)
		default:
			return 0, false
		}
	}
	return value, true
}
