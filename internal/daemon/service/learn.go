package service

import (
	"fmt"
	"runtime/debug"
	"slices"
	"time"

	"github.com/sought-milter/sought-milter/internal/evidence/verdict"
	"github.com/sought-milter/sought-milter/internal/mail/guard"
	"github.com/sought-milter/sought-milter/internal/mail/mailbox"
	"github.com/sought-milter/sought-milter/internal/mail/original"
	"github.com/sought-milter/sought-milter/internal/mail/pipeline"
	"github.com/sought-milter/sought-milter/learner"
	"github.com/sought-milter/sought-milter/render"
)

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
}

// Learn stores the messages and returns an outcome for each, once they are on
// disk and in force.
func (s *Service) Learn(l Lesson) ([]learner.Outcome, error) {
	if !slices.Contains([]Label{Spam, Ham, Forget}, l.Label) {
		return nil, fmt.Errorf("cannot learn as %q; want spam, ham or forget", l.Label)
	}
	settings := s.Settings()
	samples, err := mapSafely(l.Messages, func(raw []byte) *learner.Sample { return settings.sample(raw, l.Label, l.Origin) })
	if err != nil {
		return nil, err
	}
	outcomes, err := s.learner.Learn(samples, l.Force)
	if s.stored(outcomes, err) != nil {
		return nil, err
	}
	if l.Label != Forget {
		summary := s.tally(l.Origin, outcomes)
		if len(outcomes) == 1 {
			s.log.Info("sample", "id", samples[0].ID(), "label", l.Label, l.Origin, summary)
		}
	}
	if _, err := s.learner.Expire(); err != nil {
		s.log.Error("cannot expire samples", "error", err) // what was asked for is on disk all the same
	}
	return outcomes, nil
}

func (s *Settings) sample(raw []byte, label Label, origin string, recipients ...string) *learner.Sample {
	marked := render.Render(raw, s.Limits)
	m := original.Of(marked, raw, s.Limits)
	switch label {
	case Spam:
		return s.Sampler.Spam(m, origin, recipients).MarkedAs(marked)
	case Ham:
		return s.Sampler.Ham(m, origin).MarkedAs(marked)
	default:
		return s.Sampler.Forget(m).MarkedAs(marked)
	}
}

// Scan judges messages without learning or recording anything.
func (s *Service) Scan(messages []mailbox.Message) ([]*verdict.Verdict, error) {
	settings, matcher := s.Settings(), s.learner.Matcher()
	return mapSafely(messages, func(raw []byte) *verdict.Verdict {
		m := render.Render(raw, settings.Limits)
		v := matcher.Judge(m)
		settings.mask(v, guard.Addressees(m))
		return v
	})
}

// mapSafely returns fn of each message, using all cores. A panic fails the call
// and names the message, where it would otherwise end the daemon.
func mapSafely[T any](messages []mailbox.Message, fn func(raw []byte) T) ([]T, error) {
	type result struct {
		value T
		err   error
	}
	values := make([]T, 0, len(messages))
	for r := range pipeline.Map(slices.Values(messages), func(m mailbox.Message) (r result) {
		r.err = safely(func() error { r.value = fn(m.Raw); return nil })
		return r
	}) {
		if r.err != nil {
			return nil, fmt.Errorf("%s: %w", messages[len(values)].Path, r.err)
		}
		values = append(values, r.value)
	}
	return values, nil
}

// Mine recomputes the rules and returns how many are live.
func (s *Service) Mine() (int, error) {
	defer debug.FreeOSMemory() // mining's tables are the daemon's peak, and idle until the next run
	start := s.now()
	if _, err := s.learner.Expire(); err != nil {
		s.log.Error("cannot expire samples", "error", err) // mining may still work
	}
	if err := s.learner.Mine(); err != nil {
		return 0, err
	}
	rules := len(s.learner.Rules())
	s.log.Info("mined", "rules", rules, "spam", s.learner.Stats().Spam, "took", s.now().Sub(start).Round(time.Millisecond))
	return rules, nil
}
