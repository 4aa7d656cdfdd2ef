package charset

import (
	"bytes"
	"strings"
	"unicode/utf16"
	"unicode/utf8"

	"golang.org/x/text/encoding/japanese"
	"golang.org/x/text/encoding/korean"
	"golang.org/x/text/encoding/simplifiedchinese"
)

// decodeSevenBit decodes the encodings that look like ASCII.
func decodeSevenBit(scratch *[]byte, src []byte, label string) []byte {
	switch {
	case strings.HasSuffix(label, "utf-7") || label == "utf7":
		*scratch = appendUTF7((*scratch)[:0], src)
		return *scratch
	case label == "hz-gb-2312":
		return convert(scratch, src, simplifiedchinese.HZGB2312)
	case label == "iso-2022-kr":
		return convert(scratch, shiftToEUCKR(src), korean.EUCKR)
	case bytes.IndexByte(src, 0x1b) < 0:
		return src
	case strings.Contains(label, "2022"), bytes.Contains(src, []byte("\x1b$B")), bytes.Contains(src, []byte("\x1b$@")):
		return convert(scratch, src, japanese.ISO2022JP)
	}
	return src
}

// appendUTF7 decodes RFC 2152, which x/text leaves out.
func appendUTF7(dst, src []byte) []byte {
	const alphabet = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/"
	for {
		text, rest, shifted := bytes.Cut(src, []byte("+"))
		if dst = append(dst, text...); !shifted {
			return dst
		}
		var bits, count, n int
		var high rune // the first half of a surrogate pair
		for ; n < len(rest) && strings.IndexByte(alphabet, rest[n]) >= 0; n++ {
			bits, count = bits<<6|strings.IndexByte(alphabet, rest[n]), count+6
			if count < 16 {
				continue
			}
			count -= 16
			switch unit := rune(bits >> count & 0xFFFF); {
			case high != 0:
				dst, high = utf8.AppendRune(dst, utf16.DecodeRune(high, unit)), 0
			case utf16.IsSurrogate(unit):
				high = unit
			default:
				dst = utf8.AppendRune(dst, unit)
			}
		}
		if n == 0 {
			dst = append(dst, '+')
		}
		src = bytes.TrimPrefix(rest[n:], []byte("-"))
	}
}

// shiftToEUCKR rewrites ISO-2022-KR (RFC 1557), whose shifted bytes are those
// of EUC-KR without their high bit.
func shiftToEUCKR(src []byte) []byte {
	const shiftOut, shiftIn = 0x0e, 0x0f
	src = bytes.ReplaceAll(src, []byte("\x1b$)C"), nil)
	dst, shifted := src[:0], false
	for _, c := range src {
		switch {
		case c == shiftOut || c == shiftIn:
			shifted = c == shiftOut
		case shifted && c > ' ':
			dst = append(dst, c|0x80)
		default:
			dst = append(dst, c)
		}
	}
	return dst
}
