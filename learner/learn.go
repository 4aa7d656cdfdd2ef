package learner

import (
	"github.com/sought-milter/sought-milter/internal/evidence/label"
	"github.com/sought-milter/sought-milter/internal/evidence/verdict"
	"github.com/sought-milter/sought-milter/internal/mail/pipeline"
	"github.com/sought-milter/sought-milter/internal/store"
)

// An Outcome says what became of a sample. The zero Outcome means it was learned.
type Outcome struct {
	Duplicate bool   // it was already so
	Refused   string // why it was not learned: a short fixed word, fit for counting
	Replaced  bool   // it took the place of the other label, or was forgotten

	// Disarmed are the rules and echoes that a ham sample contradicted.
	Disarmed []verdict.Match
}

// Unknown is the reason for not forgetting a message that was never learned.
const Unknown = "unknown"

// Learn stores samples that a person has labelled, in one durable write. Unless force is
// set, it refuses spam that looks like a bounce or an auto-reply, and more near copies of
// one text than a full window has room for.
func (l *Learner) Learn(samples []*Sample, force bool) ([]Outcome, error) {
	outcomes := pipeline.Each(samples, func(s *Sample) (o Outcome) {
		if !force {
			o.Refused = s.automatic()
		}
		if s.record.Kind == store.Ham && l.ledger.index.Tokens.Samples().Spam > 0 {
			o.Disarmed = l.Matcher().Contradicted(s.message)
		}
		return o
	})

	l.mu.Lock()
	defer l.mu.Unlock()
	b, room := l.newBatch(), l.room()
	for i, s := range samples {
		if outcomes[i].Refused != "" {
			continue
		}
		old, err := b.find(s)
		if err != nil {
			return nil, err
		}
		next, p := s.record, s.provenance(label.Person)
		next.Time = b.now
		if next.Origin == label.FromOutbound {
			p.Authority = label.Guess
		}
		conflict := label.Conflict{
			Old: label.ClaimOf(old),
			New: label.Claim{Kind: next.Kind, Authority: p.Authority, Origin: next.Origin},
		}
		switch ruling := label.Resolve(conflict); {
		case ruling == label.Replace && !force && !isSample(old) && room.isFull(next.Kind, len(b.changes)) && !room.admit(&next):
			outcomes[i].Refused = enoughCopies
		case ruling == label.Replace:
			outcomes[i].Replaced = isSample(old) && old.Kind != next.Kind
			b.label(old, next, p)
		case ruling == label.Confirm:
			outcomes[i] = Outcome{Duplicate: true}
			l.confirm(b, old, s, p)
		case ruling == label.Duplicate:
			outcomes[i] = Outcome{Duplicate: true}
		default:
			outcomes[i] = Outcome{Refused: string(ruling)}
		}
	}
	return outcomes, l.commit(b.changes, true)
}

func isSample(r *store.Record) bool { return r != nil && r.Kind != store.Forgotten }

// confirm notes that a person has given a sample the label that it has. That beats what was
// said meanwhile: on a host that is out of reach just now, or by a user who rescued a copy.
// A sample from an earlier release gains the hashes that it lacks.
func (l *Learner) confirm(b *batch, old *store.Record, s *Sample, p label.Provenance) {
	next, outdated := *old, !hashesOf(old.Tokens).current()
	if outdated {
		next.Grams, next.Tokens = s.record.Grams, s.record.Tokens
	}
	cancelled := old.Kind == store.Spam && l.ledger.isMostlyVetoed(l.ledger.spam.words(old.ID))
	if outdated || cancelled || label.Of(old).Authority != label.Person || l.live.Load().config.Cluster.URL != "" {
		p.User, p.Verified = label.Of(old).User, hashesOf(next.Tokens).verified
		b.label(old, next, p)
	}
}

// Knows reports whether authenticated ham has come from a sender, as auth.Sender names it.
func (l *Learner) Knows(sender string) bool { return l.ledger.index.Sender(sender, "").Ham > 0 }
