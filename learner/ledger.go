package learner

import (
	"github.com/sought-milter/sought-milter/internal/evidence/gram"
	"github.com/sought-milter/sought-milter/internal/evidence/index"
	"github.com/sought-milter/sought-milter/internal/evidence/label"
	"github.com/sought-milter/sought-milter/internal/evidence/review"
	"github.com/sought-milter/sought-milter/internal/store"
)

// A ledger keeps memory in step with the stored records. Only the holder of
// Learner.mu may use it, but anyone may read its indexes.
type ledger struct {
	index *index.Index // the samples that count
	aside *index.Index // those that are set aside, and the trigrams of spam that echoes nothing

	totals    totals
	spam      spamSet
	ham       map[store.ID]review.Ham
	decisions decisions
	findings  findings
	examples  examples
}

func newLedger() *ledger {
	return &ledger{
		index: index.New(), aside: index.New(),
		totals: newTotals(), spam: newSpamSet(), ham: map[store.ID]review.Ham{}, decisions: newDecisions(),
		findings: newFindings(),
	}
}

func allKinds() []store.Kind {
	return []store.Kind{store.Ham, store.Ban, store.Spam, store.Held, store.Approval, store.Forgotten, store.Lifted}
}

func isVeto(r *store.Record) bool { return r.Kind == store.Ham || r.Kind == store.Ban }

// An entry is a record together with what of it counts. It has no record where there is none.
type entry struct {
	*store.Record
	review.Finding
}

// A swap takes one entry out of memory and puts another in. Either may be empty.
type swap struct{ old, next entry }

// apply makes the swaps. The new entries are counted before the old ones come out, so that
// wording and senders which both protect are never unprotected for a moment.
func (lg *ledger) apply(swaps []swap) {
	var counter counter
	for _, s := range swaps {
		if s.next.Record != nil {
			lg.countVetoes(s.next, 1)
			counter.count(lg.indexOf(s.next), s.next, 1)
		}
	}
	var text gram.Text
	gone := map[*index.Echoes][]*index.Sample{} // samples are cheaper to remove together
	for _, s := range swaps {
		if s.old.Record != nil {
			lg.countVetoes(s.old, -1)
			counter.count(lg.indexOf(s.old), s.old, -1)
			if sample := lg.leave(s.old); sample != nil {
				gone[lg.echoesOf(s.old)] = append(gone[lg.echoesOf(s.old)], sample)
			}
		}
		if s.next.Record != nil {
			lg.enter(s.next, &text)
		}
		lg.findings.replace(s.old, s.next)
	}
	for echoes, samples := range gone {
		echoes.Remove(samples)
	}
}

func (lg *ledger) indexOf(e entry) *index.Index {
	if e.SetAside() {
		return lg.aside
	}
	return lg.index
}

// echoesOf returns where the trigrams of a spam sample go. Mail that also went to real people
// may be a reply to all. It counts towards rules, which take a second source, but echoes nothing.
func (lg *ledger) echoesOf(e entry) *index.Echoes {
	if e.Mixed {
		return lg.aside.Echoes
	}
	return lg.indexOf(e).Echoes
}

func (lg *ledger) countVetoes(e entry, by int) {
	switch {
	case !isVeto(e.Record) || e.SetAside():
	case by > 0:
		lg.index.Vetoes.Add(e.Grams)
	default:
		lg.index.Vetoes.Remove(e.Grams)
	}
}

// enter accounts for a record, but for its vetoes and its tokens. text is scratch space.
func (lg *ledger) enter(e entry, text *gram.Text) {
	lg.totals.count(e, 1)
	switch e.Kind {
	case store.Spam:
		lg.echoesOf(e).Add(lg.spam.enter(e, text))
		lg.examples.enter(e)
	case store.Ham:
		lg.ham[e.ID] = hamOf(e.Record)
		lg.examples.enter(e)
	default:
		lg.decisions.enter(e.Record)
		if listed, ok := listedIn(e.Record); ok {
			lg.index.Listed.Add(listed)
		}
	}
}

// leave undoes enter, but leaves it to the caller to take the result out of the echoes.
func (lg *ledger) leave(e entry) *index.Sample {
	lg.totals.count(e, -1)
	lg.examples.leave(e.ID)
	lg.decisions.leave(e.ID)
	delete(lg.ham, e.ID)
	if listed, ok := listedIn(e.Record); ok {
		lg.index.Listed.Remove(listed)
	}
	if e.Kind == store.Spam {
		return lg.spam.leave(e.Record)
	}
	return nil
}

func hamOf(r *store.Record) review.Ham {
	p := label.Of(r)
	h := review.Ham{Sketch: review.SketchOf(r.Grams), Arrived: r.Time.Unix(), User: p.User, Authority: p.Authority}
	if r.Origin != label.FromOutbound { // a stolen account has the past of its owner
		t := hashesOf(r.Tokens)
		h.Sender, h.Address = t.senderFor(p), review.Sender(t.address)
	}
	return h
}
