package learner

import (
	"slices"
	"time"

	"github.com/sought-milter/sought-milter/internal/evidence/gram"
	"github.com/sought-milter/sought-milter/internal/evidence/verdict"
	"github.com/sought-milter/sought-milter/internal/mail/auth"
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

// Learn stores samples that a person has labelled, in one durable write. Spam
// that looks like a bounce or an auto-reply is refused unless force is set.
func (l *Learner) Learn(samples []*Sample, force bool) ([]Outcome, error) {
	outcomes := pipeline.Each(samples, func(s *Sample) (o Outcome) {
		if !force {
			o.Refused = s.automatic()
		}
		if s.record.Kind == store.Ham && l.index.Tokens.Samples().Spam > 0 {
			o.Disarmed = l.Matcher().Contradicted(s.message)
		}
		return o
	})

	l.mu.Lock()
	defer l.mu.Unlock()
	b, now := l.newBatch(), l.now()
	for i, s := range samples {
		if outcomes[i].Refused != "" {
			continue
		}
		old, err := b.find(s)
		if err != nil {
			return nil, err
		}
		known := old != nil && old.Kind != store.Forgotten
		switch {
		case !known && s.record.Kind == store.Forgotten:
			outcomes[i].Refused = Unknown
		case known && old.Kind == s.record.Kind && !old.Mixed && old.Origin != inferred:
			outcomes[i] = Outcome{Duplicate: true}
			l.reaffirm(b, old, s, now)
		default:
			next := s.record
			if next.Time = now; old != nil {
				next.ID = old.ID
			}
			outcomes[i].Replaced = known && old.Kind != next.Kind
			b.decide(old, &next, now)
		}
	}
	return outcomes, l.commit(b.changes, true)
}

// reaffirm notes that a person has given a sample the label that it has. That beats
// an inferred label, and one given earlier on a host that is out of reach just now.
// A sample from before there were marks gains them.
func (l *Learner) reaffirm(b *batch, old *store.Record, s *Sample, now time.Time) {
	next, unmarked := *old, !traitsOf(old.Tokens).sectioned()
	if unmarked {
		next.Grams, next.Tokens = s.record.Grams, s.record.Tokens
	}
	if unmarked || !outright(old) || l.live.Load().config.Cluster.URL != "" {
		b.decide(old, &next, now)
	}
}

// Knows reports whether authenticated ham has come from a sender, as auth.Sender names it.
func (l *Learner) Knows(sender string) bool { return l.index.Sender(sender, "").Ham > 0 }

// find returns the record of the message that s was made from, if there is one.
func (b *batch) find(s *Sample) (*store.Record, error) {
	old, err := b.get(s.record.ID)
	if old == nil && err == nil && s.markedID != (store.ID{}) {
		old, err = b.get(s.markedID)
	}
	if old != nil || err != nil || s.earlierID == s.record.ID {
		return old, err
	}
	return b.get(s.earlierID)
}

// A Hit is how a message reached a trap.
type Hit struct {
	Source  string // the client's network
	Mixed   bool   // it also went to real people
	Vouched bool   // its sender is authenticated
}

const (
	// maxCopies is how many trap samples may have the very same words. Beyond a
	// few witnesses, copies only push other campaigns out of the window. One source
	// may send half of them, which leaves room for the second that a rule needs.
	maxCopies = 10

	// sourceShare is the part of the window that one source may fill: 1 in 20.
	sourceShare = 20
)

// Trap stores a message that reached a trap as spam, unless a guard refuses it
// or holds it for review. It never overrules a person's label.
func (l *Learner) Trap(s *Sample, hit Hit) (Outcome, error) {
	if why := s.automatic(); why != "" {
		return Outcome{Refused: why}, nil
	}
	if s.Authenticate(auth.None); hit.Vouched {
		s.Authenticate(auth.Verified)
	}
	next := s.record
	next.Origin, next.Source, next.Mixed, next.Stamp = fromTrap, hit.Source, hit.Mixed, 1
	words := gram.Split(next.Text).Words
	all, ofSource := copiesOf(&next, words)

	l.mu.Lock()
	defer l.mu.Unlock()
	next.Time = l.now()
	old, err := l.newBatch().find(s)
	switch {
	case err != nil:
		return Outcome{}, err
	case old != nil && old.Kind == store.Ham:
		return Outcome{Refused: "verified-ham"}, nil
	case old != nil && old.Kind == store.Forgotten:
		next.ID, next.Stamp = old.ID, old.Stamp+1
	case old != nil && old.Kind == store.Spam && old.Mixed && !hit.Mixed:
		next.ID, next.Stamp = old.ID, old.Stamp // this copy can echo
	case old != nil:
		return Outcome{Duplicate: true}, nil
	}

	var outcome Outcome
	switch {
	case hit.Vouched && l.index.Sender(s.sender.Name, s.message.From).Ham > 0:
		next.Kind, next.Note, outcome.Refused = store.Held, "verified ham has come from "+s.sender.Name, "held"
	case l.overQuota(next.Source, next.Time):
		return Outcome{Refused: "source-quota"}, nil
	case (len(words) > 0 || len(s.message.Marks) > 0) && (l.copies[all] >= maxCopies || l.copies[ofSource] >= maxCopies/2):
		return Outcome{Refused: "enough-copies"}, nil
	}
	return outcome, l.commit([]change{{old, &next}}, true)
}

// overQuota reports whether a source has sent its share, today or in all.
func (l *Learner) overQuota(source string, now time.Time) bool {
	cfg, arrivals := l.live.Load().config, l.trapped[source]
	if len(arrivals) >= max(cfg.Samples.MaxSpam/sourceShare, min(cfg.Traps.SourceDaily, cfg.Samples.MaxSpam/2), 1) {
		return true
	}
	today := slices.DeleteFunc(slices.Clone(arrivals), func(t time.Time) bool { return now.Sub(t).Abs() >= 24*time.Hour })
	return len(today) >= cfg.Traps.SourceDaily
}
