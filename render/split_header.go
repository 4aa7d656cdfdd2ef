package render

import "bytes"

// splitHeader calls add with each field, as written, and returns the body. It goes on past
// the stray lines that clients forgive, at which go-message gives up on the whole message.
func splitHeader(raw []byte, add func(name, value []byte)) []byte {
	colon := fieldColon(raw)
	if colon >= 0 && lacksHeader(raw, colon) {
		return raw
	}
	for colon >= 0 {
		line, rest := cutLine(raw)
		nextColon := fieldColon(rest)
		for continuesField(line, rest, nextColon >= 0) {
			line, rest = cutLine(rest)
			nextColon = fieldColon(rest)
			if len(line) > 0 && isBlank(line[len(line)-1]) && len(bytes.TrimSpace(line)) == 0 && !fieldFollows(rest) {
				break // the empty line that ends the header has gained a space
			}
		}
		name := raw[:colon]
		for isBlank(name[len(name)-1]) {
			name = name[:len(name)-1]
		}
		add(name, raw[colon+1:len(raw)-len(rest)])
		raw, colon = rest, nextColon
	}
	if line, body := cutLine(raw); len(line) == 0 {
		return body
	}
	return raw
}

// lacksHeader reports whether the first line is a URL or markup that only looks like a field.
func lacksHeader(raw []byte, colon int) bool {
	if raw[0] != '<' && !bytes.HasPrefix(raw[colon:], []byte("://")) {
		return false
	}
	_, rest := cutLine(raw)
	return !fieldFollows(rest)
}

// continuesField reports whether the first line of rest belongs to the field of the previous
// line. One that is neither a field nor indented may do so, or start a body that lacks its empty line.
func continuesField(previous, rest []byte, looksLikeField bool) bool {
	switch {
	case len(rest) == 0 || rest[0] == '\r' || rest[0] == '\n':
		return false
	case isBlank(rest[0]):
		return true
	case looksLikeField:
		return hasPrefixFold(rest, "boundary=") // "boundary=a:b" is no field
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
