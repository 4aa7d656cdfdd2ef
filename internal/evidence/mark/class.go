package mark

import (
	"math"

	"github.com/sought-milter/sought-milter/internal/evidence/model"
	"github.com/sought-milter/sought-milter/internal/evidence/token"
	"github.com/sought-milter/sought-milter/render"
)

// A Class is a kind of mail in which the model has a record of its own. That of a
// mailing list is its name after a space.
type Class string

// The classes of mail that came through no list.
const (
	UnprovenPlain Class = "unproven plain mail"
	UnprovenHTML  Class = "unproven HTML mail"
	Signed        Class = "signed mail"
)

// SomeList stands for a mailing list of which only the hash is known.
const SomeList Class = " "

// ClassOf returns the class of m.
func ClassOf(m *render.Message, from Sender) Class {
	switch list := token.List(m); {
	case list != "":
		return Class(" " + list)
	case from.Signed():
		return Signed
	case m.HTML:
		return UnprovenHTML
	default:
		return UnprovenPlain
	}
}

// IsList reports whether c is a mailing list.
func (c Class) IsList() bool { return c[0] == ' ' }

func (c Class) String() string {
	switch {
	case c == SomeList:
		return "a list whose name shows after its next message"
	case c.IsList():
		return "the list" + Mark{Text: string(c)}.Quote()
	default:
		return string(c)
	}
}

// Hash returns the class as samples store it, where 0 and 1 mean none. It is also
// the mark whose ban keeps the model from tagging by itself there.
func (c Class) Hash() uint32 { return max(token.Hash("class", string(c)), 2) }

// ID returns the name of the model in this class.
func (c Class) ID() string { return ModelID(c.Hash()) }

// Needs returns how many senders' ham it takes for the model to tag alone in the
// class, or 0 if it never may. Signed mail is too varied: on a record of a hundred
// senders, the model still takes several strangers in a hundred for spam.
func (c Class) Needs() int {
	switch {
	case c == Signed:
		return 0
	case c.IsList():
		return 30 // a list keeps to its subject
	default:
		return 100
	}
}

// Bar returns the rating above which the model tags alone, if its record allows that.
func (c Class) Bar(r model.Record) (bar float64, trusted bool) {
	if c.Needs() == 0 || r.Senders < c.Needs() {
		return 0, false
	}
	margin := 0.4
	if c.IsList() && r.Senders >= 100 {
		margin = 0.1
	}
	return math.Ceil(max(r.Highest+margin, 0.8)*100) / 100, true
}
