package service

import (
	"cmp"
	"encoding/hex"
	"slices"
	"strings"

	"github.com/sought-milter/sought-milter/internal/daemon/history"
	"github.com/sought-milter/sought-milter/internal/evidence/gram"
	"github.com/sought-milter/sought-milter/internal/evidence/verdict"
	"github.com/sought-milter/sought-milter/internal/mail/guard"
	"github.com/sought-milter/sought-milter/internal/mail/mailbox"
	"github.com/sought-milter/sought-milter/internal/mail/original"
	"github.com/sought-milter/sought-milter/internal/store"
	"github.com/sought-milter/sought-milter/render"
)

// An Explainer finds past verdicts, judges messages on request, and says why. It changes nothing.
type Explainer struct {
	*core
	rules *Rules
}

// Search returns the newest verdicts that q selects, newest first.
func (x *Explainer) Search(q history.Query) ([]history.Entry, error) { return x.history.Search(q) }

// An Explanation is a verdict with the samples behind it.
type Explanation struct {
	// Entry is set for a verdict from the history.
	Entry *history.Entry `json:"entry,omitempty"`

	// Verdict is nil for clean mail from the history, which keeps no evidence.
	Verdict *verdict.Verdict `json:"evidence,omitempty"`

	// Details has an element for each of the first few matches, as it stands now.
	Details []RuleDetail `json:"grounds,omitempty"`

	// Kept says that the ref is enough to learn the message as ham.
	Kept bool `json:"kept,omitempty"`

	// Cancelled is set if the message repeats spam that ham keeps from counting.
	Cancelled *Cancelled `json:"cancelled,omitempty"`

	// Own is the sample of this very message, if it was just judged and has been learned.
	// OnlyOwn says that it matches no other.
	Own     *Sample `json:"own_sample,omitempty"`
	OnlyOwn bool    `json:"only_own,omitempty"`

	// For a message that was just judged: gram.Join of it, which the matches'
	// spans point into, and the text that a reader would not see.
	Text   string `json:"-"`
	Hidden string `json:"-"`
}

// Cancelled is a spam sample and the ham that has its wording.
type Cancelled struct {
	Spam Sample   `json:"spam"`
	Ham  []Sample `json:"ham"`
}

// Ref explains the verdict with that ref or queue id.
func (x *Explainer) Ref(id string) (Explanation, error) {
	id = cmp.Or(Pasted(id).Ref, strings.TrimSpace(id))
	entries, err := x.history.Search(history.Query{ID: id, Clean: true, Limit: 1})
	if err != nil {
		return Explanation{}, err
	}
	if id == "" || len(entries) == 0 {
		return Explanation{}, noVerdict(id, x.Settings().Config.Verdict.History)
	}
	e := Explanation{Entry: &entries[0]}
	if spam, err := hex.DecodeString(e.Entry.Cancelled); err == nil && len(spam) == len(store.ID{}) {
		if err := x.addCancelled(&e, store.ID(spam)); err != nil {
			return e, err
		}
	}
	if e.Entry.Detail != nil {
		detail := *e.Entry.Detail // until it is flushed, the history has the same one
		e.Verdict, detail.Verdict, e.Entry.Detail = detail.Verdict, nil, &detail
		packed, err := x.history.Kept(e.Entry.Ref)
		e.Kept = packed != nil
		if err != nil {
			return e, err
		}
	}
	return e, x.addDetails(&e)
}

// Message judges a message now and explains the verdict.
func (x *Explainer) Message(raw []byte) (Explanation, error) {
	settings := x.Settings()
	m := render.Render(raw, settings.Limits)
	e := Explanation{Verdict: x.learner.Matcher().Explain(m), Text: gram.Join(m), Hidden: m.Hidden}
	settings.Sampler.Mask(e.Verdict, guard.Addressees(m))
	x.rules.quotes.note(e.Verdict.Matches)
	own := settings.Sampler.Forget(original.Of(m, raw, settings.Limits)).ID()
	return e, cmp.Or(x.addDetails(&e), x.addCancelled(&e, e.Verdict.Cancelled), x.addOwn(&e, own))
}

func (x *Explainer) addCancelled(e *Explanation, spam store.ID) error {
	ham, err := x.cancelling(spam)
	if err != nil || len(ham) == 0 {
		return err
	}
	r, err := x.store.Get(spam)
	if r != nil {
		e.Cancelled = &Cancelled{x.summarise(r), ham}
	}
	return err
}

func (x *Explainer) addOwn(e *Explanation, id store.ID) error {
	r, err := x.store.Get(id)
	if r == nil || !r.Kind.IsSample() {
		return err
	}
	e.Own = new(x.summarise(r))
	elsewhere := func(m verdict.Match) bool {
		return m.Samples > 1 || m.Kind == verdict.Echo && m.ID != verdict.EchoID(id)
	}
	e.OnlyOwn = r.Kind == store.Spam && len(e.Verdict.Matches) > 0 && !slices.ContainsFunc(e.Verdict.Matches, elsewhere)
	return nil
}

func (x *Explainer) addDetails(e *Explanation) error {
	const most = 5 // each costs a pass over the spam
	if e.Verdict == nil {
		return nil
	}
	for _, m := range e.Verdict.Matches[:min(len(e.Verdict.Matches), most)] {
		g, err := x.rules.Detail(m.ID)
		if err != nil {
			return err
		}
		// The sample stays, and the rest of its text may still echo in other mail.
		if m.Kind != verdict.Rule && g.State == Live && x.isDisarmed(m) {
			g.State = Disarmed
		}
		e.Details = append(e.Details, g)
	}
	return nil
}

// Scan judges messages without learning or recording anything.
func (x *Explainer) Scan(messages []mailbox.Message) ([]*verdict.Verdict, error) {
	sampler := x.Settings().Sampler
	return mapSafely(messages, func(raw []byte) *verdict.Verdict { return x.learner.Scan(sampler, raw) })
}

// Remarks returns what a reader should know beside the evidence. The last is about Cancelled, if that is set.
func (e Explanation) Remarks() (remarks []string) {
	if e.Entry != nil && e.Entry.Outbound {
		remarks = append(remarks, "A logged-in user sent it, so it got no header.")
	}
	switch own := e.Own; {
	case own == nil:
	case e.OnlyOwn:
		remarks = append(remarks, "It only matches its own learned copy, sample "+own.ID[:12]+
			". This says nothing of how it was judged on arrival.")
	case own.SetAside != "":
		remarks = append(remarks, "It is learned as "+own.Label+", but set aside because "+own.SetAside+".")
	default:
		remarks = append(remarks, "This very message is sample "+own.ID[:12]+": "+own.Label+", by "+own.Origin+".")
	}
	if e.Cancelled != nil {
		remarks = append(remarks, "It repeats spam sample "+e.Cancelled.Spam.ID[:12]+
			", but that is cancelled by ham with the same wording:")
	}
	return remarks
}
