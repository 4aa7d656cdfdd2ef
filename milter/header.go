package milter

import (
	"strings"
	"unicode"
	"unicode/utf8"
)

const (
	// maxQuote is enough characters to recognise a passage by.
	maxQuote = 120
	// maxValue keeps even an unfoldable value within a line's 998 bytes
	// (RFC 5322 section 2.1.1).
	maxValue = 800
	// lineWidth is the limit for a line with an encoded word (RFC 2047 section 2).
	lineWidth = 76
)

// format returns the field's value as it goes to the MTA.
func (h Header) format() string {
	text := plain(h.Value, maxValue)
	if quoted := quote(h.Quote); needsEncoding(quoted) {
		text += " " + strings.Join(encodedWords(quoted), " ")
	} else if quoted != "" {
		text += " " + quoted
	}

	// The MTA adds the CR. Folding before the word's own space, not with a
	// tab, lets unfolding restore a quote exactly.
	var b strings.Builder
	b.Grow(len(text))
	column := len(h.Name) + len(": ")
	for word := range strings.FieldsSeq(text) {
		if b.Len() > 0 {
			if column+1+len(word) > lineWidth {
				b.WriteByte('\n')
				column = 0
			}
			b.WriteByte(' ')
			column++
		}
		b.WriteString(word)
		column += len(word)
	}
	return b.String()
}

// validName reports whether name can name a field (RFC 5322 section 2.2).
func validName(name string) bool {
	return name != "" && !strings.ContainsFunc(name, func(r rune) bool { return r <= ' ' || r > '~' || r == ':' })
}

// plain reduces s to at most limit bytes of printable ASCII.
func plain(s string, limit int) string {
	s = strings.Map(func(r rune) rune {
		switch {
		case r > unicode.MaxASCII:
			return '?'
		case unicode.IsControl(r):
			return ' '
		}
		return r
	}, s)
	return strings.TrimSpace(s[:min(len(s), limit)])
}

// quote returns the start of text in double quotes, or "" if none of it is
// visible. Control and format characters go, and with them terminal escapes
// and changes of direction.
func quote(text string) string {
	var b strings.Builder
	b.Grow(min(len(text), 2*maxQuote))
	count, gap := 0, false
	for _, r := range text {
		if unicode.IsSpace(r) {
			gap = count > 0
			continue
		}
		if !unicode.IsPrint(r) || r == utf8.RuneError {
			continue
		}
		if count >= maxQuote {
			b.WriteString("...")
			break
		}
		if gap {
			b.WriteByte(' ')
			count, gap = count+1, false
		}
		if r == '"' || r == '\\' {
			b.WriteByte('\\')
		}
		b.WriteRune(r)
		count++
	}
	if count == 0 {
		return ""
	}
	return `"` + b.String() + `"`
}

// needsEncoding also holds for text that a mail reader would decode, through
// which a sender could smuggle in anything.
func needsEncoding(text string) bool {
	return strings.Contains(text, "=?") || strings.ContainsFunc(text, func(r rune) bool { return r > unicode.MaxASCII })
}

// encodedWords returns text as encoded words (RFC 2047 section 4.2), quotes
// included, since section 5 allows none inside quotes. Package mime cannot be
// made to encode ASCII.
func encodedWords(text string) (words []string) {
	const open, end, hex = "=?utf-8?q?", "?=", "0123456789ABCDEF"
	word := []byte(open)
	var char []byte
	for _, r := range text {
		char = char[:0]
		switch {
		case r == ' ':
			char = append(char, '_')
		case r <= '~' && !strings.ContainsRune(`=?_"\`, r):
			char = append(char, byte(r))
		default:
			for _, c := range []byte(string(r)) {
				char = append(char, '=', hex[c>>4], hex[c&15])
			}
		}
		if len(word)+len(char)+len(end) >= lineWidth {
			words = append(words, string(word)+end)
			word = word[:len(open)]
		}
		word = append(word, char...)
	}
	return append(words, string(word)+end)
}
