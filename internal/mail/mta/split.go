package mta

import (
	"bytes"
	"strings"
)

// split reads a message as Postfix does: the header ends at the first line
// that is no field, values are folded with LF and end at a NUL, and the body's
// lines end in CRLF. An mbox "From " line is dropped.
func split(raw []byte) (fields []Field, body []byte) {
	if bytes.HasPrefix(raw, []byte("From ")) {
		_, raw, _ = bytes.Cut(raw, []byte("\n"))
	}
	for len(raw) > 0 {
		name, _, ok := bytes.Cut(raw, []byte(":"))
		start := len(name) + 1
		name = bytes.TrimRight(name, " \t")
		if !ok || len(name) == 0 || bytes.ContainsFunc(name, func(r rune) bool { return r <= ' ' || r > '~' }) {
			break
		}
		end := start + fieldLength(raw[start:])
		value := strings.TrimSuffix(strings.ReplaceAll(string(raw[start:end]), "\r\n", "\n"), "\n")
		value, _, _ = strings.Cut(value, "\x00")
		fields = append(fields, Field{string(name), value})
		raw = raw[end:]
	}
	if line, rest, _ := bytes.Cut(raw, []byte("\n")); len(line) == 0 || string(line) == "\r" {
		raw = rest
	}

	body = make([]byte, 0, len(raw)+len(raw)/16)
	for line := range bytes.Lines(raw) {
		line = bytes.TrimSuffix(bytes.TrimSuffix(line, []byte("\n")), []byte("\r"))
		body = append(append(body, line...), '\r', '\n')
	}
	return fields, body
}

// fieldLength measures the first line of raw with its continuation lines.
func fieldLength(raw []byte) int {
	n := 0
	for line := range bytes.Lines(raw) {
		if n > 0 && line[0] != ' ' && line[0] != '\t' {
			break
		}
		n += len(line)
	}
	return n
}
