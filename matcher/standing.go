package matcher

import (
	"github.com/sought-milter/sought-milter/internal/evidence/mark"
	"github.com/sought-milter/sought-milter/internal/evidence/senderlist"
	"github.com/sought-milter/sought-milter/internal/evidence/token"
	"github.com/sought-milter/sought-milter/internal/evidence/verdict"
	"github.com/sought-milter/sought-milter/internal/mail/auth"
	"github.com/sought-milter/sought-milter/render"
)

// standing says who a sender is to this site. Only a verified signature earns
// trust; one that could not be checked earns the caution of Signed and no more.
func (m *Matcher) standing(from mark.Sender, address string) verdict.Sender {
	s := verdict.Sender{Name: from.Name, Standing: verdict.Unproven, Unchecked: from.Proof == auth.Unchecked}
	if from.Proof == auth.None {
		return s
	}
	samples := m.index.Sender(from.Name, address)
	s.Spam, s.Ham = samples.Spam, samples.Ham
	switch {
	case from.Proof == auth.Verified && samples.Ham > 0 && samples.Spam == 0:
		s.Standing = verdict.Known
	case from.Free:
	case samples.Ham == 0 && samples.Spam > 0 && !m.isSpared(from) && m.sharesBlame(from, address, samples.Spam):
		s.Standing = verdict.Trapped
	default:
		s.Standing = verdict.Signed
	}
	return s
}

// isSpared reports whether any ham, signed or not, bears the sender's name.
func (m *Matcher) isSpared(from mark.Sender) bool {
	return m.index.Marks.Get(mark.Spared(mark.OfSender(from.Name))).Ham > 0
}

// sharesBlame reports whether a domain's spam says anything of one of its addresses. A platform
// is many senders, of which phishers can use a few. A spammer keeps making new addresses.
func (m *Matcher) sharesBlame(from mark.Sender, address string, spam int) bool {
	const several, many = 3, 8
	addresses := m.index.Marks.Get(mark.AddressesOf(mark.OfSender(from.Name))).Spam
	return m.index.Marks.Get(mark.OfAddress(address)).Spam > 0 || addresses >= many ||
		addresses >= several && 2*addresses > spam
}

// isImpersonated reports whether spam from others links to a verified sender that has sent
// none. Phishers copy a firm's notice with its small print and its links.
func (m *Matcher) isImpersonated(from mark.Sender, s verdict.Sender) bool {
	return from.Proof == auth.Verified && s.Standing == verdict.Signed && s.Spam == 0 &&
		m.index.Marks.Get(mark.OfLinkDomain(from.Name)).Spam > 0
}

// obeyLists overrules the evidence if the admin has allowed or blocked the sender.
func (m *Matcher) obeyLists(msg *render.Message, proof auth.Proof, v *verdict.Verdict) {
	envelope, _ := msg.EnvelopeSender()
	switch e := m.index.Listed.Decide(msg.From, proof == auth.Verified, envelope); e.List {
	case senderlist.Allow:
		v.Allow(e.Entry)
	case senderlist.Block:
		v.Block(e.Entry, m.settings.Spam)
	}
	if proof == auth.Unchecked && v.Label.Tagged() {
		allowed := m.index.Listed.Find(msg.From).List == senderlist.Allow
		v.InDoubt = v.InDoubt || allowed && m.senders.VerifyDKIM
		v.Unverified = allowed || v.Sender.Ham > 0 && v.Cause != verdict.ByBlocked
	}
}

// A Past is what the samples say of an address or an @domain.
type Past struct {
	Free          bool // anyone can get an address there
	Authenticated int  // samples that bear its verified signature
	Samples       int  // those from that very address, signed or not
}

// PastOf returns the past of an address or an @domain.
func (m *Matcher) PastOf(address string) Past {
	name, free := auth.Sender(address, m.senders.FreeProviders)
	signed, all := m.index.Sender(name, ""), m.index.Tokens.Get(token.Sender(address))
	return Past{free, signed.Ham + signed.Spam, all.Ham + all.Spam}
}
