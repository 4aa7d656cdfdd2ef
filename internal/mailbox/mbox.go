package mailbox

import (
	"bufio"
	"bytes"
	"errors"
	"io"
)

// readMbox yields the messages of an mbox (RFC 4155) whose first line is next in in.
func (r *reader) readMbox(path string, in *bufio.Reader) error {
	var (
		count      int
		held       string // an empty line, which is framing if a separator follows
		lineStart  = true
		inEnvelope = true
	)
	for {
		if lineStart && !inEnvelope && startsWith(in, "From ") {
			if head, _ := in.Peek(sniffSize); isSeparator(head, held != "") {
				if len(r.message) > 0 || r.cut {
					count++
					if err := r.emit(numbered(path, count)); err != nil {
						return err
					}
				}
				held, inEnvelope = "", true
			}
		}
		line, err := in.ReadSlice('\n')
		atEnd := errors.Is(err, io.EOF)
		if err != nil && !atEnd && !errors.Is(err, bufio.ErrBufferFull) {
			return err
		}
		if !inEnvelope && len(line) > 0 {
			r.add([]byte(held))
			held = r.addLine(line, lineStart)
		}
		if atEnd {
			break
		}
		lineStart = err == nil
		inEnvelope = inEnvelope && !lineStart
	}
	if count > 0 {
		path = numbered(path, count+1)
	}
	return r.emit(path)
}

// addLine adds a line of an mbox to the message, or returns it if it is empty.
func (r *reader) addLine(line []byte, lineStart bool) (empty string) {
	switch {
	case !lineStart:
	case string(line) == "\n":
		return "\n"
	case string(line) == "\r\n":
		return "\r\n"
	case line[0] == '>' && bytes.HasPrefix(bytes.TrimLeft(line, ">"), []byte("From ")):
		line = line[1:]
	}
	r.add(line)
	return ""
}

// isEnvelope reports whether head starts with a "From " line and a header field.
func isEnvelope(head []byte) bool {
	line, rest, _ := bytes.Cut(head, []byte("\n"))
	if bytes.HasPrefix(rest, []byte(">From ")) { // some delivery agents add a second
		_, rest, _ = bytes.Cut(rest, []byte("\n"))
	}
	return bytes.HasPrefix(line, []byte("From ")) && fieldName(line) == nil && fieldName(rest) != nil
}

// isSeparator reports whether head starts the next message. Many writers leave
// "From " unquoted in a body, so it takes a header and either a time of day or
// an empty line before and a lone address.
func isSeparator(head []byte, afterEmptyLine bool) bool {
	if !isEnvelope(head) {
		return false
	}
	line, rest, _ := bytes.Cut(head, []byte("\n"))
	if bytes.Contains(line, []byte(" Mon Sep 17 00:00:00 2001")) && !afterEmptyLine {
		return false // git format-patch output quoted in a body
	}
	if hasTime(line) {
		return checkMail(bytes.TrimPrefix(rest, []byte(">"))) == nil || bytes.HasPrefix(rest, []byte(">From "))
	}
	return afterEmptyLine && len(bytes.Fields(line)) <= 2 && checkMail(rest) == nil
}

func hasTime(line []byte) bool {
	for i := 1; i+2 < len(line); i++ {
		if line[i] == ':' && line[i-1]-'0' < 10 && line[i+1]-'0' < 10 && line[i+2]-'0' < 10 {
			return true
		}
	}
	return false
}
