package render

import (
	"bytes"
	"encoding/base64"
	"encoding/binary"

	"github.com/cespare/xxhash/v2"

	"github.com/sought-milter/sought-milter/render/internal/markup"
	"github.com/sought-milter/sought-milter/render/internal/prose"
)

// A MarkKind says what a Mark identifies.
type MarkKind string

// The kinds of mark.
const (
	FileMark   MarkKind = "file"   // the content of an attachment or an inline image
	ImageMark  MarkKind = "image"  // the address of a remote image
	LinkMark   MarkKind = "link"   // the target of a link around an image
	LayoutMark MarkKind = "layout" // the skeleton of the HTML
)

// A Mark identifies a part of a message that has no words.
type Mark struct {
	Kind   MarkKind
	Digest uint64 // equal for equal things, in every release
	Name   string // for people: a file name or an address
}

const (
	maxMarksOfKind = 12
	maxMarkName    = 100 // bytes

	// Smaller files are too alike. Short texts are what mail clients and lists
	// attach by themselves, and their words are read anyway.
	minMarkedFile, minMarkedText = 64, 512

	// fewWords is a text that leaves the images to say what the message has to say.
	fewWords = 20
)

// wants reports whether there is room for a mark, and it is new.
func (r *renderer) wants(kind MarkKind, digest uint64) bool {
	count := 0
	for _, m := range r.marks {
		if m.Kind == kind {
			if count++; count == maxMarksOfKind || m.Digest == digest {
				return false
			}
		}
	}
	return !r.textOnly
}

func (r *renderer) mark(kind MarkKind, digest uint64, name []byte) {
	if r.wants(kind, digest) {
		r.name.Reset()
		r.name.Write(wholeRunes(name, maxMarkName))
		r.marks = append(r.marks, Mark{kind, digest, r.name.String()})
	}
}

// markHTML takes the marks of the document just read, and its alt text if it
// has little other text.
func (r *renderer) markHTML(text []byte) {
	if skeleton := r.html.Skeleton(); skeleton != nil {
		r.mark(LayoutMark, xxhash.Sum64(skeleton), []byte("HTML layout"))
	}
	if len(r.html.Images) == 0 {
		return
	}
	wordless := len(text) < 50*fewWords && len(AppendWords(make([]Word, 0, fewWords), string(text))) < fewWords
	var alt prose.Builder
	for _, image := range r.html.Images {
		if hasPrefixFold(image.Src, "data:") {
			_, data, _ := bytes.Cut(image.Src, []byte(";base64,"))
			r.markFile(&entity{encoding: base64Encoding, body: data}, "inline image")
		} else {
			r.markURL(ImageMark, image.Src)
		}
		r.markURL(LinkMark, image.Link)
		if wordless {
			alt.Write(r.html.Unescape(image.Alt))
			alt.Paragraph()
		}
	}
	r.addExtra(alt.Bytes())
	clear(r.html.Images) // they point into the message
}

// markFile marks a file by all of its bytes.
func (r *renderer) markFile(e *entity, name string) {
	r.file = r.decodeHead(r.file, e, minMarkedFile)
	if r.wants(FileMark, 0) && len(r.file) == minMarkedFile && !isSlightImage(r.file) {
		r.mark(FileMark, r.digest(e), []byte(name))
	}
}

// digest hashes a file in base64 without line breaks or padding. That is how
// nearly every file arrives, and hashing is many times faster than decoding.
func (r *renderer) digest(e *entity) uint64 {
	content := e.body
	if encoded := bytes.TrimRight(content, "= \t\r\n"); e.encoding == base64Encoding && isTidyBase64(encoded) {
		return hashLines(encoded)
	}
	if e.encoding != identity {
		content = r.decode(nil, e)
	}
	sum := xxhash.New()
	encoder := base64.NewEncoder(base64.RawStdEncoding, sum)
	_, _ = encoder.Write(content) // never fails
	_ = encoder.Close()
	return sum.Sum64()
}

// hashLines hashes text without its line breaks.
func hashLines(text []byte) uint64 {
	var sum xxhash.Digest
	sum.Reset()
	batch := make([]byte, 0, 4096) // the hash is slow on short writes
	for len(text) > 0 {
		var line []byte
		if line, text = cutLine(text); len(batch)+len(line) <= cap(batch) {
			batch = append(batch, line...)
			continue
		}
		_, _ = sum.Write(batch) // never fails
		_, _ = sum.Write(line)
		batch = batch[:0]
	}
	_, _ = sum.Write(batch)
	return sum.Sum64()
}

// isTidyBase64 looks for junk at the ends only. Junk in between changes the
// digest, but so does one more byte in the file.
func isTidyBase64(b []byte) bool {
	const sample = 256
	isJunk := func(c rune) bool { return c > 'z' || sextet(byte(c)) < 0 && c != '\r' && c != '\n' }
	return !bytes.ContainsFunc(b[:min(len(b), sample)], isJunk) && !bytes.ContainsFunc(b[max(0, len(b)-sample):], isJunk)
}

// isSlightImage reports whether a file starts as a GIF or PNG too small to say anything.
func isSlightImage(head []byte) bool {
	switch {
	case bytes.HasPrefix(head, []byte("GIF8")):
		return markup.Slight(int(binary.LittleEndian.Uint16(head[6:])), int(binary.LittleEndian.Uint16(head[8:])))
	case bytes.HasPrefix(head, []byte("\x89PNG")):
		return markup.Slight(int(binary.BigEndian.Uint32(head[16:])), int(binary.BigEndian.Uint32(head[20:])))
	}
	return false
}
