// Package mark lists what identifies a message besides its wording: its Subject,
// its sender's name and addresses, where its links lead, its files and its layout.
//
// A mark counts against a message when spam has had it and no ham has. Samples
// keep their marks as hashes, which are part of the stored format.
package mark

import (
	"encoding/binary"
	"slices"
	"strconv"
	"strings"

	"github.com/sought-milter/sought-milter/internal/evidence/gram"
	"github.com/sought-milter/sought-milter/internal/evidence/token"
	"github.com/sought-milter/sought-milter/render"
)

// A Kind says what a Mark is of. Its value is the kind of a verdict's match.
type Kind string

// The kinds, besides those of package render.
const (
	Subject Kind = "subject"
	Body    Kind = "body"    // all of a short text
	Name    Kind = "name"    // the display name
	Address Kind = "address" // From or Reply-To
	Domain  Kind = "domain"  // of a link
	Ending  Kind = "ending"  // of the From address, such as .shop

	TrappedSender Kind = "sender"

	File   = Kind(render.FileMark)
	Image  = Kind(render.ImageMark)
	Link   = Kind(render.LinkMark)
	Layout = Kind(render.LayoutMark)
)

// A Mark is one trait of a message.
type Mark struct {
	Kind Kind
	Hash uint32
	Text string
}

// Quote returns the start of the mark's text, in a form that keeps no more of the message in memory.
func (m Mark) Quote() string { return strings.Clone(gram.Cut(m.Text, 200)) }

// IsTerse reports whether the mark's text is so short that honest mail has it by
// chance, as it does the Subject "Hola" or the name "Maria".
func (m Mark) IsTerse() bool {
	least := 2 * gram.Full
	if m.Kind == Subject {
		least = 3 * gram.Full
	}
	return size(gram.Split(gram.Cut(m.Text, maxFolded)).Words, least) < least
}

// maxDomains bounds the link domains of a message. One that has more is no campaign's.
const maxDomains = 16

// Append appends the distinct marks of m.
func Append(marks []Mark, m *render.Message) []Mark {
	add := func(kind Kind, key, text string) {
		hash := hashOf(kind, key)
		if key != "" && !slices.ContainsFunc(marks, func(old Mark) bool { return old.Hash == hash }) {
			marks = append(marks, Mark{kind, hash, text})
		}
	}
	add(Address, m.From, m.From)
	reply := replyTo(m)
	add(Address, reply, reply)
	e := ending(m.From)
	add(Ending, e, e)
	add(Subject, folded(m.Subject), m.Subject)
	if len(m.Text) <= maxFolded {
		add(Body, folded(m.Text), m.Text)
	}
	add(Name, folded(m.FromName), m.FromName)
	for _, host := range m.Links[:min(len(m.Links), maxDomains)] {
		domain := token.Domain(host)
		add(Domain, domain, domain)
	}
	for _, found := range m.Marks {
		add(Kind(found.Kind), strconv.FormatUint(found.Digest, 16), found.Name)
	}
	return marks
}

func hashOf(kind Kind, key string) uint32 { return token.Hash(string(kind), key) }

// OfAddress returns the hash of the mark for a From address.
func OfAddress(address string) uint32 { return hashOf(Address, address) }

const maxFolded = 512 // bytes

// folded returns a key that disguise and changing numbers leave alone, or "" for
// text that has no words.
func folded(text string) string {
	var words [32]render.Word
	var key []byte
	wordy := false
	for _, w := range render.AppendWords(words[:0], gram.Cut(text, maxFolded)) {
		key, wordy = binary.LittleEndian.AppendUint32(key, w.Hash), wordy || w.Kind != render.Number
	}
	if !wordy {
		return ""
	}
	return string(key)
}

// replyTo returns the Reply-To address, unless a mailing list has put its own there.
func replyTo(m *render.Message) string {
	value := m.Header.Get("Reply-To")
	if i := strings.LastIndexByte(value, '<'); i >= 0 {
		value = value[i+1:]
	}
	address := strings.ToLower(strings.Trim(gram.Cut(value, 256), "> "))
	if !strings.Contains(address, "@") || strings.Contains(strings.ToLower(m.Header.Get("List-Post")+m.Header.Get("Mailing-List")), address) {
		return ""
	}
	return address
}
