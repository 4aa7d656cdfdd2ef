package markup

import "bytes"

type tokenKind uint8

const (
	endOfInput tokenKind = iota
	textToken
	startTag
	endTag
	commentToken
	doctypeToken
)

// attribute names one of the attributes that bear on text or links.
type attribute uint8

const (
	otherAttribute attribute = iota
	attrStyle
	attrClass
	attrID
	attrHref
	attrSrc
	attrColor
	attrBgcolor
	attrBackground
	attrText
	attrLink
	attrSize
	attrHidden
	attrWidth
	attrHeight
	attrAlt
	attrMedia
	attrType
	attrValue
	attributeCount
)

// attributes holds values as written, with their character references.
type attributes struct {
	present uint32
	values  [attributeCount][]byte
}

func (a *attributes) has(name attribute) bool { return a.present&(1<<name) != 0 }

func (a *attributes) get(name attribute) []byte {
	if !a.has(name) {
		return nil
	}
	return a.values[name]
}

// add keeps the first value of each attribute, as browsers do.
func (a *attributes) add(name attribute, value []byte) {
	if name != otherAttribute && !a.has(name) {
		a.present |= 1 << name
		a.values[name] = value
	}
}

// scanner cuts a document into tokens by the rules of HTML section 13.2.5.
//
// The tokenizer of x/net/html copies its input and visits each byte through a
// method call; that alone took longer than all of rendering does now. This one
// jumps over text and values in place, and is tested against it.
type scanner struct {
	rest []byte

	data        []byte // the text, the comment, or the tag's name
	attributes  attributes
	selfClosing bool

	// What the rest is known not to hold. Searching again would be quadratic.
	noTitleEnd, noCommentEnd bool
}

func (s *scanner) next() tokenKind {
	b := s.rest
	if len(b) == 0 {
		return endOfInput
	}
	if b[0] == '<' && len(b) > 1 {
		switch c := b[1]; {
		case isLetter(c):
			return s.tag(b[1:], startTag)
		case c == '/' && len(b) > 2 && isLetter(b[2]):
			return s.tag(b[2:], endTag)
		case bytes.HasPrefix(b, []byte("<!--")) && s.comment(b):
			return commentToken
		case c == '!' || c == '?' || c == '/' && len(b) > 2:
			s.data, s.rest, _ = bytes.Cut(b[2:], []byte(">"))
			if c == '!' && hasPrefixFold(s.data, "doctype") {
				return doctypeToken
			}
			return commentToken
		}
	}
	end := bytes.IndexByte(b[1:], '<') + 1
	if end == 0 {
		end = len(b)
	}
	s.data, s.rest = b[:end], b[end:]
	return textToken
}

// comment reads a comment if it is closed. One that is not ends at the first
// ">", so that the text after it can still be read.
func (s *scanner) comment(b []byte) bool {
	const start = len("<!--")
	for i := start; !s.noCommentEnd; i++ {
		n := bytes.IndexByte(b[i:], '>')
		if n < 0 {
			break
		}
		i += n
		end := i - len("--") // "<!-->" shares its dashes
		if b[i-1] == '!' && end > start {
			end--
		}
		if b[end] == '-' && b[end+1] == '-' {
			s.data, s.rest = b[start:max(start, end)], b[i+1:]
			return true
		}
	}
	s.noCommentEnd = true
	return false
}

// tag reads a tag from its name on. One that the input cuts short is dropped.
func (s *scanner) tag(b []byte, kind tokenKind) tokenKind {
	i := 1
	for i < len(b) && !endsTagName(b[i]) {
		i++
	}
	s.data, s.attributes.present = b[:i], 0
	for {
		gap := i
		for i < len(b) && (isSpace(b[i]) || b[i] == '/') {
			i++
		}
		if i >= len(b) {
			s.rest = nil
			return endOfInput
		}
		if b[i] == '>' {
			s.selfClosing, s.rest = i > gap && b[i-1] == '/', b[i+1:]
			return kind
		}
		start := i
		for i++; i < len(b) && !endsAttributeName(b[i]); {
			i++
		}
		name := attributeNamed(b[start:i])
		var value []byte
		if i = skipSpace(b, i); i < len(b) && b[i] == '=' {
			value, i = cutValue(b, skipSpace(b, i+1))
		}
		s.attributes.add(name, value)
	}
}

func cutValue(b []byte, start int) (value []byte, end int) {
	if start < len(b) && (b[start] == '"' || b[start] == '\'') {
		n := bytes.IndexByte(b[start+1:], b[start])
		if n < 0 {
			return nil, len(b)
		}
		return b[start+1 : start+1+n], start + n + 2
	}
	for end = start; end < len(b) && !isSpace(b[end]) && b[end] != '>'; {
		end++
	}
	return b[start:end], end
}

// rawText returns the content of the element just opened, in which only its
// own end tag is markup, and whether that tag exists.
func (s *scanner) rawText() (text []byte, closed bool) {
	b, name := s.rest, s.data
	for i := 0; ; i += len("</") {
		n := bytes.Index(b[i:], []byte("</"))
		end := i + n + len("</") + len(name)
		if n < 0 || end >= len(b) {
			s.rest = nil
			return b, false
		}
		if i += n; endsTagName(b[end]) && bytes.EqualFold(b[i+len("</"):end], name) {
			s.rest = b[i:]
			return b[:i], true
		}
	}
}

// Sets of bytes below 64, as bits.
const (
	spaces            uint64 = 1<<' ' | 1<<'\t' | 1<<'\n' | 1<<'\r' | 1<<'\f'
	tagNameEnds              = spaces | 1<<'/' | 1<<'>'
	attributeNameEnds        = tagNameEnds | 1<<'='
)

func isSpace(c byte) bool           { return c <= ' ' && spaces>>(c&63)&1 != 0 }
func endsTagName(c byte) bool       { return c <= '>' && tagNameEnds>>(c&63)&1 != 0 }
func endsAttributeName(c byte) bool { return c <= '>' && attributeNameEnds>>(c&63)&1 != 0 }
func isLetter(c byte) bool          { return (c|0x20)-'a' < 26 }

func skipSpace(b []byte, i int) int {
	for i < len(b) && isSpace(b[i]) {
		i++
	}
	return i
}

func hasPrefixFold(b []byte, prefix string) bool {
	return len(b) >= len(prefix) && bytes.EqualFold(b[:len(prefix)], []byte(prefix))
}
