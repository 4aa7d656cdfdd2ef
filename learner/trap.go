package learner

import (
	"github.com/sought-milter/sought-milter/internal/evidence/gram"
	"github.com/sought-milter/sought-milter/internal/evidence/label"
	"github.com/sought-milter/sought-milter/internal/evidence/review"
	"github.com/sought-milter/sought-milter/internal/mail/auth"
	"github.com/sought-milter/sought-milter/internal/store"
)

// A Hit is how a message reached a trap.
type Hit struct {
	Source  string // the client's network
	Mixed   bool   // it also went to real people
	Vouched bool   // its sender is authenticated
}

// Trap stores a message that reached a trap as spam, unless a guard refuses it
// or holds it for review. It never overrules a person's label.
func (l *Learner) Trap(s *Sample, hit Hit) (Outcome, error) {
	if why := s.automatic(); why != "" {
		return Outcome{Refused: why}, nil
	}
	proof := auth.None
	if hit.Vouched {
		proof = auth.Verified
	}
	s.Authenticate(proof)
	next, p := s.record, s.provenance(label.Evidence)
	next.Origin, next.Source, next.Mixed = label.FromTrap, hit.Source, hit.Mixed
	words := gram.Split(next.Text).Words

	l.mu.Lock()
	defer l.mu.Unlock()
	b, room := l.newBatch(), l.room()
	old, err := b.find(s)
	if err != nil {
		return Outcome{}, err
	}
	conflict := label.Conflict{
		Old: label.ClaimOf(old),
		New: label.Claim{Kind: store.Spam, Authority: p.Authority, Origin: next.Origin, Mixed: hit.Mixed},
	}
	if conflict.Old.Kind == store.Ham {
		conflict.Established = l.ledger.isEstablished(hamOf(old))
	}
	switch ruling := label.Resolve(conflict); ruling {
	case label.Replace:
	case label.Duplicate:
		return Outcome{Duplicate: true}, nil
	default:
		return Outcome{Refused: string(ruling)}, nil
	}

	outcome := Outcome{Replaced: conflict.Old.Kind == store.Ham}
	next.Time = b.now
	switch {
	case hit.Vouched && l.ledger.wantsSender(s, words):
		if isSample(old) {
			return Outcome{Refused: string(label.VerifiedHam)}, nil
		}
		next.Kind, next.Note, outcome.Refused = store.Held, "verified ham has come from "+s.sender.Name, "held"
	case room.overQuota(next.Source, next.Time):
		return Outcome{Refused: "source-quota"}, nil
	case (len(words) > 0 || len(s.message.Marks) > 0) && room.hasExactCopies(&next, words), !room.admit(&next):
		return Outcome{Refused: enoughCopies}, nil
	}
	b.label(old, next, p)
	return outcome, l.commit(b.changes, true)
}

// wantsSender reports whether the authenticated sender of trap mail has sent ham, other than
// copies of this very text that users have merely kept.
func (lg *ledger) wantsSender(s *Sample, words []gram.Word) bool {
	sender, address := review.Sender(s.hashes.sender), review.Sender(s.hashes.address)
	wording, copies, others := setOf(gram.Distinct(words)), 0, 0
	for _, h := range lg.ham {
		switch {
		case h.Sender != sender && h.Address != address:
		case h.Authority == label.Guess && h.Sketch.ShareIn(wording) >= 0.5:
			copies++
		default:
			others++
		}
	}
	hasStanding := lg.index.Sender(s.sender.Name, s.message.From).Ham > 0
	return hasStanding && (others > 0 || copies == 0) ||
		copies+others > 1 && lg.isEstablished(review.Ham{Sender: sender, Address: address})
}

// isEstablished reports whether the site has wanted the mail of this ham's sender for weeks.
func (lg *ledger) isEstablished(h review.Ham) bool {
	related := func(other review.Ham) bool { return other.Sender == h.Sender || other.Address == h.Address }
	return review.Established(lg.ham, related)[h.Sender]
}
