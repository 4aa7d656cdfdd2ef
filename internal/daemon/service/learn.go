package service

import (
	"fmt"
	"slices"

	"github.com/sought-milter/sought-milter/internal/mail/mailbox"
	"github.com/sought-milter/sought-milter/learner"
)

// Corrections learns what a person says of a message, given the message or the ref of its verdict.
type Corrections struct{ *core }

// A Label is what a person says of a message.
type Label string

// The labels.
const (
	Spam   Label = "spam"
	Ham    Label = "ham"
	Forget Label = "forget"
)

// A Lesson is some messages to be learned under one label.
type Lesson struct {
	Label    Label
	Messages []mailbox.Message
	Origin   string // "import", "report" or "web"
	Force    bool   // learn as spam even what looks like a bounce

	// MineLater is for a caller with many lessons, who mines once at their end if a sample was replaced.
	MineLater bool
}

// Learn stores the messages and returns an outcome for each, once they are on
// disk and in force.
func (c *Corrections) Learn(l Lesson) ([]learner.Outcome, error) {
	if !slices.Contains([]Label{Spam, Ham, Forget}, l.Label) {
		return nil, fmt.Errorf("cannot learn as %q; want spam, ham or forget", l.Label)
	}
	settings := c.Settings()
	samples, err := mapSafely(l.Messages, func(raw []byte) *learner.Sample {
		return settings.sample(raw, l.Label, l.Origin)
	})
	if err != nil {
		return nil, err
	}
	outcomes, err := c.learner.Learn(samples, l.Force)
	if c.stored(outcomes, err) != nil {
		return nil, err
	}
	if l.Label != Forget {
		summary := c.tally(l.Origin, outcomes)
		if len(outcomes) == 1 {
			c.log.Info("sample", "id", samples[0].ID(), "label", l.Label, l.Origin, summary)
		}
	}
	if _, err := c.learner.Expire(); err != nil {
		c.log.Error("cannot expire samples", "error", err) // what was asked for is on disk all the same
	}
	return outcomes, c.mineIfReplaced(l.MineLater, outcomes...)
}

// mineIfReplaced mines if a sample has lost its label, so that no rule rests on the old one.
func (c *Corrections) mineIfReplaced(later bool, outcomes ...learner.Outcome) error {
	if later || !slices.ContainsFunc(outcomes, func(o learner.Outcome) bool { return o.Replaced }) {
		return nil
	}
	_, err := c.mine()
	return err
}
