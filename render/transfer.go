package render

import (
	"bytes"
	"errors"
	"io"
	"slices"

	"github.com/emersion/go-message"
)

// transferEncoding is a Content-Transfer-Encoding (RFC 2045 section 6).
type transferEncoding string

const (
	identity        transferEncoding = ""
	quotedPrintable transferEncoding = "quoted-printable"
	base64Encoding  transferEncoding = "base64"
)

func parseTransferEncoding(value []byte) transferEncoding {
	if t := transferEncoding(leadingToken(unfold(value))); t == quotedPrintable || t == base64Encoding {
		return t
	}
	return identity
}

// decode returns a copy of the body, decoded, in the memory of buf.
func (r *renderer) decode(buf []byte, e *entity) []byte {
	return r.decodeHead(buf, e, len(e.body)+len("\n\n")) // which the repair puts before a footer
}

// decodeHead is decode for the first n bytes.
func (r *renderer) decodeHead(buf []byte, e *entity, n int) []byte {
	if e.encoding == identity {
		return append(buf[:0], e.body[:min(len(e.body), n)]...)
	}
	src := e.body[:min(len(e.body), 8*n)] // more than any sane encoding takes
	buf, ok := r.strictDecode(buf, src, e.encoding, min(n, len(src)+1))
	if !ok {
		buf = e.encoding.repair(buf[:0], src)
	}
	return buf[:min(len(buf), n)]
}

func (r *renderer) strictDecode(buf, src []byte, t transferEncoding, n int) ([]byte, bool) {
	if r.textOnly && t == quotedPrintable { // the repair gives the same bytes sooner
		return buf, false
	}
	// go-message skips blanks in base64, and so would decode plain text.
	if t == base64Encoding && (bytes.IndexByte(src, ' ') >= 0 || bytes.IndexByte(src, '\t') >= 0) {
		return buf, false
	}
	// With no Content-Type it leaves the charset alone, of which it knows too few.
	var header message.Header
	header.Set("Content-Transfer-Encoding", string(t))
	r.source.Reset(src)
	r.buffer.Reset(&r.source)
	decoded, err := message.New(header, &r.buffer)
	buf = slices.Grow(buf[:0], n)
	for err == nil && len(buf) < n {
		var read int
		read, err = decoded.Body.Read(buf[len(buf):n])
		buf = buf[:len(buf)+read]
	}
	return buf, err == nil || errors.Is(err, io.EOF)
}
