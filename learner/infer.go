package learner

import (
	"slices"
	"time"

	"github.com/sought-milter/sought-milter/internal/mail/pipeline"
	"github.com/sought-milter/sought-milter/internal/store"
)

// inferred is the origin of the samples whose label was read from what a user
// did with a message, and not given outright.
const inferred = "follow"

// outright reports whether r is a person's own word. Its stamp is then a time in
// nanoseconds. That of an inferred label is one in seconds, and a trap's is a count.
func outright(r *store.Record) bool { return r.Stamp >= 1<<40 }

// An Inference is what one user's handling of a message says of it.
type Inference struct {
	Sample  *Sample // spam or ham; nil if it now says nothing
	Arrived time.Time
	Act     bool     // the user did something, and did not just leave it where it was
	Earlier store.ID // the sample that their handling spoke of before, if any
}

// Infer counts the inferences as the votes of one user, and stores the samples
// that win, dated by their arrival. It never overrules a person's own label.
// Repeating a call changes nothing.
func (l *Learner) Infer(user uint64, inferences []Inference) ([]Outcome, error) {
	doubts := pipeline.Each(inferences, func(in Inference) doubt { return l.doubt(in.Sample) })

	l.mu.Lock()
	defer l.mu.Unlock()
	p := &poll{Learner: l, batch: l.newBatch(), user: user, ballots: map[store.ID]*ballot{}, senders: map[senderKey]int{}}
	outcomes := make([]Outcome, len(inferences))
	for i, in := range inferences {
		var err error
		if in.Sample != nil {
			outcomes[i], err = p.infer(in, doubts[i])
		}
		if err == nil && in.Earlier != (store.ID{}) && (in.Sample == nil || in.Sample.ID() != in.Earlier) {
			var gone bool
			gone, err = p.withdraw(in.Earlier)
			outcomes[i].Replaced = outcomes[i].Replaced || gone
		}
		if err != nil {
			return nil, err
		}
	}
	if err := l.commit(p.batch.changes, true); err != nil {
		return nil, err
	}
	return outcomes, p.save()
}

// A poll is one call of Infer.
type poll struct {
	*Learner
	batch   *batch
	user    uint64
	ballots map[store.ID]*ballot // those that it changes
	senders map[senderKey]int    // samples that it adds
}

func (p *poll) infer(in Inference, d doubt) (Outcome, error) {
	next := in.Sample.record
	old, err := p.batch.find(in.Sample)
	if err != nil {
		return Outcome{}, err
	}
	wins, err := p.vote(in, d)
	if err != nil {
		return Outcome{}, err
	}
	known := old != nil && old.Kind != store.Forgotten
	if known && old.Origin == inferred && old.Kind == store.Ham && next.Kind == store.Ham && in.Act && !slices.Equal(old.Tokens, next.Tokens) {
		vouching := *old // kept mail that is now answered or flagged
		vouching.Tokens = next.Tokens
		p.put(old, &vouching)
	}
	switch {
	case known && (old.Kind == next.Kind || old.Kind == store.Held && next.Kind == store.Spam):
		return Outcome{Duplicate: true}, nil
	case old != nil && outright(old):
		return Outcome{Refused: "labelled-outright"}, nil
	}

	sender, window := senderKey{in.Sample.message.From, next.Kind}, p.window(next.Kind)
	refused := d.automatic
	switch {
	case refused != "":
	case !wins:
		refused = "outvoted"
	case p.now().Sub(in.Arrived) > window.age:
		refused = "too-old"
	case !known && p.samplesFrom(sender) >= max(window.count/senderShare, 1):
		refused = "sender-share"
	}
	if refused != "" {
		o := Outcome{Refused: refused}
		if in.Earlier == in.Sample.ID() { // the user has gone back on the other label all the same
			o.Replaced, err = p.dropUnbacked(in.Earlier, old)
		}
		return o, err
	}
	if !p.bearsOnSender(in, known && old.Kind == store.Ham) {
		next.Tokens = withoutStanding(next.Tokens, sender.address)
	}
	p.senders[sender]++
	next.Origin, next.Time = inferred, in.Arrived
	p.put(old, &next)
	return Outcome{Replaced: known}, nil
}

// withdraw takes back the user's vote on a sample, and reports whether the sample went with it.
func (p *poll) withdraw(id store.ID) (bool, error) {
	b, err := p.ballot(id)
	if err != nil {
		return false, err
	}
	delete(b.Votes, p.user)
	old, err := p.batch.get(id)
	if err != nil {
		return false, err
	}
	return p.dropUnbacked(id, old)
}

// dropUnbacked forgets an inferred sample for whose label no user votes any more.
func (p *poll) dropUnbacked(id store.ID, old *store.Record) (bool, error) {
	if old == nil || old.Origin != inferred || outright(old) {
		return false, nil
	}
	ham, spam, err := p.tally(id)
	if err != nil || old.Kind == store.Ham && ham > 0 || old.Kind == store.Spam && spam > 0 {
		return false, err
	}
	p.put(old, &store.Record{Kind: store.Forgotten, Time: p.now()})
	return true, nil
}

// put is batch.decide for an inferred label.
func (p *poll) put(old, next *store.Record) {
	next.Stamp = uint64(max(p.now().Unix(), 0))
	if old != nil {
		next.ID, next.Stamp = old.ID, max(next.Stamp, old.Stamp+1)
	}
	p.batch.put(old, next)
}

// Horizons returns the arrival times before which mail has no place in the
// windows of ham and of spam: it is too old, or newer mail has filled them.
func (l *Learner) Horizons() (ham, spam time.Time) {
	l.mu.Lock()
	defer l.mu.Unlock()
	horizon := func(w window) time.Time {
		if l.counts[w.kind] >= w.count {
			return latest(l.now().Add(-w.age), l.oldest[w.kind])
		}
		return l.now().Add(-w.age)
	}
	return horizon(l.window(store.Ham)), horizon(l.window(store.Spam))
}
