package style

import (
	"slices"

	"github.com/tdewolff/parse/v2/css"
)

// readDeclarations reads into b up to the closing brace or the end.
func (l *lexer) readDeclarations(b *Block) {
	for {
		tokens, end := l.until()
		if end == css.LeftBraceToken {
			l.skipBlock() // a nested rule
			continue
		}
		if len(tokens) > 2 && tokens[1].kind == css.ColonToken {
			b.declare(tokens[0].text, tokens[2:])
		}
		if end != css.SemicolonToken {
			return
		}
	}
}

// declare adds one declaration, if it bears on visibility.
func (b *Block) declare(name []byte, v []token) {
	n := len(v)
	important := n > 2 && v[n-2].is("!") && v[n-1].is("important")
	if important {
		v = v[:n-2]
	}
	d := declaration{b, important}
	var buf [keywordSize]byte
	switch name = lower(&buf, name); string(name) {
	case "font":
		d.put(fontSize, fontShorthandSize(v))
	case "background":
		d.putBackground(v)
	case "margin":
		d.putMargin(v)
	case "padding", "padding-top", "padding-bottom", "padding-left", "padding-right":
		if i := slices.IndexFunc(v, func(t token) bool { return isRoomy(length(t)) }); i >= 0 {
			d.put(padding, length(v[i]))
		} else if string(name) == "padding" {
			d.put(padding, value{kind: pixels})
		}
	default:
		if p, read := longhand(name); read != nil {
			d.put(p, read(v))
		}
	}
}

// declaration puts values into a block with one importance.
type declaration struct {
	block     *Block
	important bool
}

func (d declaration) put(p property, v value) {
	if d.important {
		d.block.important |= 1 << p
	} else if d.block.important&(1<<p) != 0 {
		return
	}
	d.block.put(p, v)
}

// longhand returns the property of that name and the reader of its values, or nil.
func longhand(name []byte) (property, func([]token) value) {
	switch string(name) {
	case "display":
		return display, displayValue
	case "visibility":
		return visibility, visibilityValue
	case "opacity":
		return opacity, opacityValue
	case "font-size":
		return fontSize, fontSizeValue
	case "color", "-webkit-text-fill-color":
		return foreground, colorValue
	case "background-color":
		return background, colorValue
	case "background-image":
		return backdrop, presence
	case "text-shadow", "-webkit-text-stroke":
		return outline, presence
	case "overflow", "overflow-x", "overflow-y":
		return overflow, overflowValue
	case "position":
		return position, positionValue
	case "float":
		return float, presence
	case "clip", "clip-path":
		return clip, clipValue
	case "transform":
		return transform, transformValue
	case "width":
		return width, lengthValue
	case "max-width":
		return maxWidth, lengthValue
	case "min-width":
		return minWidth, lengthValue
	case "height":
		return height, lengthValue
	case "max-height":
		return maxHeight, lengthValue
	case "min-height":
		return minHeight, lengthValue
	case "left":
		return left, lengthValue
	case "top":
		return top, lengthValue
	case "right":
		return right, lengthValue
	case "bottom":
		return bottom, lengthValue
	case "margin-left":
		return marginLeft, lengthValue
	case "margin-top":
		return marginTop, lengthValue
	case "text-indent":
		return textIndent, lengthValue
	}
	return 0, nil
}

func (d declaration) putBackground(v []token) {
	paint, image := value{kind: rgba}, value{kind: off}
	for i, t := range v {
		switch c := colorValue(v[i:]); {
		case c.kind == rgba:
			paint = c
		case t.kind == css.URLToken || t.kind == css.BadURLToken || t.kind == css.FunctionToken:
			image.kind = on
		case len(v) == 1 && !t.is("none"):
			paint = c
		}
	}
	d.put(background, paint)
	d.put(backdrop, image)
}

func (d declaration) putMargin(v []token) {
	if len(v) <= 4 {
		d.put(marginTop, length(v[0]))
		d.put(marginLeft, length(v[[...]int{0, 1, 1, 3}[len(v)-1]]))
	}
}
