package style

import (
	"bytes"
	"strconv"
	"unicode/utf8"

	"github.com/tdewolff/parse/v2"
	"github.com/tdewolff/parse/v2/css"
	parsenumber "github.com/tdewolff/parse/v2/strconv"
)

type token struct {
	kind   css.TokenType
	spaced bool // white space comes before it
	text   []byte
}

// is reports whether the token is the keyword, ignoring ASCII case.
func (t token) is(keyword string) bool {
	if len(t.text) != len(keyword) {
		return false
	}
	for i, c := range t.text {
		if toLower(c) != keyword[i] {
			return false
		}
	}
	return true
}

// maxTokens bounds the memory for one selector list or value. Longer ones are cut.
const maxTokens = 1024

// lexer yields the tokens of CSS without white space and comments.
type lexer struct {
	css    *css.Lexer
	source []byte
	tokens []token
}

func (l *lexer) start(source []byte) {
	// The library writes a sentinel after its input, so it gets a copy with room for one.
	l.source = append(append(l.source[:0], source...), 0)
	l.css = css.NewLexer(parse.NewInputBytes(l.source[:len(source)]))
}

// until returns the tokens up to the next semicolon or brace outside brackets,
// and which of those it was: ErrorToken at the end. They are valid until the next call.
func (l *lexer) until() ([]token, css.TokenType) {
	l.tokens = l.tokens[:0]
	for depth, spaced := 0, false; ; {
		kind, text := l.css.Next()
		switch kind {
		case css.ErrorToken:
			return l.tokens, kind
		case css.SemicolonToken, css.LeftBraceToken, css.RightBraceToken:
			if depth == 0 {
				return l.tokens, kind
			}
		case css.WhitespaceToken:
			spaced = true
			continue
		case css.CommentToken, css.CDOToken, css.CDCToken:
			continue
		case css.FunctionToken, css.LeftParenthesisToken, css.LeftBracketToken:
			depth++
		case css.RightParenthesisToken, css.RightBracketToken:
			depth = max(depth-1, 0)
		case css.IdentToken:
			text = unescape(text)
		default:
		}
		if len(l.tokens) < maxTokens {
			l.tokens = append(l.tokens, token{kind, spaced, text})
		}
		spaced = false
	}
}

// skipBlock reads past the brace that closes the block just opened.
func (l *lexer) skipBlock() {
	for depth := 1; depth > 0; {
		switch _, end := l.until(); end {
		case css.LeftBraceToken:
			depth++
		case css.RightBraceToken:
			depth--
		case css.ErrorToken:
			return
		default:
		}
	}
}

// unescape resolves the escapes of an identifier, as in "d\69 splay".
func unescape(name []byte) []byte {
	if bytes.IndexByte(name, '\\') < 0 {
		return name
	}
	var out []byte
	for {
		before, rest, found := bytes.Cut(name, []byte(`\`))
		if out = append(out, before...); !found || len(rest) == 0 {
			return out
		}
		head := rest[:min(len(rest), 6)]
		digits := len(head) - len(bytes.TrimLeft(head, "0123456789abcdefABCDEF"))
		if code, err := strconv.ParseInt(string(rest[:digits]), 16, 32); err == nil {
			out, name = utf8.AppendRune(out, rune(code)), bytes.TrimLeft(rest[digits:], " \t\r\n")
		} else {
			out, name = append(out, rest[0]), rest[1:]
		}
	}
}

// keywordSize holds the longest property name and keyword that matter.
const keywordSize = 32

// lower returns s in lower case, in buf. It is empty if s cannot be a keyword.
func lower(buf *[keywordSize]byte, s []byte) []byte {
	if len(s) > len(buf) {
		return nil
	}
	for i, c := range s {
		buf[i] = toLower(c)
	}
	return buf[:len(s)]
}

func toLower(c byte) byte {
	if c-'A' < 26 {
		return c | 0x20
	}
	return c
}

func splitNumber(text []byte) (number float32, unit []byte) {
	n := parse.Number(text)
	f, _ := parsenumber.ParseFloat(text[:n])
	return float32(min(max(f, -1e9), 1e9)), text[n:]
}
