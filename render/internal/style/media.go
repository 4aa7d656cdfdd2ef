package style

import (
	"iter"

	"github.com/tdewolff/parse/v2/css"
)

// reach says on which readers' screens a rule applies.
type reach uint8

const (
	never reach = iota
	sometimes
	always
)

// Real screens lie between these widths, in CSS pixels.
const narrowestScreen, widestScreen = 300, 4000

func atRuleReach(prelude []token) reach {
	switch name := prelude[0]; {
	case name.is("@media"):
		return mediaReach(prelude[1:])
	case name.is("@supports") || name.is("@container") || name.is("@layer"):
		return sometimes
	}
	return never // fonts, pages and animations hold no rules
}

func mediaReach(list []token) reach {
	widest := never
	for query := range commaSeparated(list) {
		widest = max(widest, queryReach(query))
	}
	return widest
}

func queryReach(query []token) reach {
	applies := always
	for i, t := range query {
		var limit value // in "(feature: limit)"
		if i+2 < len(query) {
			limit = length(query[i+2])
		}
		switch {
		case t.is("not"):
			return sometimes
		case t.is("print") || t.is("speech"),
			t.is("dark"), // its colours would cast doubt on all the light ones, and its text repeats theirs
			(t.is("max-width") || t.is("max-device-width")) && limit.kind == pixels && limit.number < narrowestScreen,
			(t.is("min-width") || t.is("min-device-width")) && limit.kind == pixels && limit.number > widestScreen:
			return never
		case !t.is("only") && !t.is("screen") && !t.is("all"):
			applies = sometimes
		}
	}
	return applies
}

// commaSeparated splits tokens at the commas outside parentheses.
func commaSeparated(tokens []token) iter.Seq[[]token] {
	return func(yield func([]token) bool) {
		start, depth := 0, 0
		for i, t := range tokens {
			switch {
			case t.kind == css.FunctionToken || t.kind == css.LeftParenthesisToken:
				depth++
			case t.kind == css.RightParenthesisToken:
				depth--
			case t.kind == css.CommaToken && depth == 0:
				if !yield(tokens[start:i]) {
					return
				}
				start = i + 1
			}
		}
		yield(tokens[start:])
	}
}
