package style

import (
	"bytes"
	"slices"

	"github.com/tdewolff/parse/v2/css"
)

// Key is the hash of an element's tag name, its id or one of its classes.
type Key uint64

// The prefixes that keep the three kinds of name apart.
const (
	TagName   = '<'
	ClassName = '.'
	IDName    = '#'
)

// KeyOf hashes a name with FNV-1a, ignoring case as quirks mode does.
func KeyOf(prefix byte, name []byte) Key {
	const offset, prime = 0xcbf29ce484222325, 0x100000001b3
	h := Key(offset) ^ Key(prefix)<<8
	for _, c := range name {
		h = (h ^ Key(toLower(c))) * prime
	}
	return h
}

// compound is what a selector asks of one element.
type compound struct {
	keys  [3]Key // zero past the last
	child bool   // its parent, not just any ancestor, must match the compound before
}

func (c *compound) matches(element []Key) bool {
	for _, key := range c.keys {
		if key != 0 && !slices.Contains(element, key) {
			return false
		}
	}
	return true
}

// selector is a complex selector (Selectors 4 section 3.1).
type selector struct {
	compounds   []compound // the subject is last
	specificity int
	named       bool // the subject has a class or an id
	inexact     bool // it has conditions that were dropped
}

const (
	tagSpecificity   = 1
	classSpecificity = 1 << 10
	idSpecificity    = 1 << 20
)

// parse reads a selector. It returns false for one to ignore: one that needs a
// pointer or a pseudo-element, or so little understood that it would match anything.
func (s *selector) parse(tokens []token) bool {
	*s = selector{compounds: append(s.compounds[:0], compound{})}
	for fresh := true; len(tokens) > 0; {
		t := tokens[0]
		switch {
		case t.is(">"):
			s.descend(true)
			tokens, fresh = tokens[1:], true
		case t.is("+") || t.is("~"): // siblings are not remembered
			s.compounds[len(s.compounds)-1].keys = [3]Key{}
			s.named, s.inexact = false, true
			tokens, fresh = tokens[1:], true
		default:
			if t.spaced && !fresh {
				s.descend(false)
			}
			n := s.parseSimple(tokens)
			if n == 0 {
				return false
			}
			tokens, fresh = tokens[n:], false
		}
	}
	return s.named || !s.inexact
}

func (s *selector) keys() (set keySet) {
	for _, c := range s.compounds {
		for _, key := range c.keys {
			if key != 0 {
				set |= key.set()
			}
		}
	}
	return set
}

func (s *selector) descend(child bool) {
	s.compounds, s.named = append(s.compounds, compound{child: child}), false
}

// parseSimple reads one simple selector and returns its length, or 0.
func (s *selector) parseSimple(tokens []token) int {
	var next token
	if len(tokens) > 1 {
		next = tokens[1]
	}
	switch t := tokens[0]; {
	case t.is("*"):
		return 1
	case t.kind == css.IdentToken:
		s.require(TagName, t.text, tagSpecificity)
		return 1
	case t.kind == css.HashToken:
		s.require(IDName, t.text[1:], idSpecificity)
		return 1
	case t.is(".") && next.kind == css.IdentToken:
		s.require(ClassName, next.text, classSpecificity)
		return 2
	case t.kind == css.LeftBracketToken:
		return s.parseAttribute(tokens)
	case t.kind == css.ColonToken:
		return s.parsePseudoClass(tokens, next)
	}
	return 0
}

// parseAttribute reads [class=x], which newsletters write for .x, and drops other conditions.
func (s *selector) parseAttribute(tokens []token) int {
	end := slices.IndexFunc(tokens, func(t token) bool { return t.kind == css.RightBracketToken })
	if end == 4 && (tokens[1].is("class") || tokens[1].is("id")) {
		prefix := byte(ClassName)
		if tokens[1].is("id") {
			prefix = IDName
		}
		s.require(prefix, bytes.Trim(tokens[3].text, `"'`), classSpecificity)
		s.inexact = s.inexact || !tokens[2].is("=") && !tokens[2].is("~=")
	} else {
		s.specificity, s.inexact = s.specificity+classSpecificity, true
	}
	return end + 1
}

func (s *selector) parsePseudoClass(tokens []token, name token) int {
	var buf [keywordSize]byte
	s.specificity += classSpecificity
	switch string(lower(&buf, name.text)) {
	case "link", "any-link":
		s.require(TagName, []byte("a"), 0)
		return 2
	case "root":
		s.require(TagName, []byte("html"), 0)
		return 2
	case "", ":", "hover", "active", "focus", "visited", "checked", "target", "before", "after", "first-line", "first-letter":
		return 0
	}
	s.inexact = true
	if name.kind == css.FunctionToken {
		return slices.IndexFunc(tokens, func(t token) bool { return t.kind == css.RightParenthesisToken }) + 1
	}
	return 2
}

func (s *selector) require(prefix byte, name []byte, specificity int) {
	s.specificity += specificity
	s.named = s.named || prefix != TagName
	// The newest key goes first: classes follow the tag, and are the rarer key to index by.
	keys := &s.compounds[len(s.compounds)-1].keys
	s.inexact = s.inexact || keys[2] != 0
	*keys = [3]Key{KeyOf(prefix, name), keys[0], keys[1]}
}
