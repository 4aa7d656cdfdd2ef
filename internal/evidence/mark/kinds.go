package mark

import (
	"strconv"

	"github.com/sought-milter/sought-milter/internal/evidence/token"
	"github.com/sought-milter/sought-milter/render"
)

// A Kind says what a Mark is of. Its value is the kind of a verdict's match. It is
// also part of each mark's hash, so a kind that has been released keeps its value.
type Kind string

// The kinds. Each has a row in the table below.
const (
	Subject Kind = "subject"
	Body    Kind = "body" // all of a short text
	Name    Kind = "name"
	Address Kind = "address"
	Domain  Kind = "domain"
	Ending  Kind = "ending" // of the From address, such as .shop

	File   = Kind(render.FileMark)
	Image  = Kind(render.ImageMark)
	Link   = Kind(render.LinkMark) // around a picture
	Layout = Kind(render.LayoutMark)

	StyledSubject Kind = "styled-subject"
	StyledName    Kind = "styled-name"
	LookAlikes    Kind = "look-alikes"
	Impossible    Kind = "impossible-address"
	HiddenText    Kind = "hidden-text"

	TrappedSender Kind = "sender"
)

// A Group is a set of kinds that the grounds for a verdict count together.
type Group uint16

// The groups. A kind may be in several.
const (
	// Each mark of Naming is a separate way in which a message is like spam.
	Naming Group = 1 << iota
	// The marks of Look count as one way together: a mail service gives all of its
	// customers the same links, files and layout, and a phisher copies them as one.
	Look
	// Addresses say where an answer would go.
	Addresses
	// A Payload can be all that a message has to say.
	Payload
	// A Caption is the few words beside a payload.
	Caption
	// A Disguise is a trick whose only use is to get past filters.
	Disguise
	// A Sign suggests a sender who means to use a domain once, such as a cheap domain
	// ending. Unlike small print, it is nothing that phishers copy from honest mail.
	Sign
)

// A Definition is a row of the table of kinds.
type Definition struct {
	Kind   Kind
	Noun   string // what people are told that it is
	Groups Group

	// Sources is how many sources of spam must have had a mark for it to count. It is
	// 0 for a trick that needs no spam sample.
	Sources int

	find finder
}

// A finder calls add for each mark of its kind in m. Marks with the same key are the
// same mark, so one ham that has it ends it for all of them. text is what people are shown.
type finder func(m *render.Message, add func(key, text string))

// kinds is the table of kinds. Learning, judging and explaining all read it.
var kinds = []Definition{
	{Address, "From or Reply-To address", Addresses, 1, findAddresses},
	{Ending, "a domain ending that only spam has used", Sign, 3, findEnding},
	{Subject, "Subject", Naming | Caption, 1, findSubject},
	{Body, "body", Caption, 1, findShortBody},
	{Name, "display name", Naming, 1, findName},
	{File, "file", Look | Payload, 1, rendered(render.FileMark)},
	{Domain, "link domain", Look, 1, findDomains},
	{Layout, "layout", Look, 2, rendered(render.LayoutMark)},
	{Image, "image", Payload, 1, rendered(render.ImageMark)},
	{Link, "link", Payload, 1, rendered(render.LinkMark)},
	{StyledName, "styled letters in the display name", Disguise, 0, findStyledName},
	{StyledSubject, "styled letters in the Subject", Disguise | Sign, 0, findStyledSubject},
	{LookAlikes, "look-alike letters of another alphabet", Disguise, 0, findLookAlikes},
	{Impossible, "a From address that cannot exist", Disguise, 0, findImpossibleAddress},
	{HiddenText, "more hidden text than visible", Sign, 0, findHiddenText},
}

// Definition returns the kind's row. A kind that has none is in no group, and its value is its noun.
func (k Kind) Definition() Definition {
	for _, d := range kinds {
		if d.Kind == k {
			return d
		}
	}
	return Definition{Kind: k, Noun: string(k)}
}

// Trick returns the row of the kind whose one mark has that hash, if it is a kind that needs no spam sample.
func Trick(hash uint32) (Definition, bool) {
	for _, d := range kinds {
		if d.Sources == 0 && hashOf(d.Kind, "") == hash {
			return d, true
		}
	}
	return Definition{}, false
}

// In reports whether k belongs to the group.
func (k Kind) In(g Group) bool { return k.Definition().Groups&g != 0 }

func findAddresses(m *render.Message, add func(key, text string)) {
	for _, address := range [...]string{m.From, replyTo(m)} {
		if address != "" {
			add(address, address)
		}
	}
}

func findEnding(m *render.Message, add func(key, text string)) {
	e := ending(m.From)
	if e != "" {
		add(e, e)
	}
}

func findSubject(m *render.Message, add func(key, text string)) { addFolded(m.Subject, add) }

func findName(m *render.Message, add func(key, text string)) { addFolded(m.FromName, add) }

func findShortBody(m *render.Message, add func(key, text string)) {
	if len(m.Text) <= maxFolded {
		addFolded(m.Text, add)
	}
}

func addFolded(text string, add func(key, text string)) {
	key := folded(text)
	if key != "" {
		add(key, text)
	}
}

func findDomains(m *render.Message, add func(key, text string)) {
	const most = 16 // a message with more is no campaign's
	for _, host := range m.Links[:min(len(m.Links), most)] {
		domain := token.Domain(host)
		if domain != "" {
			add(domain, domain)
		}
	}
}

// rendered finds the marks of a kind that package render has already made.
func rendered(kind render.MarkKind) finder {
	return func(m *render.Message, add func(key, text string)) {
		for _, found := range m.Marks {
			if found.Kind == kind {
				add(strconv.FormatUint(found.Digest, 16), found.Name)
			}
		}
	}
}
