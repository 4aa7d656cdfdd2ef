package mailbox

import (
	"bufio"
	"bytes"
	"errors"
	"io"
	"strings"
)

// readMbox yields the messages of an mbox (RFC 4155) whose first line is next in in.
func (r *reader) readMbox(path string, in *bufio.Reader, ofPatches bool) error {
	var (
		count      int
		held       string // an empty line, which is framing if a separator follows
		lineStart  = true
		inEnvelope = true
	)
	for {
		if lineStart && !inEnvelope && startsWith(in, "From ") {
			if head, _ := in.Peek(sniffSize); isSeparator(head, held != "") && (ofPatches || !isPatch(head)) {
				if count == 0 && isPlaceholder(r.message) {
					r.message, r.cut = r.message[:0], false
				} else if len(r.message) > 0 || r.cut {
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
	} else if isPlaceholder(r.message) {
		return nil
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

// classicMacReader turns the bare CRs that end the lines of an old mbox into LFs.
type classicMacReader struct{ src io.Reader }

func (c classicMacReader) Read(p []byte) (int, error) {
	n, err := c.src.Read(p)
	for i := range n {
		if p[i] == '\r' {
			p[i] = '\n'
		}
	}
	return n, err
}

// isEnvelope reports whether head starts with a "From " line and a header.
func isEnvelope(head []byte) bool {
	line, rest, _ := bytes.Cut(head, []byte("\n"))
	if !bytes.HasPrefix(line, []byte("From ")) || fieldName(line) != nil {
		return false
	}
	rest, _, _ = bytes.Cut(rest, []byte("\nFrom ")) // so that no line is examined twice
	return checkMail(rest) == nil
}

// isSeparator reports whether head starts the next message. Many writers leave
// "From " unquoted in a body, so it takes a header after the line, and one more
// sign that the line is not prose.
func isSeparator(head []byte, afterEmptyLine bool) bool {
	if !isEnvelope(head) {
		return false
	}
	line, rest, _ := bytes.Cut(head, []byte("\n"))
	sender := bytes.TrimSpace(line[len("From "):])
	oneWord := !bytes.ContainsAny(sender, " \t")
	likeAddress := len(sender) == 0 || bytes.ContainsAny(sender, "@-") // also "-" and "MAILER-DAEMON"
	return hasDate(line) || oneWord && (afterEmptyLine || likeAddress) || namesSender(rest)
}

// namesSender reports whether the header that starts head says who sent or relayed
// the message. Prose that begins "From Ann" has no reason to say so again.
func namesSender(head []byte) bool {
	for line := range bytes.Lines(head) {
		name := fieldName(line)
		if name == nil && line[0] != ' ' && line[0] != '\t' {
			break
		}
		switch strings.ToLower(string(name)) {
		case "from", "return-path", "received":
			return true
		}
	}
	return false
}

// hasDate reports whether line holds a time of day and a year.
func hasDate(line []byte) bool {
	var time, year bool
	for field := range bytes.FieldsSeq(line) {
		time = time || len(field) >= len("0:00") && string(bytes.Trim(field, digits+":")) == "" &&
			bytes.Contains(field, []byte(":"))
		year = year || len(field) == len("2000") && string(bytes.Trim(field, digits)) == ""
	}
	return time && year
}

const digits = "0123456789"

// isPatch reports whether head starts with the fixed envelope of git
// format-patch. It separates a series of patches, but not mail that quotes one.
func isPatch(head []byte) bool {
	line, _, _ := bytes.Cut(head, []byte("\n"))
	return bytes.Contains(line, []byte(" Mon Sep 17 00:00:00 2001"))
}
