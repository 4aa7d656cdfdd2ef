package style

import (
	"slices"

	"github.com/tdewolff/parse/v2/css"
)

// single reads a value that must be one token. More make it invalid, as when a
// semicolon is missing, and then it must not hide anything.
func single(v []token) token {
	if len(v) != 1 {
		return token{}
	}
	return v[0]
}

func displayValue(v []token) value {
	var buf [keywordSize]byte
	switch string(lower(&buf, single(v).text)) {
	case "none", "table-column", "table-column-group":
		return value{kind: off}
	case "inline", "contents":
		return value{kind: inline}
	case "inline-block", "inline-table":
		return value{kind: inlineBlock}
	case "block", "list-item", "flow-root":
		return value{kind: block}
	case "flex", "inline-flex", "grid", "inline-grid":
		return value{kind: flex}
	case "table", "table-cell", "table-row", "table-row-group", "table-header-group", "table-footer-group", "table-caption":
		return value{kind: tablePart}
	}
	return value{kind: unknown}
}

func visibilityValue(v []token) value {
	switch t := single(v); {
	case t.is("hidden") || t.is("collapse"):
		return value{kind: off}
	case t.is("inherit") || t.is("unset"):
		return value{kind: inherit}
	}
	return value{kind: on}
}

func overflowValue(v []token) value {
	if t := single(v); t.is("hidden") || t.is("clip") || t.is("auto") || t.is("scroll") {
		return value{kind: off}
	}
	return value{kind: on}
}

func positionValue(v []token) value {
	switch t := single(v); {
	case t.is("absolute") || t.is("fixed"):
		return value{kind: absolute}
	case t.is("relative"):
		return value{kind: relative}
	}
	return value{kind: unknown}
}

func presence(v []token) value {
	if single(v).is("none") {
		return value{kind: off}
	}
	return value{kind: on}
}

func opacityValue(v []token) value {
	t := single(v)
	number, _ := splitNumber(t.text)
	switch t.kind {
	case css.NumberToken:
		return value{kind: factor, number: max(number, 0)}
	case css.PercentageToken:
		return value{kind: factor, number: max(number, 0) / 100}
	default:
		return value{kind: factor, number: 1}
	}
}

// clipValue knows the two idioms that clip everything: a rect of slivers, and
// an inset of half or more.
func clipValue(v []token) value {
	if v[0].is("rect(") && !slices.ContainsFunc(v[1:], func(t token) bool {
		return t.kind != css.CommaToken && t.kind != css.RightParenthesisToken && !isSliver(length(t))
	}) {
		return value{kind: off}
	}
	if len(v) == 3 && v[0].is("inset(") && v[1].kind == css.PercentageToken && length(v[1]).number >= 0.5 {
		return value{kind: off}
	}
	return value{kind: on}
}

func transformValue(v []token) value {
	if len(v) > 2 && (v[0].is("scale(") || v[0].is("scalex(") || v[0].is("scaley(")) && v[1].kind == css.NumberToken {
		if number, _ := splitNumber(v[1].text); number == 0 {
			return value{kind: off}
		}
	}
	return value{kind: on}
}

func lengthValue(v []token) value { return length(single(v)) }

// length reads a length in pixels, or a percentage as a factor.
func length(t token) value {
	if t.kind != css.NumberToken && t.kind != css.PercentageToken && t.kind != css.DimensionToken {
		return value{kind: unknown}
	}
	number, unit := splitNumber(t.text)
	var buf [keywordSize]byte
	switch string(lower(&buf, unit)) {
	case "%":
		return value{kind: factor, number: number / 100}
	case "":
		if number != 0 { // pixels to some clients, invalid to others
			return value{kind: unknown}
		}
	case "px":
	case "pt":
		number *= 96.0 / 72
	case "em", "rem", "pc":
		number *= defaultFontSize
	case "ex", "ch", "vw", "vh", "vmin", "vmax":
		number *= defaultFontSize / 2
	case "mm":
		number *= 96 / 25.4
	case "cm":
		number *= 96 / 2.54
	case "in":
		number *= 96
	default:
		return value{kind: unknown}
	}
	return value{kind: pixels, number: number}
}

func fontSizeValue(v []token) value {
	t := single(v)
	size := length(t)
	switch _, unit := splitNumber(t.text); {
	case t.is("inherit") || t.is("unset") || t.is("smaller") || t.is("larger"):
		return value{kind: inherit}
	case size.number < 0:
		return value{kind: unknown}
	case t.kind == css.DimensionToken && token{text: unit}.is("em"):
		return value{kind: factor, number: size.number / defaultFontSize}
	}
	return size
}

// fontShorthandSize finds the size in "italic 400 1rem/1.5 Arial": the first
// length, which a weight is not. A family must follow it.
func fontShorthandSize(v []token) value {
	if single(v).is("inherit") {
		return value{kind: inherit}
	}
	for i, t := range v[:len(v)-1] {
		if t.is("/") || t.kind == css.FunctionToken {
			break
		}
		if length(t).kind != unknown {
			return fontSizeValue(v[i : i+1])
		}
	}
	return value{kind: unknown}
}
