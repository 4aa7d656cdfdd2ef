package render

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
	buf = e.encoding.appendDecoded(buf[:0], src)
	return buf[:min(len(buf), n)]
}
