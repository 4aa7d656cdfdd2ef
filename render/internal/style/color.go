package style

import (
	"bytes"
	"image/color"
	"math"

	"github.com/tdewolff/parse/v2/css"
	"golang.org/x/image/colornames"
)

// blend returns c painted over the opaque colour back.
func blend(c, back color.NRGBA) color.NRGBA {
	if c.A == 255 {
		return c
	}
	mix := func(a, b uint8) uint8 { return uint8((int(a)*int(c.A) + int(b)*int(255-c.A)) / 255) }
	return color.NRGBA{mix(c.R, back.R), mix(c.G, back.G), mix(c.B, back.B), 255}
}

// colorValue reads the colour that starts v (CSS Color 4).
func colorValue(v []token) value {
	switch t := v[0]; {
	case t.kind == css.HashToken:
		return hexColor(t.text[1:])
	case t.kind == css.FunctionToken:
		return functionColor(v)
	case t.is("transparent"):
		return value{kind: rgba}
	case t.is("inherit") || t.is("currentcolor") || t.is("unset"):
		return value{kind: inherit}
	default:
		return namedColor(t.text)
	}
}

func namedColor(name []byte) value {
	var buf [keywordSize]byte
	if c, ok := colornames.Map[string(lower(&buf, name))]; ok {
		return value{kind: rgba, color: color.NRGBA(c)}
	}
	return value{kind: unknown}
}

func hexColor(digits []byte) value {
	size := 1
	switch len(digits) {
	case 3, 4:
	case 6, 8:
		size = 2
	default:
		return value{kind: unknown}
	}
	c := [4]uint8{3: 255}
	for i := range len(digits) / size {
		high, ok1 := hexDigit(digits[i*size])
		low, ok2 := hexDigit(digits[i*size+size-1])
		if !ok1 || !ok2 {
			return value{kind: unknown}
		}
		c[i] = high<<4 | low
	}
	return value{kind: rgba, color: color.NRGBA{c[0], c[1], c[2], c[3]}}
}

func hexDigit(c byte) (uint8, bool) {
	switch {
	case c-'0' < 10:
		return c - '0', true
	case (c|0x20)-'a' < 6:
		return (c | 0x20) - 'a' + 10, true
	}
	return 0, false
}

func functionColor(v []token) value {
	isRGB := v[0].is("rgb(") || v[0].is("rgba(")
	if !isRGB && !v[0].is("hsl(") && !v[0].is("hsla(") {
		return value{kind: unknown}
	}
	full := [4]float64{255, 255, 255, 1} // what a plain number is a share of
	if !isRGB {
		full = [4]float64{360, 100, 100, 1}
	}
	c, n := [4]float64{3: 1}, 0
	for _, t := range v[1:] {
		if t.kind == css.RightParenthesisToken {
			break
		}
		number, unit := splitNumber(t.text)
		switch {
		case t.kind == css.CommaToken || t.is("/"):
			continue
		case n == len(c):
			return value{kind: unknown}
		case t.kind == css.PercentageToken:
			c[n] = float64(number) / 100
		case t.kind == css.NumberToken || string(unit) == "deg":
			c[n] = float64(number) / full[n]
		default:
			return value{kind: unknown}
		}
		n++
	}
	if n < 3 {
		return value{kind: unknown}
	}
	if !isRGB {
		c[0], c[1], c[2] = hslToRGB(c[0], c[1], c[2])
	}
	channel := func(x float64) uint8 { return uint8(min(max(x, 0), 1)*255 + 0.5) }
	return value{kind: rgba, color: color.NRGBA{channel(c[0]), channel(c[1]), channel(c[2]), channel(c[3])}}
}

// hslToRGB follows CSS Color 4 section 7.1, with everything from 0 to 1.
func hslToRGB(hue, saturation, light float64) (r, g, b float64) {
	channel := func(n float64) float64 {
		k := math.Mod(n+(hue-math.Floor(hue))*12, 12)
		return light - saturation*min(light, 1-light)*max(-1, min(k-3, 9-k, 1))
	}
	return channel(0), channel(8), channel(4)
}

// legacyColor reads a colour attribute. Browsers make a colour of any string
// (HTML section 2.3.6), and spam has used that: "fffffg" is nearly white.
func legacyColor(s []byte) value {
	s = bytes.TrimSpace(s)
	if len(s) == 0 || (token{text: s}).is("transparent") {
		return value{}
	}
	digits, hasHash := bytes.CutPrefix(s, []byte("#"))
	if !hasHash {
		if v := namedColor(s); v.kind == rgba {
			return v
		}
	}
	switch len(digits) {
	case 3:
		if hasHash {
			return hexColor(digits)
		}
	case 4, 5, 6:
		padded := [6]byte([]byte("000000"))
		for i, c := range digits {
			if _, ok := hexDigit(c); ok {
				padded[i] = c
			}
		}
		return hexColor(padded[:])
	}
	return value{kind: unknown} // clients differ on the other forms
}
