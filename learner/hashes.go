package learner

import (
	"encoding/binary"
	"slices"
	"strings"

	"github.com/sought-milter/sought-milter/internal/evidence/gram"
	"github.com/sought-milter/sought-milter/internal/evidence/index"
	"github.com/sought-milter/sought-milter/internal/evidence/label"
	"github.com/sought-milter/sought-milter/internal/evidence/mark"
	"github.com/sought-milter/sought-milter/internal/evidence/review"
	"github.com/sought-milter/sought-milter/internal/evidence/token"
	"github.com/sought-milter/sought-milter/internal/evidence/trait"
	"github.com/sought-milter/sought-milter/internal/store"
)

// hashes are those of a sample other than its trigrams. They are stored in
// the record's Tokens, as sections with a gram.None between them. So a host that
// knows no sections can still store, count and pass on the record.
type hashes struct {
	words    []uint32 // tokens of the text; every token of a record without sections
	header   []uint32 // the other tokens
	coverage []uint32 // its form, its list and its From address
	marks    []uint32

	// These are all 0 in a record without sections.
	sender, class         uint32
	address, addressToken uint32 // the From address as a mark and as a token
	verified, onList      bool

	// Earlier releases stored neither. After the count and the hashes of the traits,
	// spam has their values as text, four bytes to a number, so that a kit can be put in words.
	traits      *trait.Hashes
	traitValues []uint32
}

// noClass is the class of mail that says nothing of the mail that comes in.
const noClass = 1

// The bits of the hash that follows addressToken.
const (
	isVerified = 1 << iota
	isOnList
	always // so that it is never gram.None
)

func (t hashes) encode() []uint32 {
	none, flags := []uint32{gram.None}, uint32(always)
	if t.verified {
		flags |= isVerified
	}
	if t.onList {
		flags |= isOnList
	}
	tokens := slices.Concat(
		t.words,
		none,
		t.header,
		none,
		t.coverage,
		none,
		t.marks,
		none,
		[]uint32{t.sender, t.class, t.address, t.addressToken, flags},
	)
	if t.traits == nil {
		return tokens
	}
	return slices.Concat(tokens, []uint32{uint32(trait.Count)}, t.traits[:], t.traitValues)
}

func packValues(values *trait.Values) (packed []uint32) {
	var text []byte
	for _, value := range values {
		text = append(text, strings.ReplaceAll(value, "\n", " ")+"\n"...)
	}
	text = append(text, "\n\n\n"...) // so that no value is in the bytes that fill no number
	for ; len(text) >= 4; text = text[4:] {
		packed = append(packed, binary.BigEndian.Uint32(text))
	}
	return packed
}

func unpackValues(packed []uint32) (values trait.Values) {
	text, _ := binary.Append(nil, binary.BigEndian, packed) // it fails only for other types
	copy(values[:], strings.Split(string(text), "\n"))
	return values
}

func hashesOf(tokens []uint32) (t hashes) {
	for _, section := range []*[]uint32{&t.words, &t.header, &t.coverage, &t.marks} {
		end := slices.Index(tokens, gram.None)
		if end < 0 {
			*section = tokens
			return t
		}
		*section, tokens = tokens[:end], tokens[end+1:]
	}
	if len(tokens) >= 5 {
		t.sender, t.class, t.address, t.addressToken = tokens[0], tokens[1], tokens[2], tokens[3]
		t.verified, t.onList = tokens[4]&isVerified != 0, tokens[4]&isOnList != 0
	}
	if len(tokens) > 5 && int(tokens[5]) <= len(tokens)-6 {
		t.traits, t.traitValues = new(trait.Hashes), tokens[6+tokens[5]:]
		copy(t.traits[:], tokens[6:6+tokens[5]])
	}
	return t
}

// sectioned reports whether the record was made with marks and a sender.
func (t hashes) sectioned() bool { return t.class != 0 }

// appendCounted appends the tokens that the statistics count.
func (t hashes) appendCounted(tokens []uint32) []uint32 {
	return append(append(append(tokens, t.words...), t.header...), t.coverage...)
}

// payload sums up the files and pictures of a bare spam sample.
func (t hashes) payload() (sum uint64) {
	for _, hash := range t.marks {
		if slices.Contains(t.marks, mark.Bare(hash)) {
			sum += scatter(uint64(hash))
		}
	}
	return sum
}

// senderFor returns who a review takes the sample to be from.
func (t hashes) senderFor(p label.Provenance) review.Sender {
	if t.verified || p.Verified {
		return review.Sender(t.sender)
	}
	return review.Sender(t.address)
}

// current reports whether the record has all that this release stores.
func (t hashes) current() bool { return t.traits != nil }

// A counter counts the hashes of records, reusing its memory.
type counter struct{ tokens []uint32 }

// count adds a record's hashes to an index, or with by = -1 takes them out.
func (c *counter) count(ix *index.Index, r entry, by int) {
	t := hashesOf(r.Tokens)
	c.tokens = t.appendCounted(c.tokens[:0])
	var sender []uint32
	if t.verified {
		sender = []uint32{t.sender}
	}
	switch r.Kind {
	case store.Spam:
		ix.Tokens.Add(c.tokens, index.Tally{Spam: by})
		if !r.Mixed { // it may be a reply to all
			ix.Marks.AddSpam(t.marks, token.Hash("source", r.Source), by)
			ix.Marks.AddSpam(sender, binary.BigEndian.Uint32(r.ID[:]), by) // every sample counts against its sender
			if t.verified {
				ix.Marks.AddSpam([]uint32{mark.AddressesOf(t.sender)}, t.address, by)
			}
		}
	case store.Ham:
		ix.Tokens.Add(c.tokens, index.Tally{Ham: by})
		if r.WordingOnly { // it still counts among the ham that has had its say on marks and kits
			t.marks = nil
			if t.traits != nil {
				t.traits = new(trait.Hashes)
			}
		}
		if t.sectioned() {
			ix.Marks.AddHam(slices.Concat(sender, t.marks, []uint32{mark.Spared(t.sender)}), by)
		}
		if t.traits != nil {
			ix.Builds.AddSample(t.traits, by)
		}
	case store.Ban:
		ix.Marks.Ban(t.marks, by)
		if t.traits != nil {
			ix.Builds.AddBan(t.traits, by)
		}
	}
}
