// Package field splits the value of a structured header field into tokens.
package field

import (
	"iter"
	"strings"
)

// Kind tells tokens apart.
type Kind uint8

// The kinds of token.
const (
	Word    Kind = iota // with any quoted strings in it, quotes and all
	Comment             // without its outer parentheses
	Semicolon
)

// A Token is a piece of a value.
type Token struct {
	Kind Kind
	Text string
}

// Tokens splits a structured field as RFC 5322 section 3.2 does. A comment or
// quoted string that is never closed runs to the end, so nothing in it can pass
// for structure.
func Tokens(value string) iter.Seq[Token] {
	return func(yield func(Token) bool) {
		for s := value; s != ""; {
			var t Token
			switch s[0] {
			case ' ', '\t', '\r', '\n':
				s = s[1:]
				continue
			case ';':
				t, s = Token{Semicolon, ";"}, s[1:]
			case '(':
				end := commentEnd(s)
				t, s = Token{Comment, s[1:end]}, s[min(end+1, len(s)):]
			default:
				end := wordEnd(s)
				t, s = Token{Word, s[:end]}, s[end:]
			}
			if !yield(t) {
				return
			}
		}
	}
}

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
		switch s[i] {
		case '"':
			quoted = !quoted
		case '\\':
			if quoted {
				i++
			}
		case ' ', '\t', '\r', '\n', '(', ';':
			if !quoted {
				return i
			}
		}
	}
	return len(s)
}

// Tag returns a value from a tag list such as a DKIM signature's (RFC 6376 section 3.2), or "".
func Tag(list, name string) string {
	for pair := range strings.SplitSeq(list, ";") {
		if key, value, _ := strings.Cut(pair, "="); strings.TrimSpace(key) == name {
			return strings.TrimSpace(value)
		}
	}
	return ""
}
