package render

import (
	"bufio"
	"bytes"
	"errors"
	"io"
	"slices"

	"github.com/emersion/go-message"
	"github.com/emersion/go-message/textproto"
)

// These read with go-message, as a reference for our own splitting and decoding.

const maxStrictPartFields = 30

// strictMultipart returns the parts as go-message reads them, if it reads them
// all. Their bodies are not copied: most are never decoded.
func strictMultipart(e *entity, room int) ([]entity, bool) {
	dash := dashBoundary(e.contentType)
	open, found := findDelimiter(e.body, dash, 0)
	if !found || !bytes.Equal(bytes.TrimRight(trimLineBreak(e.body[open.start:open.end]), " \t"), dash) {
		return nil, false
	}
	reader := textproto.NewMultipartReader(bytes.NewReader(e.body[open.start:]), string(dash[len("--"):]))
	parts := make([]entity, 0, 2)
	for !open.closes {
		header, ok := headerEnd(e.body[open.end:])
		if !ok || len(parts) == room {
			return nil, false
		}
		next, err := reader.NextPart()
		if err != nil || next.Header.Len() > maxStrictPartFields {
			return nil, false
		}
		size, err := io.Copy(io.Discard, next)
		start := open.end + header
		end := start + int(size)

		// It overlooks a delimiter that is indented or ends otherwise than the first.
		open, found = findDelimiter(e.body, dash, open.end)
		if err != nil || !found || open.start < end || len(trimLineBreak(e.body[start:open.start])) != int(size) {
			return nil, false
		}
		var fields contentFields
		eachField(next.Header, fields.add)
		part := fields.entity(e.body[start:end], e.partType())
		if part.reuses(dash) {
			return nil, false
		}
		parts = append(parts, part)
	}
	return parts, true
}

func strictDecode(buf, src []byte, t transferEncoding, n int) ([]byte, bool) {
	// go-message skips blanks in base64, and so would decode plain text.
	if t == base64Encoding && (bytes.IndexByte(src, ' ') >= 0 || bytes.IndexByte(src, '\t') >= 0) {
		return buf, false
	}
	// With no Content-Type it leaves the charset alone, of which it knows too few.
	var header message.Header
	header.Set("Content-Transfer-Encoding", string(t))
	decoded, err := message.New(header, bytes.NewReader(src))
	buf = slices.Grow(buf[:0], n)
	for err == nil && len(buf) < n {
		var read int
		read, err = decoded.Body.Read(buf[len(buf):n])
		buf = buf[:len(buf)+read]
	}
	return buf, err == nil || errors.Is(err, io.EOF)
}

func strictHeader(raw []byte) (header textproto.Header, body []byte, ok bool) {
	end, ok := headerEnd(raw)
	if !ok {
		return header, nil, false
	}
	header, err := textproto.ReadHeader(bufio.NewReader(bytes.NewReader(raw[:end])))
	return header, raw[end:], err == nil
}

// headerEnd returns where the body starts, or false if the header has a line
// that go-message would take for something else than a client does.
func headerEnd(raw []byte) (int, bool) {
	if colon := fieldColon(raw); colon >= 0 && lacksHeader(raw, colon) {
		return 0, false
	}
	rest := raw
	for range maxFields {
		var line []byte
		line, rest = cutLine(rest)
		switch end := len(raw) - len(rest); {
		case len(line) == 0:
			return end, true
		case line[0] == ':', isBlank(line[0]) && len(bytes.TrimSpace(line)) == 0, hasPrefixFold(line, "boundary="):
			return 0, false
		}
	}
	return 0, false
}

func eachField(header textproto.Header, add func(name, value []byte)) {
	for fields := header.Fields(); fields.Next(); {
		field, _ := fields.Raw() // fails only for a field that was not read
		name, value, _ := bytes.Cut(field, []byte(":"))
		add(bytes.TrimRight(name, " \t"), value)
	}
}
