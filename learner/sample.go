package learner

import (
	"crypto/sha256"
	"encoding/binary"
	"slices"
	"strings"
	"sync"

	"github.com/sought-milter/sought-milter/internal/base/address"
	"github.com/sought-milter/sought-milter/internal/evidence/gram"
	"github.com/sought-milter/sought-milter/internal/evidence/token"
	"github.com/sought-milter/sought-milter/internal/mail/guard"
	"github.com/sought-milter/sought-milter/internal/store"
	"github.com/sought-milter/sought-milter/render"
)

// fromTrap is the origin of the samples that no person has vouched for.
const fromTrap = "trap"

// A Sample is a message made ready to be learned. Making one is most of the work
// of learning and takes no lock, so callers may do it in parallel.
type Sample struct {
	record   store.Record
	markedID store.ID // see MarkedAs

	// earlierID is the ID that the message had before it was given a Message-ID,
	// as an MTA may do between the milter and the mailbox.
	earlierID store.ID
	message   *render.Message
}

// ID returns the sample's name, which is the same for every copy of a message.
func (s *Sample) ID() store.ID { return s.record.ID }

func newSample(m *render.Message, kind store.Kind, origin string) *Sample {
	text := sha256.Sum256([]byte(m.Text))
	return &Sample{
		record:    store.Record{ID: identify(m, text, strings.TrimSpace(m.Header.Get("Message-ID"))), Kind: kind, Origin: origin},
		earlierID: identify(m, text, ""),
		message:   m,
	}
}

// MarkedAs says that s was taken out of a message that another filter had marked,
// and returns s. Earlier releases learned such mail whole, under another ID.
func (s *Sample) MarkedAs(marked *render.Message) *Sample {
	if marked != s.message {
		s.markedID = newSample(marked, s.record.Kind, "").ID()
	}
	return s
}

// identify hashes only what delivery leaves alone: not added header fields,
// line endings or the transfer encoding.
func identify(m *render.Message, text [sha256.Size]byte, messageID string) store.ID {
	buf := slices.Clone(text[:])
	for _, s := range []string{messageID, m.From, m.Subject} {
		buf = append(binary.AppendUvarint(buf, uint64(len(s))), s...)
	}
	sum := sha256.Sum256(buf)
	return store.ID(sum[:len(store.ID{})])
}

// A Sampler makes samples. It is safe for concurrent use.
type Sampler struct {
	// Traps are masked in spam before any of it is stored.
	Traps *address.Set

	scratch sync.Pool
}

type scratch struct {
	text   gram.Text
	tokens token.Lister
	hashes []uint32
}

func (sp *Sampler) split(text string) *scratch {
	s, ok := sp.scratch.Get().(*scratch)
	if !ok {
		s = new(scratch)
	}
	s.text.Reset(text)
	return s
}

// tokenHashes returns the message's tokens, and those that record what kinds of
// mail the samples cover.
func (s *scratch) tokenHashes(m *render.Message) []uint32 {
	tokens, form := s.tokens.List(m, &s.text), token.FormOf(m)
	hashes := make([]uint32, 0, len(tokens)+4)
	hashes = append(hashes, form.Hash(), form.Unsigned().Hash(), token.ListHash(token.List(m)), token.Sender(m.From))
	for _, t := range tokens {
		hashes = append(hashes, t.Hash)
	}
	return gram.Unique(hashes)
}

// Ham makes a sample that holds hashes only. origin says how it came, for people.
func (sp *Sampler) Ham(m *render.Message, origin string) *Sample {
	s, work := newSample(m, store.Ham, origin), sp.split(gram.Join(m))
	defer sp.scratch.Put(work)
	s.record.Grams = gram.Distinct(work.text.Words)
	s.record.Tokens = work.tokenHashes(m)
	return s
}

// Spam makes a sample whose source is its From address. The recipients, and
// those that its header names, are masked along with the traps.
func (sp *Sampler) Spam(m *render.Message, origin string, recipients []string) *Sample {
	text := sp.spamText(m, recipients)
	s, work := newSample(m, store.Spam, origin), sp.split(text)
	defer sp.scratch.Put(work)
	s.record.Text = text
	s.record.Source = sp.Traps.Mask(m.From, recipients)
	s.record.Tokens = work.tokenHashes(m)
	return s
}

func (sp *Sampler) spamText(m *render.Message, recipients []string) string {
	// Masking comes before the last cut, which could leave half an address.
	const slack = 4 << 10
	text := sp.Traps.Mask(gram.Cut(gram.Join(m), gram.MaxSample+slack), append(guard.Addressees(m), recipients...))
	return strings.Clone(gram.Cut(text, gram.MaxSample))
}

// Forget makes a sample that takes back whatever the message taught.
func (sp *Sampler) Forget(m *render.Message) *Sample { return newSample(m, store.Forgotten, "") }

// automatic returns why a spam sample is really a bounce or the like, if it is.
// Learned, such mail would condemn the real bounces that users need to see.
func (s *Sample) automatic() string {
	if s.record.Kind != store.Spam {
		return ""
	}
	return guard.Automatic(s.message)
}
