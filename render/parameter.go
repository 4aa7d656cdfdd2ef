package render

import (
	"cmp"
	"strconv"
	"strings"

	"github.com/emersion/go-message"
)

// parameters are those of a Content-Type or a Content-Disposition.
type parameters struct {
	field  string
	strict map[string]string // as go-message reads them; nil if the field needs the repair
}

// parametersOf leaves to the repair what go-message reads otherwise than a client: the
// charsets of RFC 2231, encoded words, escapes, odd kinds of space, and the good
// parameters beside a bad one.
func parametersOf(field string) parameters {
	p := parameters{field: field}
	misread := func(r rune) bool { return r == '*' || r == '\\' || isOddInField(r) }
	if strings.Contains(field, "=") && !strings.Contains(field, "=?") && !strings.ContainsFunc(field, misread) {
		var header message.Header
		header.Add("Content-Type", field) // a disposition has the same syntax
		_, p.strict, _ = header.ContentType()
	}
	return p
}

// get returns the named parameter and, for one in the form of RFC 2231, the charset it declares.
func (p parameters) get(lowerName string) (value, label string) {
	if p.strict != nil {
		return p.strict[lowerName], ""
	}
	return repairParameter(p.field, lowerName)
}

// has reports whether the named parameter has that value, in any case.
func (p parameters) has(lowerName, want string) bool {
	value, _ := p.get(lowerName)
	return strings.EqualFold(value, want)
}

// leadingToken returns the type or disposition that starts a field, in lower case.
func leadingToken(value string) string {
	value = strings.TrimLeft(value, `"' `)
	end := 0
	for end < min(len(value), 127) && (isAlphanumeric(value[end]) || strings.IndexByte("/-+._", value[end]) >= 0) {
		end++
	}
	return strings.ToLower(value[:end])
}

// nextParameter cuts the first name=value from s. It needs no semicolons and
// accepts any character in an unquoted value. The name is "" at the end.
func nextParameter(s string) (name, value, rest string) {
	name, s, found := strings.Cut(s, "=")
	if !found {
		return "", "", ""
	}
	name = strings.TrimRight(name, " \t")
	name = name[strings.LastIndexAny(name, "; \t")+1:]
	s = strings.TrimLeft(s, " \t")
	if !strings.HasPrefix(s, `"`) {
		value, rest, _ = strings.Cut(s, ";")
		return name, strings.TrimSpace(value), rest
	}
	value, rest = cutQuoted(s)
	return name, value, rest
}

// cutQuoted cuts the quoted string that starts s. Its closing quote may be missing.
func cutQuoted(s string) (value, rest string) {
	end, escaped := 1, false
	for ; end < len(s) && s[end] != '"'; end++ {
		if s[end] == '\\' && end+1 < len(s) {
			end, escaped = end+1, true
		}
	}
	value, rest = s[1:end], s[min(end+1, len(s)):]
	if escaped {
		value = strings.ReplaceAll(strings.ReplaceAll(value, `\"`, `"`), `\\`, `\`)
	}
	return value, rest
}

// repairParameter is parameters.get for any field.
func repairParameter(field, lowerName string) (value, label string) {
	var pieces [32]string
	var plain string
	mayExtend := strings.Contains(field, "*")
	for field != "" {
		var name string
		name, value, field = nextParameter(field)
		name, section, extended := strings.Cut(name, "*")
		if !equalFold(name, lowerName) {
			continue
		}
		if !extended {
			if !mayExtend {
				return value, ""
			}
			plain = cmp.Or(plain, value)
			continue
		}
		number, encoded := strings.CutSuffix(section, "*")
		n, _ := strconv.Atoi(number) // "name*" is the only section
		if encoded || section == "" {
			if s := strings.SplitN(value, "'", 3); n == 0 && len(s) == 3 {
				label, value = s[0], s[2]
			}
			value = percentDecode(value)
		}
		if 0 <= n && n < len(pieces) {
			pieces[n] = value
		}
	}
	if !mayExtend {
		return "", ""
	}
	if value = strings.Join(pieces[:], ""); value == "" {
		return plain, ""
	}
	return value, label
}

func percentDecode(s string) string {
	if !strings.Contains(s, "%") {
		return s
	}
	out := make([]byte, 0, len(s))
	for i := 0; i < len(s); i++ {
		c := s[i]
		if c == '%' {
			if decoded, ok := unhex(s[i+1:]); ok {
				c, i = decoded, i+2
			}
		}
		out = append(out, c)
	}
	return string(out)
}
