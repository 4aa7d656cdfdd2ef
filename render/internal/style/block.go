// Package style decides whether styled text can be seen. It knows only the CSS
// that bears on that, and whatever it does not understand never hides anything.
package style

import (
	"image/color"
	"math/bits"
)

type property uint8

const (
	display property = iota
	visibility
	opacity
	fontSize
	foreground
	background
	backdrop // an image or gradient behind the text
	outline  // a shadow or stroke, which shows text of any colour
	width
	maxWidth
	minWidth
	height
	maxHeight
	minHeight
	padding
	overflow
	position
	float
	left
	top
	right
	bottom
	marginLeft
	marginTop
	textIndent
	clip
	transform
	properties
)

// kind says what a value holds.
type kind uint8

const (
	unset   kind = iota
	unknown      // declared, but not understood
	inherit
	pixels
	factor // of the parent's value
	rgba
	off // none, hidden, or whatever else takes the thing away
	on

	// Values of display and position.
	inline
	inlineBlock
	block
	flex
	tablePart
	relative
	absolute
)

type value struct {
	kind   kind
	color  color.NRGBA
	number float32
}

// Block is a set of declarations. The zero value is empty.
type Block struct {
	set, important uint32 // a bit for each property
	values         [properties]value

	doubted bool // its display applies only on some screens
	hidden  bool // some block merged into it had display: none
}

// Reset empties the block without the cost of clearing its values.
func (b *Block) Reset() { b.set, b.important, b.doubted, b.hidden = 0, 0, false, false }

// Empty reports whether the block declares nothing.
func (b *Block) Empty() bool { return b.set == 0 }

func (b *Block) get(p property) value {
	if b.set&(1<<p) == 0 {
		return value{}
	}
	return b.values[p]
}

func (b *Block) put(p property, v value) {
	b.set |= 1 << p
	b.values[p] = v
}

// Merge lays a block of higher precedence over b.
func (b *Block) Merge(over *Block) {
	wins := over.set &^ (b.important &^ over.important)
	if over.set&(1<<display) != 0 {
		b.hidden = b.hidden || b.get(display).kind == off || over.values[display].kind == off
		if wins&(1<<display) != 0 {
			b.doubted = over.doubted
		}
	}
	b.set |= wins
	b.important |= over.important
	for ; wins != 0; wins &= wins - 1 {
		p := bits.TrailingZeros32(wins)
		b.values[p] = over.values[p]
	}
}

// doubt weakens a block that applies only on some screens, so that it can
// reveal text but never hide it.
func (b *Block) doubt() {
	b.doubted = true
	for p := range properties {
		v := b.get(p)
		var hides bool
		switch p {
		case display, visibility, backdrop, outline:
			hides = v.kind == off || v.kind == inherit
		case opacity:
			hides = v.number < minOpacity
		case fontSize:
			hides = v.kind == pixels && v.number < minFontSize || v.kind == factor && v.number < 1 || v.kind == inherit
		case width, maxWidth, minWidth, height, maxHeight, minHeight, padding:
			hides = isSliver(v)
		case overflow, clip, transform:
			hides = v.kind == off
		case position, float:
			hides = true
		default: // colours and offsets
			b.values[p] = value{kind: unknown}
		}
		if hides {
			b.set &^= 1 << p
			b.important &^= 1 << p
		}
	}
}

// The methods below state what HTML attributes and default styles mean. They
// come first, as any CSS overrides them.

// Hide declares display: none.
func (b *Block) Hide() { b.put(display, value{kind: off}) }

// SetColor declares the text colour from an attribute.
func (b *Block) SetColor(attribute []byte) {
	if v := legacyColor(attribute); v.kind != unset {
		b.put(foreground, v)
	}
}

// SetBackground declares the background colour from an attribute.
func (b *Block) SetBackground(attribute []byte) {
	if v := legacyColor(attribute); v.kind != unset {
		b.put(background, v)
	}
}

// SetBackdrop declares a background image.
func (b *Block) SetBackdrop() { b.put(backdrop, value{kind: on}) }

// SetReadableSize declares a font size that does not depend on the parent's.
func (b *Block) SetReadableSize() { b.put(fontSize, value{kind: unknown}) }

// SetColorOf declares the text colour that s has.
func (b *Block) SetColorOf(s *State) { b.put(foreground, s.color) }

// SetControl declares the look of a form control, which inherits nothing.
func (b *Block) SetControl() {
	b.SetReadableSize()
	b.put(foreground, value{kind: unknown})
}
