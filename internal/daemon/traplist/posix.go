package traplist

import (
	"fmt"
	"regexp/syntax"
	"slices"
	"strings"
	"unicode"

	"github.com/sought-milter/sought-milter/internal/base/address"
)

// posix rewrites an RE2 expression as the extended one of regex(7), which is all
// that every Postfix has. With needsDomain it must end in "@domain$": any other
// could match the recipients of outgoing mail.
func posix(expr string, needsDomain bool) (pattern string, ok bool) {
	re, err := syntax.Parse(expr, syntax.Perl)
	if err != nil || needsDomain && finalDomain(re) == "" {
		return "", false
	}
	return translate(re)
}

// Domain returns the one domain that a trap can match, or "" for a regexp that does not end in one.
func Domain(entry string) string {
	expr, isRegexp := strings.CutPrefix(entry, "/")
	if !isRegexp {
		_, domain := address.Split(entry)
		return domain
	}
	re, err := syntax.Parse(strings.TrimSuffix(expr, "/"), syntax.Perl)
	if err != nil {
		return ""
	}
	return finalDomain(re)
}

func finalDomain(re *syntax.Regexp) string {
	n := len(re.Sub)
	if re.Op != syntax.OpConcat || re.Sub[n-1].Op != syntax.OpEndText || re.Sub[n-2].Op != syntax.OpLiteral {
		return ""
	}
	_, domain := address.Split(string(re.Sub[n-2].Rune))
	return domain
}

func translate(re *syntax.Regexp) (pattern string, ok bool) {
	subs := make([]string, len(re.Sub))
	for i, sub := range re.Sub {
		if subs[i], ok = translate(sub); !ok {
			return "", false
		}
	}
	const maxRepeat = 255 // RE_DUP_MAX
	switch re.Op {
	case syntax.OpLiteral:
		return quote(strings.ToLower(string(re.Rune))), !slices.ContainsFunc(re.Rune, unicode.IsControl)
	case syntax.OpCharClass:
		return bracket(re.Rune)
	case syntax.OpAnyChar, syntax.OpAnyCharNotNL:
		return ".", true
	case syntax.OpBeginText:
		return "^", true
	case syntax.OpEndText:
		return "$", true
	case syntax.OpEmptyMatch:
		return "()", true
	case syntax.OpConcat, syntax.OpCapture:
		return strings.Join(subs, ""), true
	case syntax.OpAlternate:
		return "(" + strings.Join(subs, "|") + ")", true
	case syntax.OpStar:
		return "(" + subs[0] + ")*", true
	case syntax.OpPlus:
		return "(" + subs[0] + ")+", true
	case syntax.OpQuest:
		return "(" + subs[0] + ")?", true
	case syntax.OpRepeat:
		if re.Max < 0 {
			return fmt.Sprintf("(%s){%d,}", subs[0], re.Min), re.Min <= maxRepeat
		}
		return fmt.Sprintf("(%s){%d,%d}", subs[0], re.Min, re.Max), re.Max <= maxRepeat
	default:
		return "", false
	}
}

// bracket lists the characters of addresses that are in a class or, if it is a
// negated one, that are not. Their order leaves none with a special meaning.
func bracket(ranges []rune) (pattern string, ok bool) {
	in := func(r rune) bool {
		i, edge := slices.BinarySearch(ranges, r)
		return edge || i%2 == 1
	}
	negated := in(unicode.MaxRune)
	listed := strings.Map(func(r rune) rune {
		if negated && (!in(r) || !in(unicode.ToUpper(r))) || !negated && (in(r) || in(unicode.ToUpper(r))) {
			return r
		}
		return -1
	}, "abcdefghijklmnopqrstuvwxyz0123456789.@_+=!#$%&'*?`{|}~^-")
	switch {
	case negated && listed == "":
		return ".", true
	case negated:
		return "[^" + listed + "]", true
	}
	// Letters of other scripts are more than a byte to Postfix.
	foreign := len(ranges) > 0 && ranges[len(ranges)-1] > unicode.MaxASCII
	return "[" + listed + "]", listed != "" && listed[0] != '^' && !foreign
}
