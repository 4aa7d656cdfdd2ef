package render

import (
	"bytes"
	"strings"
	"unicode/utf8"

	"github.com/emersion/go-message"

	"github.com/sought-milter/sought-milter/render/internal/charset"
	"github.com/sought-milter/sought-milter/render/internal/prose"
)

// decodeHeader returns a field value as one clean line of text. It decodes
// encoded words (RFC 2047) wherever they stand, and raw 8-bit text.
func (r *renderer) decodeHeader(value string) string {
	if isCleanASCII(value) {
		return value
	}
	if text, ok := strictText(value); ok {
		var out prose.Builder
		out.Write([]byte(text))
		return out.String()
	}
	return r.repairText(value)
}

// strictText has go-message decode a field of ASCII whose encoded words are all in UTF-8. It believes
// any other label, where clients look at the bytes, and it passes over a damaged word in silence.
func strictText(value string) (text string, ok bool) {
	if strings.ContainsFunc(value, isOddInField) {
		return "", false
	}
	for rest := value; rest != ""; {
		var word encodedWord
		if _, word, rest = cutEncodedWord(rest); word != (encodedWord{}) && !equalFold(word.label, "utf-8") {
			return "", false
		}
	}
	var header message.Header
	header.Add("Subject", value) // any unstructured field
	text, err := header.Text("Subject")
	const escape = "\x1b" // of ISO-2022-JP, under whatever label
	return text, err == nil && utf8.ValidString(text) && !strings.Contains(text, "=?") && !strings.Contains(text, escape)
}

// repairText is decodeHeader for any field.
func (r *renderer) repairText(value string) string {
	var (
		out     prose.Builder
		pending []byte // of adjacent words, since senders split characters between them
		label   string
		started bool // a word has come, perhaps an empty one
	)
	flush := func() {
		out.Write(charset.Decode(&r.converted, pending, label))
		pending = pending[:0]
	}
	for value != "" {
		before, word, rest := cutEncodedWord(value)
		if strings.TrimSpace(before) != "" || !started { // RFC 2047 section 6.2
			flush()
			out.Write(charset.DecodeHinted(&r.converted, []byte(before), r.charset))
		}
		if !strings.EqualFold(word.label, label) {
			flush()
		}
		label, pending, value = word.label, word.appendDecoded(pending), rest
		started = true
	}
	flush()
	return out.String()
}

// isCleanASCII reports whether decodeHeader has nothing to do, as for most fields.
func isCleanASCII(s string) bool {
	previous := byte(' ')
	for i := range len(s) {
		c := s[i]
		if c < ' ' || c > '~' || c == ' ' && previous == ' ' || c == '?' && previous == '=' {
			return false
		}
		previous = c
	}
	return previous != ' '
}

type encodedWord struct {
	label, text string
	base64      bool
}

// cutEncodedWord cuts s around its first encoded word. With none, before is s.
func cutEncodedWord(s string) (before string, word encodedWord, rest string) {
	for from := 0; ; {
		i := strings.Index(s[from:], "=?")
		if i < 0 {
			return s, encodedWord{}, ""
		}
		from += i + 2
		label, tail, _ := strings.Cut(s[from:], "?")
		if len(tail) < 2 || tail[1] != '?' || tail[0]|0x20 != 'b' && tail[0]|0x20 != 'q' {
			continue
		}
		word.base64 = tail[0]|0x20 == 'b'
		word.label, _, _ = strings.Cut(label, "*") // a language, RFC 2231 section 5
		word.text, rest, _ = strings.Cut(tail[2:], "?=")
		return s[:from-2], word, rest
	}
}

func (w encodedWord) appendDecoded(dst []byte) []byte {
	if w.base64 {
		return appendBase64(dst, []byte(w.text))
	}
	return appendQuotedPrintable(dst, bytes.ReplaceAll([]byte(w.text), []byte("_"), []byte("=20")))
}
