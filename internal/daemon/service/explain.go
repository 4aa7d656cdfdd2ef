package service

import (
	"strings"

	"github.com/sought-milter/sought-milter/internal/daemon/history"
	"github.com/sought-milter/sought-milter/internal/evidence/gram"
	"github.com/sought-milter/sought-milter/internal/evidence/verdict"
	"github.com/sought-milter/sought-milter/internal/mail/guard"
	"github.com/sought-milter/sought-milter/internal/mail/mailbox"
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

	// For a message that was just judged: gram.Join of it, which the matches'
	// spans point into, and the text that a reader would not see.
	Text   string `json:"-"`
	Hidden string `json:"-"`
}

// Ref explains the verdict with that ref or queue id.
func (x *Explainer) Ref(id string) (Explanation, error) {
	id = strings.TrimPrefix(strings.TrimSpace(id), "ref=")
	entries, err := x.history.Search(history.Query{ID: id, Clean: true, Limit: 1})
	if err != nil {
		return Explanation{}, err
	}
	if id == "" || len(entries) == 0 {
		return Explanation{}, noVerdict(id, x.Settings().Config.Verdict.History)
	}
	e := Explanation{Entry: &entries[0]}
	if e.Entry.Detail != nil {
		detail := *e.Entry.Detail // until it is flushed, the history has the same one
		e.Verdict, detail.Verdict, e.Entry.Detail = detail.Verdict, nil, &detail
		packed, err := x.history.Kept(e.Entry.Ref)
		if e.Kept = packed != nil; err != nil {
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
	settings.mask(e.Verdict, guard.Addressees(m))
	return e, x.addDetails(&e)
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
	settings, matcher := x.Settings(), x.learner.Matcher()
	return mapSafely(messages, func(raw []byte) *verdict.Verdict {
		m := render.Render(raw, settings.Limits)
		v := matcher.Judge(m)
		settings.mask(v, guard.Addressees(m))
		return v
	})
}
