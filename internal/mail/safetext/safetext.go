// Package safetext makes mail text fit to show to a person.
package safetext

import (
	"fmt"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/sought-milter/sought-milter/internal/base/address"
)

// Unmask spells out the marker that stands where an address was masked.
func Unmask(s string) string { return strings.ReplaceAll(s, address.Masked, "[masked]") }

// Line returns s with whatever a terminal would act on written as an escape:
// control characters, line breaks, changes of direction and invalid UTF-8.
func Line(s string) string { return escape(s, false) }

// Lines is Line for text whose line breaks are to stay.
func Lines(s string) string { return escape(s, true) }

func escape(s string, keepNewlines bool) string {
	var b strings.Builder
	for s = Unmask(s); s != ""; {
		r, size := utf8.DecodeRuneInString(s)
		switch {
		case r == '\n' && keepNewlines:
			b.WriteByte('\n')
		case r == utf8.RuneError && size == 1, r < utf8.RuneSelf && unicode.IsControl(r):
			fmt.Fprintf(&b, `\x%02x`, s[0])
		case unicode.In(r, unicode.Cc, unicode.Bidi_Control, unicode.Zl, unicode.Zp):
			fmt.Fprintf(&b, `\u%04x`, r)
		default:
			b.WriteString(s[:size])
		}
		s = s[size:]
	}
	return b.String()
}

// Shorten returns at most n characters of s, ending in an ellipsis if it cut any.
func Shorten(s string, n int) string {
	if utf8.RuneCountInString(s) <= n {
		return s
	}
	return strings.TrimRight(string([]rune(s)[:n-1]), " ") + "…"
}
