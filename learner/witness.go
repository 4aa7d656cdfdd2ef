package learner

import (
	"slices"
	"strings"
	"sync"

	"github.com/sought-milter/sought-milter/internal/evidence/gram"
	"github.com/sought-milter/sought-milter/internal/evidence/mark"
	"github.com/sought-milter/sought-milter/internal/evidence/pattern"
	"github.com/sought-milter/sought-milter/internal/evidence/verdict"
	"github.com/sought-milter/sought-milter/internal/store"
)

// A gateway's new banner is in all trap mail before it is in any ham, and would
// condemn all outside mail. So wording that known senders bring is taken for the
// site's own, and banned.

// siteOrigin is the origin of those bans.
const siteOrigin = "site"

const (
	// Three senders, since a customer's stolen account is one, and two can quote each other.
	siteWitnesses = 3

	minSiteWords = 5 // a shorter passage never gives a verdict

	maxWitnessed = 50_000 // trigrams; past that, the count starts again
)

// witnesses remembers which known senders have sent each trigram of a passage.
type witnesses struct {
	mu      sync.Mutex
	senders map[uint32][siteWitnesses]uint32
}

// see notes a sender of the words, and returns the stretches that now have all their witnesses.
func (w *witnesses) see(words []gram.Word, sender uint32) []stretch {
	w.mu.Lock()
	defer w.mu.Unlock()
	if w.senders == nil || len(w.senders) > maxWitnessed {
		w.senders = map[uint32][siteWitnesses]uint32{}
	}
	witnessed := banned{new(gram.Set)}
	for _, trigram := range gram.Distinct(words[:min(len(words), maxWitnessed/10)]) {
		senders := w.senders[trigram]
		if free := slices.Index(senders[:], 0); free >= 0 && !slices.Contains(senders[:], sender) {
			senders[free] = sender
		}
		w.senders[trigram] = senders
		if senders[siteWitnesses-1] != 0 {
			witnessed.trigrams.Add(trigram)
		}
	}
	return witnessed.find(words)
}

// Witness notes the passages of a verdict on a known sender's mail, and returns those
// that are now to be given to [Learner.Disarm]. It does not wait for the disk.
func (l *Learner) Witness(v *verdict.Verdict) (own []string) {
	for _, passage := range v.Wording {
		text := gram.Split(passage)
		for _, s := range l.witnesses.see(text.Words, mark.OfSender(v.Sender.Name)) {
			if s.to-s.from >= minSiteWords {
				own = append(own, text.Slice(s.from, s.to))
			}
		}
	}
	slices.SortStableFunc(own, func(a, b string) int { return len(b) - len(a) }) // the longest covers the rest
	return own
}

// Disarm bans a passage as the site's own wording, and returns the ban's name. That is
// "" if it counts for nothing already, or a person has ruled that it does count. shown
// is what people will see of it.
func (l *Learner) Disarm(passage, shown string) (name string, err error) {
	words := gram.Split(passage).Words
	trigrams := gram.Distinct(words)
	name = verdict.SitePrefix + strings.TrimPrefix(pattern.Pattern{{Words: words}}.Name(), "SEEK_")

	l.mu.Lock()
	defer l.mu.Unlock()
	b := l.newBatch()
	old, err := b.get(decisionID(name))
	if old != nil || err != nil || l.Vetoed(words) ||
		2*union(l.ledger.decisions.lifted).Count(trigrams) > len(trigrams) {
		return "", err
	}
	// Its stamp is the lowest, so that a person's word on any host overrules it.
	b.put(nil, &store.Record{
		ID:     decisionID(name),
		Kind:   store.Ban,
		Stamp:  1,
		Time:   b.now,
		Origin: siteOrigin,
		Note:   name,
		Text:   shown,
		Grams:  trigrams,
	})
	return name, l.commit(b.changes, true)
}
