package markup

import (
	"bytes"
	"strconv"
)

// The bounds of Reader.Images, and of Reader.Skeleton in bytes.
const maxImages, maxSkeleton = 32, 64 << 10

// Image is an image that a reader sees, or an area of one. The values are as
// written in the document: see Reader.Unescape.
type Image struct{ Src, Alt, Link []byte }

// Slight reports whether an image of this size, in pixels, is a tracking pixel,
// a spacer, a rule or an icon. A side that is not known is negative.
func Slight(width, height int) bool {
	const sliver, icon = 10, 64
	return 0 <= width && width <= sliver || 0 <= height && height <= sliver ||
		0 <= width && width <= icon && height <= icon
}

// image notes the img element on top of the stack.
func (r *Reader) image(a *attributes) {
	if len(r.Images) == maxImages || r.top().state.Absent() && !r.unstyled {
		return
	}
	width, height := r.declared.Size()
	if width < 0 {
		width = pixels(a.get(attrWidth))
	}
	if height < 0 {
		height = pixels(a.get(attrHeight))
	}
	if Slight(width, height) {
		return
	}
	image := Image{Src: a.get(attrSrc), Alt: a.get(attrAlt)}
	if r.topmost[tagA] != 0 {
		image.Link = r.href
	}
	r.Images = append(r.Images, image)
}

func pixels(value []byte) int {
	if value = bytes.TrimSuffix(value, []byte("px")); len(value) == 0 || value[len(value)-1] == '%' {
		return -1
	}
	n, err := strconv.Atoi(string(value))
	if err != nil {
		return -1
	}
	return n
}

// outline notes what the start tag just scanned says besides text.
func (r *Reader) outline(e element) {
	s := &r.scanner
	switch {
	case e.tag == tagA:
		r.href = s.attributes.get(attrHref)
	case e.is(void) && hasPrefixFold(s.data, "area") && len(r.Images) < maxImages:
		r.Images = append(r.Images, Image{Alt: s.attributes.get(attrAlt), Link: s.attributes.get(attrHref)})
	}
	if e.tag == tagBr || len(r.skeleton) > maxSkeleton { // breaks follow the length of the text
		return
	}
	if e.tag == tagTable || e.tag == tagImg {
		r.structure++
	}
	for _, c := range s.data {
		r.skeleton = append(r.skeleton, c|0x20)
	}
	r.skeleton = append(r.skeleton, ' ')
}

// Skeleton returns the names of the last document's elements in order, or
// nothing if it is so plain that unrelated mail could have the same.
func (r *Reader) Skeleton() []byte {
	if r.structure < minStructure {
		return nil
	}
	return r.skeleton
}

// minStructure is more tables and images than a person puts in a letter.
const minStructure = 6

// drawn returns what an element is in an SVG file.
func drawn(e element, name []byte) element {
	switch string(name) {
	case "text":
		e.traits = box
	case "tspan":
		e.traits = control
	case "desc", "metadata":
		e.traits = unshown
	}
	return e
}
