package trait

import (
	"strconv"
	"strings"
)

func isAlphanumeric(c byte) bool { return c-'0' < 10 || c|0x20-'a' < 26 || c >= 0x80 }

// shape keeps the punctuation of a text, and writes each run of letters and digits as x.
// With lengths, a long run is followed by its length.
func shape(text string, lengths bool) string {
	const long, most = 6, 48
	var b strings.Builder
	for i := 0; i < len(text) && b.Len() < most; {
		start := i
		for i < len(text) && isAlphanumeric(text[i]) {
			i++
		}
		switch {
		case i == start:
			b.WriteByte(max(text[i], ' '))
			i++
		case lengths && i-start >= long:
			b.WriteString("x{" + strconv.Itoa(i-start) + "}")
		default:
			b.WriteByte('x')
		}
	}
	return b.String()
}

func withoutBlanks(text string) string { return strings.Join(strings.Fields(text), "") }

// encodingOf returns how the first encoded word of a field starts, as in "=?UTF-8?B?", or "".
func encodingOf(value string) string {
	_, word, _ := strings.Cut(value, "=?")
	charset, rest, _ := strings.Cut(word, "?")
	if len(rest) < 2 || rest[1] != '?' || len(charset) > 20 {
		return ""
	}
	return "=?" + charset + "?" + rest[:2]
}

// addressForm says how an address field is quoted and encoded, with none of its text.
func addressForm(value string) string {
	name, _, bracketed := strings.Cut(value, "<")
	trimmed := strings.TrimSpace(name)
	switch {
	case !strings.Contains(value, "@"): // an MTA may add "undisclosed-recipients:;"
		return ""
	case !bracketed:
		return "address"
	case trimmed == "":
		return "<address>"
	}
	form := "name"
	if encoding := encodingOf(name); encoding != "" {
		form = encoding + "name"
	} else if strings.Contains(name, "@") {
		form = "address"
	}
	if trimmed[0] == '"' {
		form = `"` + form + `"`
	}
	return form + " <address>"
}

const tagsKept = 8

// tagsIn returns the names of up to most tags in a piece of HTML, as they are written.
func tagsIn(html string, most int) (names []string) {
	for len(names) < most {
		_, rest, found := strings.Cut(html, "<")
		end := strings.IndexAny(rest, " \t\n>")
		html = rest
		if !found || end < 0 {
			break
		}
		if name := rest[:end]; strings.HasPrefix(name, "!--") {
			names = append(names, "!--")
		} else if len(name) <= 12 && !strings.ContainsAny(name, "@.=") {
			names = append(names, name)
		}
	}
	return names
}

func firstTags(html string) string { return strings.Join(tagsIn(html, tagsKept), " ") }

func lastTags(html string) string {
	names := tagsIn(html, len(html))
	return strings.Join(names[max(0, len(names)-tagsKept):], " ")
}
