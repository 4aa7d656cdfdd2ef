// Package trait describes how a message was built: the habits of the program that
// wrote and sent it, which outlast a campaign's wording and domains.
//
// A message has the same traits live as in a mailbox, so nothing that the receiving side
// adds or rewrites is a trait. Samples keep their hashes, in the order of the table,
// which is part of the stored format: a new trait goes at its end.
package trait

import (
	"github.com/sought-milter/sought-milter/internal/evidence/gram"
	"github.com/sought-milter/sought-milter/internal/evidence/token"
	"github.com/sought-milter/sought-milter/render"
)

// table has each trait with the words that introduce its value to people.
var table = [...]struct {
	name string
	of   func(*source) string
}{
	{"Message-ID shaped", func(s *source) string { return shape(s.messageID, false) }},
	{"Message-ID of lengths", func(s *source) string { return shape(s.messageID, true) }},
	messageIDHost: {"Message-ID host", func(s *source) string { return s.relation(s.messageIDHost) }},
	signature:     {"DKIM tags", (*source).signatureTags},
	{"DKIM h=", func(s *source) string { return withoutBlanks(s.signatureTag("h")) }},
	{"DKIM s=", func(s *source) string { return s.signatureTag("s") }},
	thirdParty: {"also signed by", func(s *source) string { return s.thirdParty }},
	{"fields in the order", func(s *source) string { return s.order }},
	{"further fields", func(s *source) string { return s.furtherFields }},
	{"mailer", (*source).mailer},
	{"From written as", func(s *source) string { return addressForm(s.Header.Get("From")) }},
	{"To written as", func(s *source) string { return addressForm(s.Header.Get("To")) }},
	{"Date shaped", (*source).dateShape},
	{"Reply-To", (*source).replyTo},
	{"List-Unsubscribe", (*source).unsubscribe},
	{"envelope sender shaped", (*source).envelopeShape},
	envelopeHost: {"envelope domain", func(s *source) string { return s.relation(domainOf(s.envelope)) }},
	{"boundary shaped", (*source).boundaryShape},
	{"MIME parts", (*source).parts},
	{"HTML opens", func(s *source) string { return firstTags(s.Outline.HTMLStart) }},
	{"HTML ends", func(s *source) string { return lastTags(s.Outline.HTMLEnd) }},
	{"first link to", func(s *source) string { return s.relation(s.linkHost) }},
	{"first link shaped", func(s *source) string { return shape(s.linkPath, false) }},
	{"From ends in", (*source).ending},
	{"From shaped", (*source).fromShape},
	{"Subject encoded as", func(s *source) string { return encodingOf(s.Header.Get("Subject")) }},
}

// The places of the traits that name a mailing service.
const messageIDHost, signature, thirdParty, envelopeHost = 2, 3, 6, 16

// Count is the number of traits.
const Count = len(table)

// Values are the traits of one message, in words. One that it lacks is "".
type Values [Count]string

// Hashes are Values as they are stored and compared. In a part of a message's traits, the rest are 0.
type Hashes [Count]uint32

// maxValue bounds a value, in bytes.
const maxValue = 200

// Of returns the traits of a message.
func Of(m *render.Message) (v Values) {
	s := newSource(m)
	for i := range table {
		v[i] = gram.Cut(table[i].of(s), maxValue)
	}
	return v
}

// Hashes returns the hashes of v. None is 0.
func (v *Values) Hashes() (h Hashes) {
	for i, value := range v {
		h[i] = max(token.Hash(table[i].name, value), 1)
	}
	return h
}

var absent = new(Values).Hashes()

// IsAbsent reports whether the ith trait is only that the message lacks something.
func (h *Hashes) IsAbsent(i int) bool { return h[i] == absent[i] }

// Common returns the traits that are in both.
func (h *Hashes) Common(other *Hashes) (common Hashes) {
	for i, hash := range h {
		if hash == other[i] {
			common[i] = hash
		}
	}
	return common
}

// Len returns the number of traits in h.
func (h *Hashes) Len() int { return h.CountCommon(h) }

// Present returns the number of traits in h that are more than the lack of something.
func (h *Hashes) Present() int { return h.Len() - h.CountCommon(&absent) }

// CountCommon returns the Len of Common.
func (h *Hashes) CountCommon(other *Hashes) (n int) {
	for i, hash := range h {
		if hash == other[i] && hash != 0 {
			n++
		}
	}
	return n
}

// LacksFewer reports whether h lacks fewer than n of the other traits.
func (h *Hashes) LacksFewer(other *Hashes, n int) bool {
	for i := 0; i < Count && n > 0; i++ {
		if other[i] != 0 && other[i] != h[i] {
			n--
		}
	}
	return n > 0
}

// UsesService reports whether another firm's service has signed or sent the message.
// Such a service builds the mail of all its customers alike.
func (v *Values) UsesService() bool {
	foreign := func(i int) bool { return v[i] != "" && !isOwn(v[i]) && v[i] != noDomain }
	return v[thirdParty] != "" || foreign(messageIDHost) || foreign(envelopeHost)
}

// NamesService reports whether any of the traits is one by which a mailing service shows.
func (h *Hashes) NamesService() bool {
	return h[messageIDHost]|h[signature]|h[thirdParty]|h[envelopeHost] != 0
}

// HasEnvelopeDomain reports whether one of the traits says where bounces go.
func (h *Hashes) HasEnvelopeDomain() bool { return h[envelopeHost] != 0 }

// LacksSignature reports whether one of the traits is that there is no DKIM signature.
func (h *Hashes) LacksSignature() bool { return h.IsAbsent(signature) }

// Describe returns the ith trait in words that can be checked against the message's source.
func (v *Values) Describe(i int) string {
	if v[i] == "" {
		return table[i].name + ": none"
	}
	return table[i].name + ": " + v[i]
}
