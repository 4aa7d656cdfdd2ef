package render

import (
	"github.com/sought-milter/sought-milter/render/internal/pdftext"
	"github.com/sought-milter/sought-milter/render/internal/smime"
	"github.com/sought-milter/sought-milter/render/internal/tnef"
)

// This file reads the binary formats in which a pitch can be packed.

const (
	maxPackedFiles = 3       // of one message
	maxPackedBytes = 2 << 20 // of each; a PDF's list of pages may follow its pictures

	partialType = "message/partial"
	signedType  = "application/pkcs7-mime" // as read: the entity that was signed
)

// isFirstPiece reports whether e holds the start of a message that was sent in pieces (RFC 2046, section 5.2.2).
func (e *entity) isFirstPiece() bool {
	return e.mediaType == partialType && parametersOf(e.contentType).has("number", "1")
}

func isPacked(head []byte) bool { return pdftext.Is(head) || tnef.Is(head) || smime.Is(head) }

// openPacked adds the text inside a file for which isPacked holds.
func (r *renderer) openPacked(e *entity, depth int) {
	if r.unpacked++; r.unpacked > maxPackedFiles {
		return
	}
	switch file := r.decodeHead(nil, e, maxPackedBytes); {
	case tnef.Is(file):
		for _, part := range tnef.Parts(file) {
			inner := entity{mediaType: part.Type, contentType: part.Type, body: part.Content}
			if part.Type == "" {
				inner.mediaType = "application/octet-stream"
				r.open(&inner, "", depth+1)
			} else {
				inner.body = inner.body[:min(len(inner.body), maxFileBytes)]
				r.read(inner, depth)
			}
		}
	case smime.Is(file):
		r.read(entity{mediaType: signedType, body: smime.Content(file)}, depth)
	default:
		r.read(entity{mediaType: "text/plain", contentType: "text/plain; charset=utf-8",
			body: pdftext.Text(file, maxFileText)}, depth)
	}
}
