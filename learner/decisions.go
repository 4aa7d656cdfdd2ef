package learner

import (
	"crypto/sha256"
	"errors"
	"fmt"
	"maps"
	"slices"

	"github.com/sought-milter/sought-milter/internal/evidence/gram"
	"github.com/sought-milter/sought-milter/internal/evidence/index"
	"github.com/sought-milter/sought-milter/internal/evidence/label"
	"github.com/sought-milter/sought-milter/internal/evidence/rule"
	"github.com/sought-milter/sought-milter/internal/store"
)

// A ban or an approval is about a passage, not a name: it holds the passage's
// trigrams, and so also covers the passage when it is mined again with other
// edges. A ban vetoes its trigrams just as ham does, which covers echoes too.

// decisions holds the trigrams of each.
type decisions struct {
	approvals, bans map[store.ID][]uint32
	lifted          map[store.ID][]uint32 // bans that a person has taken back
}

func newDecisions() decisions {
	return decisions{map[store.ID][]uint32{}, map[store.ID][]uint32{}, map[store.ID][]uint32{}}
}

func isDecision(r *store.Record) bool {
	return r != nil && (r.Kind == store.Approval || r.Kind == store.Ban)
}

func (d *decisions) enter(r *store.Record) {
	switch r.Kind {
	case store.Approval:
		d.approvals[r.ID] = r.Grams
	case store.Ban:
		d.bans[r.ID] = r.Grams
	case store.Lifted:
		d.lifted[r.ID] = r.Grams
	}
}

func (d *decisions) leave(id store.ID) {
	delete(d.approvals, id)
	delete(d.bans, id)
	delete(d.lifted, id)
}

// decisionID names the one record for all decisions on a rule or echo.
func decisionID(name string) store.ID {
	sum := sha256.Sum256([]byte("decision " + name))
	return store.ID(sum[:len(store.ID{})])
}

// Ban makes a passage worthless as evidence, for good. name is the rule or echo
// that it came from, and text is what people will see of it.
func (l *Learner) Ban(name, text string, words []gram.Word) error {
	return l.decideOn(name, store.Record{Kind: store.Ban, Text: text, Grams: gram.Distinct(words)})
}

// BanMark is Ban for a mark, or for the model in a class of mail.
func (l *Learner) BanMark(name, text string, hash uint32) error {
	return l.decideOn(name, store.Record{Kind: store.Ban, Text: text, Tokens: hashes{marks: []uint32{hash}}.encode()})
}

// Mark returns how many sources of spam, and how many ham samples and bans, have a mark.
func (l *Learner) Mark(hash uint32) index.Tally { return l.ledger.index.Marks.Get(hash) }

// Approve lets a rule give spam in vetting mode.
func (l *Learner) Approve(r *rule.Rule) error {
	approval := store.Record{Kind: store.Approval, Text: r.Passage.String(), Grams: gram.Distinct(r.Passage.Words())}
	return l.decideOn(r.ID, approval)
}

// Unban takes back the ban of that name.
func (l *Learner) Unban(name string) error {
	return l.decideOn(name, store.Record{Kind: store.Lifted})
}

// Decision returns the ban or approval of that name, or nil.
func (l *Learner) Decision(name string) (*store.Record, error) {
	r, err := l.store.Get(decisionID(name))
	if r != nil && r.Kind == store.Lifted {
		r = nil
	}
	return r, err
}

func (l *Learner) decideOn(name string, next store.Record) error {
	return l.amend(decisionID(name), func(old *store.Record) (*store.Record, error) {
		if next.Kind == store.Lifted && (old == nil || old.Kind != store.Ban) {
			return nil, fmt.Errorf("%s is not banned", name)
		}
		next.Note = name
		if next.Kind == store.Lifted && old.Origin == siteOrigin {
			next.Grams = old.Grams // so that it is not banned again
		}
		return &next, nil
	})
}

// Release learns a held sample as spam.
func (l *Learner) Release(id store.ID) error {
	return l.amend(id, func(old *store.Record) (*store.Record, error) {
		if old == nil || old.Kind != store.Held {
			return nil, fmt.Errorf("sample %s is not held", id)
		}
		next := *old
		next.Kind, next.Origin, next.Note, next.Mixed = store.Spam, "approved", "", false
		return &next, nil
	})
}

// Forget takes back all that a sample taught.
func (l *Learner) Forget(id store.ID) error {
	return l.amend(id, func(old *store.Record) (*store.Record, error) {
		if old == nil || !old.Kind.IsSample() {
			return nil, errors.New("no sample " + id.String())
		}
		return &store.Record{Kind: store.Forgotten}, nil
	})
}

// amend replaces one record by a person's decision.
func (l *Learner) amend(id store.ID, decide func(old *store.Record) (*store.Record, error)) error {
	l.mu.Lock()
	defer l.mu.Unlock()
	b := l.newBatch()
	old, err := b.get(id)
	if err != nil {
		return err
	}
	next, err := decide(old)
	if err != nil {
		return err
	}
	next.ID, next.Time = id, b.now
	b.label(old, *next, label.Provenance{Authority: label.Person})
	return l.commit(b.changes, true)
}

// withApprovals returns copies of the rules, marked as approved where most of
// the key lies in an approved passage.
func (d *decisions) withApprovals(rules []*rule.Rule) []*rule.Rule {
	approved := union(d.approvals)
	marked := make([]*rule.Rule, len(rules))
	for i, r := range rules {
		marked[i] = new(*r)
		marked[i].Approved = false
		if approved.Len() > 0 {
			key := gram.Distinct(r.Key.Words())
			marked[i].Approved = 2*approved.Count(key) > len(key)
		}
	}
	return marked
}

// union returns the trigrams of all the decisions.
func union(decisions map[store.ID][]uint32) *gram.Set {
	return setOf(slices.Collect(maps.Values(decisions))...)
}

// Vetoed reports whether ham and bans have every trigram of a passage.
func (l *Learner) Vetoed(passage []gram.Word) bool {
	trigrams := gram.Distinct(passage)
	return len(trigrams) > 0 && !slices.Contains(l.ledger.index.Vetoes.AppendHas(nil, trigrams), false)
}

// Spam returns the IDs of the spam samples that count and whose words pass the test.
func (l *Learner) Spam(test func(id store.ID, words gram.Doc) bool) []store.ID {
	return l.spamWhere(func(s *spamSample) bool { return test(s.ID, s.Doc) })
}

func (l *Learner) spamWhere(test func(*spamSample) bool) []store.ID {
	l.mu.Lock()
	samples := slices.AppendSeq(make([]*spamSample, 0, len(l.ledger.spam.samples)), maps.Values(l.ledger.spam.samples))
	l.mu.Unlock()

	samples = slices.DeleteFunc(samples, func(s *spamSample) bool { return s.setAside || !test(s) })
	slices.SortFunc(samples, func(a, b *spamSample) int { return b.Time.Compare(a.Time) })
	ids := make([]store.ID, len(samples))
	for i, s := range samples {
		ids[i] = s.ID
	}
	return ids
}
