package render

import (
	"strings"

	"github.com/emersion/go-message/mail"
)

// maxAddress is the longest address that SMTP carries (RFC 5321 section 4.5.3.1.3).
const maxAddress = 254

// parseFrom returns the first address of a From field and its display name.
func (r *renderer) parseFrom(value string) (address, name string) {
	address, name, ok := strictFrom(value)
	if !ok {
		address, name = repairFrom(value)
	}
	if address == "" && strings.Contains(value, "=?") {
		address, name = repairFrom(r.decodeHeader(value)) // the address was encoded too
	}
	if len(address) > maxAddress {
		address = ""
	}
	return strings.ToLower(address), r.decodeHeader(name)
}

// strictFrom leaves to the repair what go-message reads otherwise than a client:
// encoded words (see decodeHeader), comments, groups, escapes and stray quotes.
func strictFrom(value string) (address, name string, ok bool) {
	quotes := strings.Count(value, `"`)
	if strings.Contains(value, "=?") || strings.ContainsAny(value, `(:\`) ||
		quotes > 0 && (quotes > 2 || value[0] != '"' || !strings.Contains(value, `" <`)) {
		return "", "", false
	}
	a, err := mail.ParseAddress(value)
	if err != nil || findAddress(a.Address) != a.Address || !strings.Contains(value, a.Address) {
		return "", "", false
	}
	return a.Address, a.Name, true
}

// repairFrom reads what clients show and go-message refuses, such as unquoted punctuation.
func repairFrom(value string) (address, name string) {
	var phrase, comment []byte // the text outside brackets, and that in parentheses
	for rest := value; rest != ""; {
		var piece string
		switch c := rest[0]; {
		case c == '"' && strings.Contains(rest[1:], `"`):
			piece, rest = cutQuoted(rest)
			phrase = append(phrase, piece...)
		case c == '"':
			rest = rest[1:]
		case c == '(' && strings.Contains(rest, ")"):
			piece, rest, _ = strings.Cut(rest[1:], ")")
			comment = append(comment, piece...)
		case c == '<':
			piece, rest, _ = strings.Cut(rest[1:], ">")
			if address = findAddress(piece); address != "" {
				if name = strings.TrimSpace(string(phrase)); name == "" {
					name = string(comment)
				}
				return address, name
			}
		default:
			phrase, rest = append(phrase, c), rest[1:]
		}
	}
	if address = findAddress(string(phrase)); address != "" {
		return address, string(comment)
	}
	return "", string(phrase)
}

// findAddress returns the first run of s that has the form local@domain.
func findAddress(s string) string {
	separates := func(r rune) bool { return r <= ' ' || 0x7f <= r && r <= 0xa0 || strings.ContainsRune(`<>(),;:`, r) }
	for field := range strings.FieldsFuncSeq(s, separates) {
		field = strings.Trim(strings.ReplaceAll(field, `"`, ""), "'.")
		if at := strings.LastIndexByte(field, '@'); at > 0 && at < len(field)-1 && !strings.HasSuffix(field, "?=") {
			return field
		}
	}
	return ""
}
