package mailbox

import (
	"bytes"
	"errors"
	"fmt"
	"strconv"
	"strings"
)

// sniffSize is how much of a file decides what it is.
const sniffSize = 16 << 10

// checkMail returns nil if head is the start of a message: a header with at
// least one field that only mail has. Otherwise it says what the file is.
func checkMail(head []byte) error {
	if len(head) == 0 {
		return errors.New("not mail: the file is empty")
	}
	if what := knownFormat(head); what != "" {
		return fmt.Errorf("not mail: %s", what)
	}
	newline := []byte("\n")
	if !bytes.Contains(head, newline) {
		newline = []byte("\r")
	}
	fields, strays := 0, 0
	for line := range bytes.SplitSeq(head, newline) {
		line = bytes.TrimRight(line, "\r")
		if len(line) == 0 || strays > fields {
			return errNoHeader
		}
		switch name := fieldName(line); {
		case name != nil && isMailField(name):
			return nil
		case name != nil:
			fields++
		case line[0] == ' ' || line[0] == '\t':
		case fields > 0 || !bytes.HasPrefix(bytes.TrimPrefix(line, []byte(">")), []byte("From ")):
			strays++
		}
	}
	return errNoHeader
}

var errNoHeader = errors.New("not mail: it does not start with a header such as From, Subject or Received")

func knownFormat(head []byte) string {
	for _, format := range [...]struct{ magic, what string }{
		{"\xd0\xcf\x11\xe0", "an Outlook .msg or Office file; save the message as .eml"},
		{"!BDN", "an Outlook .pst file; convert it to an mbox with readpst"},
		{"%PDF-", "a PDF"},
		{"PK\x03\x04", "a zip archive; unpack it first"},
		{"CRYPTED\x03\x07", "encrypted by Dovecot; " + useIMAP},
	} {
		if hasPrefix(head, format.magic) {
			return format.what
		}
	}
	if _, ok := compressionOf(head); ok {
		return "compressed twice; unpack it first"
	}
	if len(head) > 263 && string(head[257:262]) == "ustar" && head[99] == 0 {
		return "a tar archive; unpack it first"
	}
	return ""
}

// fieldName returns the name of the header field that starts b, or nil (RFC 5322 section 2.2).
func fieldName(b []byte) []byte {
	end := 0
	for end < len(b) && b[end] > ' ' && b[end] <= '~' && b[end] != ':' {
		end++
	}
	if end == 0 || !bytes.HasPrefix(bytes.TrimLeft(b[end:], " \t"), []byte(":")) {
		return nil
	}
	return b[:end]
}

func isMailField(name []byte) bool {
	for _, known := range [...]string{
		"Return-Path", "Received", "From", "To", "Cc", "Subject", "Date", "Message-ID", "Delivered-To",
		"Sender", "Reply-To", "MIME-Version", "Content-Type", "Content-Transfer-Encoding", "DKIM-Signature",
		"Authentication-Results", "ARC-Seal",
	} {
		if len(name) == len(known) && strings.EqualFold(string(name), known) {
			return true
		}
	}
	return len(name) > 2 && name[0]|0x20 == 'x' && name[1] == '-'
}

// emlxLength reads the first line of a file of Apple Mail: the length of the
// message, which a property list follows.
func emlxLength(head []byte) (length int64, lineSize int, ok bool) {
	if len(head) == 0 || head[0]-'0' > 9 {
		return 0, 0, false
	}
	line, rest, _ := bytes.Cut(head, []byte("\n"))
	length, err := strconv.ParseInt(string(bytes.TrimSpace(line)), 10, 64)
	return length, len(line) + 1, err == nil && checkMail(rest) == nil
}

func hasPrefix(b []byte, prefix string) bool {
	return len(b) >= len(prefix) && string(b[:len(prefix)]) == prefix
}

// StartsLikeMail reports whether text opens with a mail header or with the From line of an mbox.
func StartsLikeMail(text []byte) bool {
	head := text[:min(len(text), sniffSize)]
	return isEnvelope(head) || checkMail(head) == nil
}
