// Package charset converts mail text to UTF-8 the way clients do: by the labels
// and supersets of the WHATWG Encoding Standard, and by the bytes themselves
// where the label is missing or plainly wrong. go-message converts text that has
// an 8-bit label, once this package has chosen the superset.
package charset

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"slices"
	"strings"
	"unicode/utf8"

	messagecharset "github.com/emersion/go-message/charset"
	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/htmlindex"
	"golang.org/x/text/encoding/ianaindex"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"
)

// BOM is the byte order mark in UTF-8.
const BOM = "\xef\xbb\xbf"

// Decode returns src in UTF-8. The result is src itself if that needs no
// conversion, and then may hold a few invalid bytes. Otherwise it is in
// *scratch, which is grown as needed and may be nil.
func Decode(scratch *[]byte, src []byte, label string) []byte {
	if scratch == nil {
		scratch = new([]byte)
	}
	label = normalize(label)
	if text, ok := bytes.CutPrefix(src, []byte(BOM)); ok {
		return text
	}
	if enc := utf16Of(src, label); enc != nil {
		return convert(scratch, src, enc)
	}
	if isASCII(src) {
		return decodeSevenBit(scratch, src, label)
	}
	declared := lookup(label)
	if isUTF8(src, declared) {
		return src
	}
	if declared != "" {
		text := convertLabelled(scratch, src, declared)
		if bytes.Count(text, []byte("\uFFFD"))*10 <= countHigh(src) {
			return text
		}
	}
	if guessed := guess(scratch, src); guessed != nil {
		return convert(scratch, src, guessed)
	}
	if declared != "" {
		return convertLabelled(scratch, src, declared)
	}
	return convert(scratch, src, charmap.Windows1252)
}

// DecodeHinted is Decode for raw header text, which has no label. The hint is
// the label of the body, which counts only if it can describe 8-bit text.
func DecodeHinted(scratch *[]byte, src []byte, hint string) []byte {
	if lookup(normalize(hint)) == "" {
		hint = ""
	}
	return Decode(scratch, src, hint)
}

// Specific reports whether label says more than software does by default.
func Specific(label string) bool {
	label = normalize(label)
	return strings.HasPrefix(label, "utf") || strings.HasPrefix(label, "iso-2022") || lookup(label) != ""
}

// FromMeta returns the label in a meta element near the start of an HTML document, or "".
func FromMeta(html []byte) string {
	html = html[:min(len(html), 4096)]
	if isASCII(html) && len(html) < 4096 {
		return ""
	}
	for tag := range bytes.SplitSeq(html, []byte("<")) {
		if len(tag) < 4 || !bytes.EqualFold(tag[:4], []byte("meta")) {
			continue
		}
		tag, _, _ = bytes.Cut(tag, []byte(">"))
		if _, label, ok := strings.Cut(strings.ToLower(string(tag)), "charset"); ok {
			// A document that can be read this far is not in UTF-16.
			if label = normalize(strings.TrimLeft(label, "= ")); !strings.HasPrefix(label, "utf-16") {
				return label
			}
		}
	}
	return ""
}

func normalize(label string) string {
	label = strings.TrimLeft(label, "\"' \t")
	if end := strings.IndexAny(label, "\"' \t\r\n;,/("); end >= 0 {
		label = label[:end]
	}
	return strings.ToLower(label)
}

// lookup returns the name of the 8-bit encoding that a label commits to. UTF-8 proves
// itself, and ASCII and Latin-1 are what software writes when it does not
// know, so they give "" like an unknown label.
func lookup(label string) string {
	switch label {
	case "", "utf-8", "us-ascii", "iso-8859-1", "windows-1252":
		return ""
	case "cp936", "ms936", "euc-cn", "gb2312_charset":
		return "gb18030"
	case "cp950", "ms950", "big-5", "chinesebig5":
		return "big5"
	case "cp932", "shift-jis":
		return "shift_jis"
	case "cp949", "ms949", "uhc":
		return "euc-kr"
	}
	enc, err := htmlindex.Get(label)
	if err != nil {
		enc, _ = ianaindex.IANA.Encoding(label)
	}
	name, _ := htmlindex.Name(enc) // "" if only IANA knows it
	switch {
	case name == "gbk":
		return "gb18030"
	case enc == nil, name == "windows-1252", name == "utf-8", name == "replacement", name == "iso-2022-jp",
		strings.Contains(label, "utf"), strings.Contains(label, "unicode"), strings.HasPrefix(label, "ucs"):
		return ""
	}
	return cmp.Or(name, label)
}

// utf16Of returns the encoding of src if it is UTF-16, or nil.
func utf16Of(src []byte, label string) encoding.Encoding {
	if bytes.HasPrefix(src, []byte("\xff\xfe")) || bytes.HasPrefix(src, []byte("\xfe\xff")) {
		return unicode.UTF16(unicode.BigEndian, unicode.UseBOM)
	}
	if !strings.HasPrefix(label, "utf-16") && label != "unicode" && label != "ucs-2" {
		return nil
	}
	var zeros [2]int // at even and odd offsets
	for i, c := range src[:min(len(src), 1024)] {
		if c == 0 {
			zeros[i%2]++
		}
	}
	switch {
	case zeros == [2]int{} && utf8.Valid(src):
		return nil
	case label == "utf-16be" || label != "utf-16le" && zeros[0] > zeros[1]:
		return unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM)
	}
	return unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM)
}

// isUTF8 reports whether src is UTF-8, allowing for some damage. Against a
// declared encoding it takes a little more, since a few bytes of GBK can be
// valid UTF-8 by chance.
func isUTF8(src []byte, declared string) bool {
	if declared == "" && utf8.Valid(src) {
		return true
	}
	good, bad := 0, 0
	for len(src) > 0 && utf8.FullRune(src) && good < 1000 {
		if len(src) > 16 && isASCII(src[:16]) {
			src = src[16:]
			continue
		}
		r, size := utf8.DecodeRune(src)
		if size > 1 {
			good += size - 1
		} else if r == utf8.RuneError {
			bad++
		}
		src = src[size:]
	}
	if declared != "" {
		return good >= 4 && good > 10*bad
	}
	return good > 0 && good >= 2*bad
}

func isASCII(b []byte) bool {
	for ; len(b) >= 16; b = b[16:] {
		if (binary.LittleEndian.Uint64(b)|binary.LittleEndian.Uint64(b[8:]))&0x8080808080808080 != 0 {
			return false
		}
	}
	return countHigh(b) == 0
}

func countHigh(b []byte) int {
	n := 0
	for _, c := range b {
		n += int(c >> 7)
	}
	return n
}

func convert(scratch *[]byte, src []byte, enc encoding.Encoding) []byte {
	// Decoders replace what they cannot read, and fail on nothing.
	*scratch, _, _ = transform.Append(enc.NewDecoder(), slices.Grow((*scratch)[:0], len(src)*3/2+utf8.UTFMax), src)
	return *scratch
}

// convertLabelled is convert for a name that lookup has given.
func convertLabelled(scratch *[]byte, src []byte, name string) []byte {
	decoded, err := messagecharset.Reader(name, bytes.NewReader(src))
	if err != nil {
		return convert(scratch, src, charmap.Windows1252)
	}
	text := bytes.NewBuffer(slices.Grow((*scratch)[:0], len(src)*3/2+bytes.MinRead))
	_, _ = text.ReadFrom(decoded) // it fails on nothing, as in convert
	*scratch = text.Bytes()
	return *scratch
}
