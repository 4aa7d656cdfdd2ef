package learner

import (
	"cmp"
	"slices"
	"time"

	"github.com/sought-milter/sought-milter/internal/evidence/label"
	"github.com/sought-milter/sought-milter/internal/mail/guard"
	"github.com/sought-milter/sought-milter/internal/mail/pipeline"
	"github.com/sought-milter/sought-milter/internal/store"
)

// An Inference is what one user's handling of a message says of it.
type Inference struct {
	Sample  *Sample // spam or ham; nil if it now says nothing
	Arrived time.Time
	Act     bool     // the user did something, and did not just leave it where it was
	Rescued bool     // that was to take it out of Junk, or to mark it as not junk
	Earlier store.ID // the sample that their handling spoke of before, if any
}

func (in *Inference) vote() vote {
	v := vote(passiveWeight)
	if in.Act {
		v = actWeight
	}
	if in.Sample.record.Kind == store.Spam {
		return -v
	}
	return v
}

// provenance says all but who votes for the label.
func (in *Inference) provenance() label.Provenance {
	s := in.Sample
	spam, p := s.record.Kind == store.Spam, s.provenance(label.Guess)
	if in.Rescued || in.Act && spam {
		p.Authority = label.Evidence
	}
	if spam {
		p.SignUp, p.Form = guard.SignUp(s.message), guard.ContactForm(s.message)
	}
	return p
}

// Infer counts the inferences as the votes of one user, and stores the samples
// that win, dated by their arrival. It never overrules a person's own label.
// Repeating a call changes nothing.
func (l *Learner) Infer(user uint64, inferences []Inference) ([]Outcome, error) {
	proposals := pipeline.Each(inferences, func(in Inference) proposal {
		if in.Sample == nil {
			return proposal{Inference: in}
		}
		return proposal{in, in.provenance(), in.Sample.automatic()}
	})

	l.mu.Lock()
	defer l.mu.Unlock()
	p := &poll{
		user: user, ledger: l.ledger, batch: l.newBatch(), box: newBallotBox(l.store), room: l.room(),
		reviewer: l.reviewer(), senders: map[senderKey]int{},
	}
	outcomes := make([]Outcome, len(proposals))
	for i, pr := range proposals {
		var err error
		if outcomes[i], err = p.count(pr); err != nil {
			return nil, err
		}
	}
	if err := l.commit(p.batch.changes, true); err != nil {
		return nil, err
	}
	return outcomes, p.box.save()
}

// A proposal is an inference with what can be worked out before the lock is taken.
type proposal struct {
	Inference
	provenance label.Provenance
	automatic  string // why spam is really a bounce or the like
}

// A poll is one call of Infer.
type poll struct {
	user     uint64
	ledger   *ledger
	batch    *batch
	box      *ballotBox
	room     *room
	reviewer *reviewer
	senders  map[senderKey]int // samples that it adds
}

func (p *poll) count(pr proposal) (o Outcome, err error) {
	var id store.ID
	if pr.Sample != nil {
		old, err := p.batch.find(pr.Sample)
		if err != nil {
			return o, err
		}
		id = pr.Sample.ID()
		if old != nil {
			id = old.ID
		}
		pr.Sample.storedID = id
		if o, err = p.propose(pr, id, old); err != nil {
			return o, err
		}
	}
	if pr.Earlier == (store.ID{}) {
		return o, nil
	}
	if pr.Earlier != id {
		if err := p.box.cast(pr.Earlier, p.user, 0, time.Time{}); err != nil {
			return o, err
		}
	}
	// Even where the new label is refused, the user has gone back on the old one.
	dropped, err := p.dropUnbacked(pr.Earlier)
	o.Replaced = o.Replaced || dropped
	return o, err
}

func (p *poll) propose(pr proposal, id store.ID, old *store.Record) (Outcome, error) {
	next := pr.Sample.record
	next.Origin, next.Time = label.FromFollow, pr.Arrived
	if err := p.box.cast(id, p.user, pr.vote(), pr.Arrived); err != nil {
		return Outcome{}, err
	}
	votes, err := p.votesOn(id, old)
	if err != nil {
		return Outcome{}, err
	}
	pr.provenance.User, pr.provenance.Votes = p.user, votes.votesFor(next.Kind)
	conflict := label.Conflict{
		Old:      label.ClaimOf(old),
		New:      label.Claim{Kind: next.Kind, Authority: pr.provenance.Authority, Origin: next.Origin},
		HamVotes: votes.Ham, SpamVotes: votes.Spam,
	}
	if conflict.Old.Origin == label.FromTrap {
		conflict.Established = p.reviewer.isEstablished(pr.Sample.hashes.senderFor(pr.provenance))
	}

	ruling := label.Resolve(conflict)
	if ruling == label.Confirm || ruling == label.Duplicate {
		p.renew(pr, old, ruling)
		return Outcome{Duplicate: true}, nil
	}
	if refused := cmp.Or(pr.automatic, p.refusal(pr, ruling, old)); refused != "" {
		return Outcome{Refused: refused}, nil
	}
	next.Tokens = p.tokens(pr, p.bearsOnSender(pr.Inference, isSample(old) && old.Kind == store.Ham))
	p.senders[senderKey{pr.Sample.message.From, next.Kind}]++
	p.batch.label(old, next, pr.provenance)
	return Outcome{Replaced: isSample(old)}, nil
}

// refusal returns why a new label is not stored, or "".
func (p *poll) refusal(pr proposal, ruling label.Ruling, old *store.Record) string {
	next := &pr.Sample.record
	w := windowOf(p.room.config, next.Kind)
	switch {
	case ruling != label.Replace:
		return string(ruling)
	case p.batch.now.Sub(pr.Arrived) > w.age:
		return "too-old"
	case isSample(old):
		return ""
	case p.samplesFrom(senderKey{pr.Sample.message.From, next.Kind}) >= max(w.count/senderShare, 1):
		return "sender-share"
	case !pr.Rescued && !p.room.admit(next):
		return enoughCopies
	default:
		return ""
	}
}

// renew rewrites a sample that has the proposed label already, if the proposal adds to it: a higher
// authority, twice the votes, an answer to mail that was only kept, or hashes that it lacks.
func (p *poll) renew(pr proposal, old *store.Record, ruling label.Ruling) {
	was, hashes := label.Of(old), hashesOf(old.Tokens)
	if old.Origin != label.FromFollow {
		if old.Kind == store.Ham && !hashes.current() { // imported by an earlier release
			next := *old
			next.Tokens, next.Stamp = pr.Sample.record.Tokens, old.Stamp+1
			p.batch.put(old, &next)
		}
		return
	}
	bystander := !slices.Contains(hashes.coverage, hashes.addressToken)
	vouched := old.Kind == store.Ham && pr.Act && bystander
	rescuedAgain := pr.Rescued && p.ledger.findings.byID[old.ID].SetAside()
	if ruling != label.Confirm && !vouched && !rescuedAgain && hashes.current() &&
		pr.provenance.Votes < 2*max(was.Votes, 1) {
		return
	}
	next, now := *old, pr.provenance
	now.User = cmp.Or(was.User, now.User)
	if now.Authority >= was.Authority {
		next.Grams, next.Tokens = pr.Sample.record.Grams, p.tokens(pr, vouched || !bystander)
	}
	now.Authority = max(now.Authority, was.Authority)
	p.batch.label(old, next, now)
}

// votesOn returns the votes of this host's users, and of those who gave the sample its label on another host.
func (p *poll) votesOn(id store.ID, old *store.Record) (ballot, error) {
	b, err := p.box.ballot(id)
	if err != nil || !isSample(old) || old.Origin != label.FromFollow {
		return *cmp.Or(b, new(ballot)), err
	}
	votes, was := *b, label.Of(old)
	_, local, err := p.box.voteOf(id, was.User)
	switch {
	case local || was.User == 0:
	case old.Kind == store.Ham:
		votes.Ham = max(votes.Ham, was.Votes)
	default:
		votes.Spam = max(votes.Spam, was.Votes)
	}
	return votes, err
}

// dropUnbacked forgets an inferred sample for whose label no user votes any more, and reports whether it did.
func (p *poll) dropUnbacked(id store.ID) (bool, error) {
	old, err := p.batch.get(id)
	if err != nil || !isSample(old) || old.Origin != label.FromFollow {
		return false, err
	}
	votes, err := p.votesOn(id, old)
	if err != nil || votes.votesFor(old.Kind) > 0 {
		return false, err
	}
	p.batch.label(old, store.Record{Kind: store.Forgotten, Time: p.batch.now}, label.Provenance{Authority: label.Guess})
	return true, nil
}
