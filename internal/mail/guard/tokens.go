package guard

import (
	"iter"
	"strings"
)

type tokenKind uint8

const (
	word    tokenKind = iota // with any quoted strings in it, quotes and all
	comment                  // without its outer parentheses
	semicolon
)

type token struct {
	kind tokenKind
	text string
}

// tokens splits a structured field as RFC 5322 section 3.2 does. A comment or
// quoted string that is never closed runs to the end, so nothing in it can pass
// for structure.
func tokens(value string) iter.Seq[token] {
	return func(yield func(token) bool) {
		for s := strings.TrimLeft(value, space); s != ""; s = strings.TrimLeft(s, space) {
			var t token
			switch s[0] {
			case ';':
				t, s = token{semicolon, ";"}, s[1:]
			case '(':
				end := commentEnd(s)
				t, s = token{comment, s[1:end]}, s[min(end+1, len(s)):]
			default:
				end := wordEnd(s)
				t, s = token{word, s[:end]}, s[end:]
			}
			if !yield(t) {
				return
			}
		}
	}
}

const space = " \t\r\n"

// commentEnd returns the index of the parenthesis that closes s[0], or len(s).
func commentEnd(s string) int {
	depth := 0
	for i := 0; i < len(s); i++ {
		switch s[i] {
		case '\\':
			i++
		case '(':
			depth++
		case ')':
			if depth--; depth == 0 {
				return i
			}
		}
	}
	return len(s)
}

func wordEnd(s string) int {
	quoted := false
	for i := 0; i < len(s); i++ {
		switch c := s[i]; {
		case c == '"':
			quoted = !quoted
		case quoted && c == '\\':
			i++
		case !quoted && strings.IndexByte(space+"(;", c) >= 0:
			return i
		}
	}
	return len(s)
}
