// Package mark lists what identifies a message besides its wording: its Subject,
// its sender's name and addresses, where its links lead, its files and its layout.
//
// A mark counts against a message when spam has had it and no ham has. Samples
// keep their marks as hashes, which are part of the stored format.
package mark

import (
	"encoding/binary"
	"slices"
	"strings"

	"github.com/sought-milter/sought-milter/internal/evidence/gram"
	"github.com/sought-milter/sought-milter/internal/evidence/token"
	"github.com/sought-milter/sought-milter/render"
)

// A Mark is one thing that identifies a message.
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

// Append appends the distinct marks of m, in the order of the table of kinds.
func Append(marks []Mark, m *render.Message) []Mark {
	var kind Kind
	add := func(key, text string) {
		hash := hashOf(kind, key)
		if !slices.ContainsFunc(marks, func(old Mark) bool { return old.Hash == hash }) {
			marks = append(marks, Mark{kind, hash, text})
		}
	}
	for _, d := range kinds {
		kind = d.Kind
		d.find(m, add)
	}
	return marks
}

func hashOf(kind Kind, key string) uint32 { return token.Hash(string(kind), key) }

// OfAddress returns the hash of the mark for a From address.
func OfAddress(address string) uint32 { return hashOf(Address, address) }

// OfLinkDomain returns the hash of the mark for a link to a domain.
func OfLinkDomain(domain string) uint32 { return hashOf(Domain, domain) }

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
	if !strings.Contains(address, "@") ||
		strings.Contains(strings.ToLower(m.Header.Get("List-Post")+m.Header.Get("Mailing-List")), address) {
		return ""
	}
	return address
}
