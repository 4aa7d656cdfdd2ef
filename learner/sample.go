package learner

import (
	"crypto/sha256"
	"encoding/binary"
	"slices"
	"strings"

	"github.com/sought-milter/sought-milter/internal/base/address"
	"github.com/sought-milter/sought-milter/internal/evidence/gram"
	"github.com/sought-milter/sought-milter/internal/evidence/label"
	"github.com/sought-milter/sought-milter/internal/evidence/mark"
	"github.com/sought-milter/sought-milter/internal/evidence/reading"
	"github.com/sought-milter/sought-milter/internal/evidence/token"
	"github.com/sought-milter/sought-milter/internal/mail/auth"
	"github.com/sought-milter/sought-milter/internal/mail/guard"
	"github.com/sought-milter/sought-milter/internal/mail/original"
	"github.com/sought-milter/sought-milter/internal/store"
	"github.com/sought-milter/sought-milter/render"
)

// A Sample is a message made ready to be learned. Making one is most of the work
// of learning and takes no lock, so callers may do it in parallel.
type Sample struct {
	record   store.Record
	markedID store.ID // see MarkedAs
	storedID store.ID // see StoredID
	reporter uint64   // see ReportedBy

	// earlierID is the ID that the message had before it was given a Message-ID,
	// as an MTA may do between the milter and the mailbox.
	earlierID store.ID
	message   *render.Message
	hashes    hashes
	sender    mark.Sender
}

// ID returns the sample's name, which is the same for every copy of a message.
func (s *Sample) ID() store.ID { return s.record.ID }

// StoredID returns the ID under which Infer has met the message. That is an earlier
// one if it was learned before it was given a Message-ID.
func (s *Sample) StoredID() store.ID { return s.storedID }

// ReportedBy says who has reported a spam sample, so that it can be erased on their request, and returns s.
func (s *Sample) ReportedBy(address string) *Sample {
	if s.record.Kind == store.Spam && address != "" {
		s.reporter = label.Reporter(address)
	}
	return s
}

func (s *Sample) provenance(authority label.Authority) label.Provenance {
	return label.Provenance{Authority: authority, User: s.reporter, Verified: hashesOf(s.record.Tokens).verified}
}

func newSample(m *render.Message, kind store.Kind, origin string) *Sample {
	text := sha256.Sum256([]byte(m.Text))
	return &Sample{
		record: store.Record{
			ID:     identify(m, text, strings.TrimSpace(m.Header.Get("Message-ID"))),
			Kind:   kind,
			Origin: origin,
		},
		earlierID: identify(m, text, ""),
		message:   m,
	}
}

// MarkedAs says that s was taken out of a message that another filter had marked,
// and returns s. Earlier releases learned such mail whole, under another ID.
func (s *Sample) MarkedAs(marked *render.Message) *Sample {
	if id := newSample(marked, s.record.Kind, "").ID(); id != s.ID() {
		s.markedID = id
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
	// FreeProviders is the setting senders.free_providers.
	FreeProviders []string
	// Limits are those for rendering, where a Sampler is given a message as bytes.
	Limits render.Limits
}

// describe gives s its hashes, taking its message for stored mail.
func (sp *Sampler) describe(s *Sample, r *reading.Reading) {
	m, t := s.message, &s.hashes
	t.words, t.header = slices.Clone(r.Tokens().Words()), r.Tokens().AppendHeader(nil)
	bare := s.record.Kind == store.Spam && mark.IsBare(r.Text().Words)
	for _, found := range r.Marks() {
		switch {
		case found.Kind == mark.Ending && s.record.Kind == store.Spam: // see Authenticate
		case bare && found.Kind.In(mark.Payload):
			t.marks = append(t.marks, found.Hash, mark.Bare(found.Hash))
		default:
			t.marks = append(t.marks, found.Hash)
		}
	}
	form := r.Form()
	t.coverage = gram.Unique([]uint32{
		form.Hash(),
		form.Unsigned().Hash(),
		token.ListHash(token.List(m)),
		token.ListHostHash(token.List(m)),
		token.Sender(m.From),
	})
	t.words, t.header, t.marks = gram.Unique(t.words), gram.Unique(t.header), gram.Unique(t.marks)

	values := *r.Traits()
	t.traits = new(values.Hashes())
	if s.record.Kind == store.Spam {
		for i := range values {
			values[i] = sp.Traps.Mask(values[i], nil)
		}
		t.traitValues = packValues(&values)
		t.marks = gram.Unique(append(t.marks, mark.QuotingOf(m).Quotes...))
	}

	s.sender = mark.SenderOf(m, auth.None, sp.FreeProviders)
	t.sender, t.address = mark.OfSender(s.sender.Name), mark.OfAddress(m.From)
	t.addressToken, t.onList = token.Sender(m.From), token.List(m) != ""
	s.Authenticate(auth.Stored(m))
}

// Authenticate says what is known of the sender of live mail, whose own header is
// not to be believed.
func (s *Sample) Authenticate(proof auth.Proof) {
	t := s.hashes
	s.sender.Proof, t.marks = proof, slices.Clip(t.marks)
	t.class = mark.ClassOf(s.message, s.sender).Hash()
	switch {
	case s.record.Origin == label.FromOutbound:
		t.class = noClass
	case proof == auth.Verified:
		t.verified = true
		if ending, ok := mark.OfEnding(s.message.From); ok && s.record.Kind == store.Spam {
			t.marks = append(t.marks, ending)
		}
	}
	s.record.Tokens = t.encode()
}

// Ham makes a sample that holds hashes only. origin says how it came, for people.
func (sp *Sampler) Ham(m *render.Message, origin string) *Sample {
	r := reading.Of(m)
	defer r.Release()
	return sp.HamOf(r, origin)
}

// HamOf is Ham for a caller that has read the message already. Only this module can make a Reading.
func (sp *Sampler) HamOf(r *reading.Reading, origin string) *Sample {
	return sp.ham(newSample(r.Message, store.Ham, origin), r)
}

// OwnWords is Ham without what the writer only quotes or forwards. That a user keeps
// or sends a message says nothing of those.
func (sp *Sampler) OwnWords(m *render.Message, origin string) *Sample {
	s := newSample(m, store.Ham, origin)
	s.message = original.OwnWords(m)
	r := reading.Of(s.message)
	defer r.Release()
	return sp.ham(s, r)
}

func (sp *Sampler) ham(s *Sample, r *reading.Reading) *Sample {
	s.record.Grams = gram.Distinct(r.Text().Words)
	sp.describe(s, r)
	return s
}

// Spam makes a sample whose source is its From address. The recipients, and
// those that its header names, are masked along with the traps.
func (sp *Sampler) Spam(m *render.Message, origin string, recipients []string) *Sample {
	text := sp.spamText(m, recipients)
	s, r := newSample(m, store.Spam, origin), reading.WithText(m, text)
	defer r.Release()
	s.record.Text = text
	s.record.Source = sp.Traps.Mask(m.From, recipients)
	sp.describe(s, r)
	return s
}

func (sp *Sampler) spamText(m *render.Message, recipients []string) string {
	if isInvitation(m) {
		m = &render.Message{Subject: m.Subject, Extra: m.Extra, Header: m.Header}
	}
	// Masking comes before the last cut, which could leave half an address.
	const slack = 4 << 10
	text := sp.Traps.Mask(gram.Cut(gram.Join(m), gram.MaxSample+slack), append(guard.Addressees(m), recipients...))
	return strings.Clone(gram.Cut(text, gram.MaxSample))
}

// isInvitation reports whether a calendar service wrote the body of m. It is the
// event's own text once more, amid the small print that every real invitation has.
func isInvitation(m *render.Message) bool {
	return m.Extra != "" && slices.ContainsFunc(m.Parts, func(p render.Part) bool { return p.Type == "text/calendar" })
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
