package learner

import (
	"slices"

	"github.com/sought-milter/sought-milter/internal/evidence/token"
	"github.com/sought-milter/sought-milter/internal/store"
)

// This file bounds what inferred samples can do for and against one sender.

// senderShare is the part of a window that inferred samples from one address may fill: 1 in 10.
const senderShare = 10

type senderKey struct {
	address string
	kind    store.Kind
}

func (p *poll) samplesFrom(sender senderKey) int {
	n := p.senders[sender]
	tokens := []uint32{token.Sender(sender.address), bystander(sender.address)}
	for _, tally := range p.ledger.index.Tokens.AppendAll(nil, tokens) {
		if sender.kind == store.Ham {
			n += tally.Ham
		} else {
			n += tally.Spam
		}
	}
	return n
}

// bearsOnSender reports whether a sample may change its sender's standing with
// all users. One kept spam must not make a sender known, nor one junked
// newsletter end that.
func (p *poll) bearsOnSender(in Inference, wasHam bool) bool {
	from := in.Sample.message.From
	ham, spam := p.samplesFrom(senderKey{from, store.Ham}), p.samplesFrom(senderKey{from, store.Spam})
	if wasHam {
		ham--
	}
	if in.Sample.record.Kind == store.Spam {
		return spam >= ham
	}
	return in.Act || ham >= 2 && ham > spam
}

// tokens returns the hashes to be stored of a proposal.
func (p *poll) tokens(pr proposal, bearsOnSender bool) []uint32 {
	tokens := pr.Sample.record.Tokens
	if pr.provenance.Form { // its sender, Subject and build are those of every enquiry
		t := hashesOf(tokens)
		return hashes{sender: t.sender, class: t.class, address: t.address, addressToken: t.addressToken}.encode()
	}
	if !bearsOnSender {
		return withoutStanding(tokens, pr.Sample.message.From)
	}
	return tokens
}

// withoutStanding returns a sample's tokens, made to say nothing of its sender's standing.
func withoutStanding(tokens []uint32, address string) []uint32 {
	t := hashesOf(tokens)
	t.verified, t.coverage = false, slices.Clone(t.coverage)
	if i := slices.Index(t.coverage, token.Sender(address)); i >= 0 {
		t.coverage[i] = bystander(address)
	}
	return t.encode()
}

// bystander is the token that counts such samples of an address.
func bystander(address string) uint32 { return token.Hash("bystander", address) }
