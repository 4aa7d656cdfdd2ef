package render

// A MarkKind says what a Mark identifies.
type MarkKind string

// The kinds of mark.
const (
	FileMark   MarkKind = "file"   // the content of an attachment or an inline image
	ImageMark  MarkKind = "image"  // the address of a remote image
	LinkMark   MarkKind = "link"   // the target of a link around an image
	LayoutMark MarkKind = "layout" // the skeleton of the HTML
)

// A Mark identifies a part of a message that has no words.
type Mark struct {
	Kind   MarkKind
	Digest uint64 // equal for equal things, in every release
	Name   string // for people: a file name or an address
}
