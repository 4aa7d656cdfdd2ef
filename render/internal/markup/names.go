package markup

import "github.com/sought-milter/sought-milter/render/internal/style"

// tag identifies an element. Those that need no rule of their own share the
// values from firstOtherTag on, by a hash of their name.
type tag uint8

const (
	noTag tag = iota
	tagA
	tagBody
	tagBr
	tagButton
	tagCell
	tagDefinition
	tagFont
	tagForeign
	tagHTML
	tagHead
	tagHeading
	tagImg
	tagInput
	tagItem
	tagList
	tagOption
	tagP
	tagPre
	tagRow
	tagRowGroup
	tagSelect
	tagStyle
	tagTable
	tagTextarea
	tagTitle
	tagDiv
	tagSpan
	firstOtherTag
	tagCount = 256
)

// traits are what the parsing rules of HTML section 13.2.6 say of an element.
type traits uint16

const (
	box        traits = 1 << iota // on lines of its own, and closes a paragraph
	tabular                       // a table or a part of one
	scope                         // end tags within it cannot reach outside
	formatting                    // reopened when something else closes it
	void                          // has no content
	raw                           // its content is not markup, and is not shown
	unshown                       // hidden by default
	control                       // a form control
	quotation                     // its content is someone else's words
)

type element struct {
	tag    tag
	traits traits
}

func (e element) is(t traits) bool { return e.traits&t != 0 }

func (e element) layout() style.Layout {
	switch {
	case e.is(tabular):
		return style.TablePart
	case e.is(box):
		return style.Box
	case e.is(control):
		return style.Spaced
	}
	return style.Inline
}

// nameSize holds the longest name that is told apart.
const nameSize = 10

// lower returns a name in lower case, in buf, or nothing if it is too long.
// Setting the case bit leaves digits as they are.
func lower(buf *[nameSize]byte, name []byte) []byte {
	if len(name) > len(buf) {
		return nil
	}
	for i, c := range name {
		buf[i] = c | 0x20
	}
	return buf[:len(name)]
}

func elementNamed(name []byte) element {
	var buf [nameSize]byte
	var t traits
	switch string(lower(&buf, name)) {
	case "a":
		return element{tagA, formatting}
	case "body":
		return element{tagBody, box | scope}
	case "br":
		return element{tagBr, void}
	case "button":
		return element{tagButton, control}
	case "td", "th", "caption":
		return element{tagCell, tabular | scope}
	case "dd", "dt":
		return element{tagDefinition, box}
	case "div":
		return element{tagDiv, box}
	case "font":
		return element{tagFont, formatting}
	case "svg", "math":
		return element{tagForeign, 0}
	case "html":
		return element{tagHTML, box | scope}
	case "head":
		return element{tagHead, void}
	case "h1", "h2", "h3", "h4", "h5", "h6":
		return element{tagHeading, box}
	case "img", "image":
		return element{tagImg, void}
	case "input":
		return element{tagInput, void | control}
	case "li":
		return element{tagItem, box}
	case "ul", "ol", "dl", "dir", "menu":
		return element{tagList, box}
	case "option":
		return element{tagOption, 0}
	case "p":
		return element{tagP, box}
	case "pre", "listing", "xmp", "plaintext":
		return element{tagPre, box}
	case "tr":
		return element{tagRow, tabular}
	case "tbody", "thead", "tfoot":
		return element{tagRowGroup, tabular}
	case "select":
		return element{tagSelect, control}
	case "span":
		return element{tagSpan, 0}
	case "style":
		return element{tagStyle, raw}
	case "table":
		return element{tagTable, box | tabular | scope}
	case "textarea":
		return element{tagTextarea, control}
	case "title":
		return element{tagTitle, raw}
	case "address", "article", "aside", "center", "details", "fieldset", "figcaption", "figure",
		"footer", "form", "header", "hgroup", "legend", "main", "nav", "section", "summary":
		t = box
	case "blockquote":
		t = box | quotation
	case "marquee":
		t = box | scope
	case "hr":
		t = box | void
	case "b", "big", "code", "em", "i", "nobr", "s", "small", "strike", "strong", "tt", "u":
		t = formatting
	case "area", "base", "basefont", "bgsound", "col", "colgroup", "embed", "frame",
		"link", "meta", "param", "source", "track", "wbr":
		t = void
	case "script", "iframe", "noembed", "noframes":
		t = raw
	case "template", "datalist":
		t = unshown
	}
	return element{firstOtherTag + tag(style.KeyOf(style.TagName, name)%(tagCount-style.Key(firstOtherTag))), t}
}

func attributeNamed(name []byte) attribute {
	var buf [nameSize]byte
	switch string(lower(&buf, name)) {
	case "style":
		return attrStyle
	case "class":
		return attrClass
	case "id":
		return attrID
	case "href":
		return attrHref
	case "src":
		return attrSrc
	case "color":
		return attrColor
	case "bgcolor":
		return attrBgcolor
	case "background":
		return attrBackground
	case "text":
		return attrText
	case "link":
		return attrLink
	case "size":
		return attrSize
	case "hidden":
		return attrHidden
	case "width":
		return attrWidth
	case "height":
		return attrHeight
	case "alt":
		return attrAlt
	case "media":
		return attrMedia
	case "type":
		return attrType
	case "value":
		return attrValue
	}
	return otherAttribute
}
