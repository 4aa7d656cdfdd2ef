package export

import (
	"fmt"
	"slices"
	"strings"
	"unicode/utf8"
)

// Mail text enters an expression only through this file.

// literal matches text in any case. Only ASCII is left to the engine to fold:
// Perl would take the bytes of other characters for Latin-1 letters.
func literal(text string) string {
	var b strings.Builder
	for text != "" {
		rest := strings.TrimLeftFunc(text, func(r rune) bool { return r < utf8.RuneSelf })
		if ascii := text[:len(text)-len(rest)]; ascii != "" {
			b.WriteString("(?i:" + escape(strings.ToLower(ascii)) + ")")
		}
		r, size := utf8.DecodeRuneInString(rest)
		if text = rest[size:]; size > 0 {
			b.WriteString(anyCase(r))
		}
	}
	return b.String()
}

// anyCase matches r in any case, byte by byte if the cases are equally long:
// classes cost the engines far less than alternatives do.
func anyCase(r rune) string {
	forms, size := cases(r), utf8.RuneLen(r)
	if slices.ContainsFunc(forms, func(form rune) bool { return utf8.RuneLen(form) != size }) {
		var alternatives []string
		for _, form := range forms {
			alternatives = append(alternatives, escape(string(form)))
		}
		return either(alternatives...)
	}
	var b strings.Builder
	for i := range size {
		var set byteSet
		for _, form := range forms {
			set[string(form)[i]] = true
		}
		if class := set.ranges(); len(class) == len(`\x00`) {
			b.WriteString(class)
		} else {
			b.WriteString("[" + class + "]")
		}
	}
	return b.String()
}

func escape(s string) string {
	var b strings.Builder
	for _, c := range []byte(s) {
		if isAlphanumeric(rune(c)) {
			b.WriteByte(c)
		} else {
			fmt.Fprintf(&b, `\x%02x`, c)
		}
	}
	return b.String()
}

func either(alternatives ...string) string {
	if len(alternatives) == 1 {
		return alternatives[0]
	}
	return "(?:" + strings.Join(alternatives, "|") + ")"
}

type byteSet [256]bool

// with returns the set and the given ranges, each a first and a last byte.
func (s byteSet) with(ranges string) byteSet {
	for i := 0; i < len(ranges); i += 2 {
		for c := int(ranges[i]); c <= int(ranges[i+1]); c++ {
			s[c] = true
		}
	}
	return s
}

func (s byteSet) in() string    { return "[" + s.ranges() + "]" }
func (s byteSet) notIn() string { return "[^" + s.ranges() + "]" }

func (s byteSet) ranges() string {
	var b strings.Builder
	for c := 0; c < len(s); c++ {
		if !s[c] {
			continue
		}
		first := c
		for c+1 < len(s) && s[c+1] {
			c++
		}
		b.WriteString(escape(string([]byte{byte(first)})))
		if c > first {
			b.WriteString("-" + escape(string([]byte{byte(c)})))
		}
	}
	return b.String()
}
