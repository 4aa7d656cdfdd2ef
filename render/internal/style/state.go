package style

import "image/color"

// The thresholds lean towards visible: wrongly hidden text is lost evidence,
// while wrongly visible text is only noise.
const (
	defaultFontSize = 16
	minFontSize     = 4    // pixels; small print starts at about 7
	minOpacity      = 0.06 // at which black on white falls below minLumaGap
	offScreen       = 900  // pixels; layouts nudge things by far less
	minLumaGap      = 18   // of 255: #eee on white is hidden, #ddd is not
	minChannelGap   = 48   // hues of equal brightness still differ
)

// Layout is how an element sits among its neighbours.
type Layout uint8

// The layouts, as far as they bear on words and on clipping.
const (
	Inline    Layout = iota // within a word
	Spaced                  // within a line, but set apart
	Box                     // on lines of its own
	TablePart               // the same, but always as large as its content
)

// Sight is how text appears.
type Sight uint8

// The ways text appears.
const (
	Visible Sight = iota
	Blank         // unseen, but it takes up room
	Tiny          // too small to see or to take up room
	Absent        // not laid out, or outside the page
)

// State is the computed style of an element.
type State struct {
	color      value
	background value // opaque, or unknown
	fontSize   float32
	opacity    float32
	absent     bool
	invisible  bool
	indented   bool // off the screen
	outlined   bool
	occasional bool
	flexes     bool // its children are boxes

	Layout Layout
}

// Root returns the state of a blank page: black on white.
func Root() State {
	return State{
		color:      value{kind: rgba, color: color.NRGBA{A: 255}},
		background: value{kind: rgba, color: color.NRGBA{255, 255, 255, 255}},
		fontSize:   defaultFontSize,
		opacity:    1,
	}
}

// Absent reports whether the element and all within it are off the page.
func (s *State) Absent() bool { return s.absent }

// Occasional reports whether only a media query or the like displays the element.
func (s *State) Occasional() bool { return s.occasional }

// Sight returns how text directly within the element appears.
func (s *State) Sight() Sight {
	switch {
	case s.absent || s.indented:
		return Absent
	case s.fontSize < minFontSize:
		return Tiny
	case s.invisible || s.opacity < minOpacity || s.camouflaged():
		return Blank
	}
	return Visible
}

func (s *State) camouflaged() bool {
	if s.outlined || s.color.kind != rgba || s.background.kind != rgba {
		return false
	}
	back := s.background.color
	text := blend(s.color.color, back)
	r, g, b := int(text.R)-int(back.R), int(text.G)-int(back.G), int(text.B)-int(back.B)
	luma := (299*r + 587*g + 114*b) / 1000 // ITU-R BT.601
	return max(luma, -luma) < minLumaGap && max(r, -r, g, -g, b, -b) < minChannelGap
}

// Descend turns a copy of a parent's state into that of a child, given the
// child's declarations and its element's default layout.
func (s *State) Descend(b *Block, layout Layout) {
	inFlex := s.flexes
	s.flexes, s.Layout = false, layout
	if inFlex && layout == Inline {
		s.Layout = Spaced
	}
	if b.set == 0 || s.absent {
		return
	}
	s.occasional = s.occasional || b.doubted && b.hidden
	s.applyText(b)
	s.applyColors(b)
	s.applyBox(b, inFlex)
}

func (s *State) applyText(b *Block) {
	switch v := b.get(fontSize); v.kind {
	case pixels:
		s.fontSize = v.number
	case factor:
		s.fontSize *= v.number
	case unknown:
		s.fontSize = defaultFontSize
	default:
	}
	if v := b.get(opacity); v.kind == factor {
		s.opacity *= min(v.number, 1)
	}
	if k := b.get(visibility).kind; k != unset && k != inherit {
		s.invisible = k == off
	}
	if k := b.get(outline).kind; k != unset && k != inherit {
		s.outlined = k != off
	}
}

func (s *State) applyColors(b *Block) {
	if v := b.get(foreground); v.kind == rgba || v.kind == unknown {
		s.color = v
	}
	// A box that is moved may lie over anything, such as a sibling image.
	if b.get(position).kind == absolute || b.get(marginTop).number < -defaultFontSize {
		s.background.kind = unknown
	}
	switch v := b.get(background); {
	case v.kind == unknown, v.kind == rgba && v.color.A == 255:
		s.background = v
	case v.kind == rgba:
		s.background.color = blend(v.color, s.background.color)
	}
	if k := b.get(backdrop).kind; k == on || k == unknown {
		s.background.kind = unknown
	}
}

func (s *State) applyBox(b *Block, inFlex bool) {
	sized := s.Layout == Box || s.Layout == Spaced || inFlex // whether width and height apply
	switch b.get(display).kind {
	case off:
		s.absent = true
		return
	case inline:
		s.Layout, sized = Inline, false
	case inlineBlock:
		if sized = true; s.Layout != Inline || isRoomy(b.get(padding)) || isRoomy(b.get(width)) {
			s.Layout = Spaced
		}
	case flex:
		s.Layout, s.flexes, sized = Box, true, true
	case block:
		s.Layout, sized = Box, true
	case tablePart:
		s.Layout, sized = TablePart, false
	default:
	}
	if b.get(position).kind == absolute || b.get(float).kind == on {
		if sized = s.Layout != TablePart; s.Layout == Inline {
			s.Layout = Spaced
		}
	}
	if v := b.get(textIndent); v.kind != unset && v.kind != inherit && s.Layout != Inline {
		s.indented = v.kind == pixels && v.number <= -offScreen
	}
	s.absent = sized && b.collapsed() || b.movedAway(sized)
}

// Size returns the declared width and height in pixels, or -1 for each that is not.
func (b *Block) Size() (w, h int) {
	side := func(p property) int {
		if v := b.get(p); v.kind == pixels {
			return int(min(v.number, offScreen))
		}
		return -1
	}
	return side(width), side(height)
}

// collapsed reports whether a box has no room for its content and clips it.
func (b *Block) collapsed() bool {
	if b.get(transform).kind == off || b.get(clip).kind == off {
		return true
	}
	if b.get(overflow).kind != off || isRoomy(b.get(padding)) {
		return false
	}
	return (isSliver(b.get(height)) || isSliver(b.get(maxHeight))) && !isRoomy(b.get(minHeight)) ||
		(isSliver(b.get(width)) || isSliver(b.get(maxWidth))) && !isRoomy(b.get(minWidth))
}

// movedAway reports whether a box lies above or left of the page, where nobody
// can scroll, or several screens to its right.
func (b *Block) movedAway(sized bool) bool {
	px := func(p property) float32 {
		if v := b.get(p); v.kind == pixels {
			return v.number
		}
		return 0
	}
	x, y := px(marginLeft), float32(0)
	if sized {
		y = px(marginTop)
	}
	if k := b.get(position).kind; k == relative || k == absolute {
		// Right and bottom count from the far edge, a screen away.
		x, y = x+px(left)-px(right)/3, y+px(top)-px(bottom)/3
	}
	return x <= -offScreen || y <= -offScreen || x >= 5*offScreen
}

func isSliver(v value) bool {
	return v.kind == pixels && 0 <= v.number && v.number < minFontSize || v.kind == factor && v.number == 0
}

func isRoomy(v value) bool { return (v.kind == pixels || v.kind == factor) && !isSliver(v) }

// Resume turns a copy of a parent's state into that of an inline element which
// was closed too early and carries on there, keeping its font.
func (s *State) Resume(closed *State) {
	s.color, s.fontSize, s.Layout, s.flexes = closed.color, closed.fontSize, Inline, false
}

// Disinherit takes back what s inherited from an ancestor that has ended, in
// favour of that ancestor's parent.
func (s *State) Disinherit(ancestor, parent *State) {
	if s.color == ancestor.color {
		s.color = parent.color
	}
	if s.background == ancestor.background {
		s.background = parent.background
	}
	if s.fontSize == ancestor.fontSize {
		s.fontSize = parent.fontSize
	}
	if ancestor.absent || ancestor.invisible || ancestor.opacity < minOpacity {
		s.absent, s.invisible, s.opacity = parent.absent, parent.invisible, parent.opacity
	}
}
