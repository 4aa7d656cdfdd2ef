package service

import (
	"strings"

	"github.com/sought-milter/sought-milter/internal/daemon/history"
	"github.com/sought-milter/sought-milter/internal/evidence/gram"
	"github.com/sought-milter/sought-milter/internal/evidence/verdict"
	"github.com/sought-milter/sought-milter/internal/mail/guard"
	"github.com/sought-milter/sought-milter/render"
)

// An Explanation is a verdict with the samples behind it.
type Explanation struct {
	// Entry is set for a verdict from the history.
	Entry *history.Entry `json:"entry,omitempty"`

	// Verdict is nil for clean mail from the history, which keeps no evidence.
	Verdict *verdict.Verdict `json:"evidence,omitempty"`

	// Grounds has an element for each of the first few matches, as it stands now.
	Grounds []Grounds `json:"grounds,omitempty"`

	// Kept says that the ref is enough to learn the message as ham.
	Kept bool `json:"kept,omitempty"`

	// For a message that was just judged: gram.Join of it, which the matches'
	// spans point into, and the text that a reader would not see.
	Text   string `json:"-"`
	Hidden string `json:"-"`
}

// ExplainRef explains the verdict with that ref or queue id.
func (s *Service) ExplainRef(id string) (Explanation, error) {
	id = strings.TrimPrefix(strings.TrimSpace(id), "ref=")
	entries, err := s.history.Search(history.Query{ID: id, Clean: true, Limit: 1})
	if err != nil {
		return Explanation{}, err
	}
	if id == "" || len(entries) == 0 {
		return Explanation{}, noVerdict(id, s.Settings().Config.Verdict.History)
	}
	e := Explanation{Entry: &entries[0]}
	if e.Entry.Detail != nil {
		detail := *e.Entry.Detail // until it is flushed, the history has the same one
		e.Verdict, detail.Verdict, e.Entry.Detail = detail.Verdict, nil, &detail
		packed, err := s.history.Kept(e.Entry.Ref)
		if e.Kept = packed != nil; err != nil {
			return e, err
		}
	}
	return e, s.addGrounds(&e)
}

// ExplainMessage judges a message now and explains the verdict.
func (s *Service) ExplainMessage(raw []byte) (Explanation, error) {
	settings := s.Settings()
	m := render.Render(raw, settings.Limits)
	e := Explanation{Verdict: s.learner.Matcher().Explain(m), Text: gram.Join(m), Hidden: m.Hidden}
	settings.mask(e.Verdict, guard.Addressees(m))
	return e, s.addGrounds(&e)
}

func (s *Service) addGrounds(e *Explanation) error {
	const most = 5 // each costs a pass over the spam
	if e.Verdict == nil {
		return nil
	}
	for _, m := range e.Verdict.Matches[:min(len(e.Verdict.Matches), most)] {
		g, err := s.Grounds(m.ID)
		if err != nil {
			return err
		}
		// The sample stays, and the rest of its text may still echo in other mail.
		if m.Kind != verdict.Rule && g.State == Live && s.isDisarmed(m) {
			g.State = Disarmed
		}
		e.Grounds = append(e.Grounds, g)
	}
	return nil
}
