package service

import (
	"context"
	"fmt"
	"log/slog"
	"slices"
	"strings"
	"time"

	"github.com/sought-milter/sought-milter/internal/daemon/history"
	"github.com/sought-milter/sought-milter/internal/mail/auth"
	"github.com/sought-milter/sought-milter/internal/mail/guard"
	"github.com/sought-milter/sought-milter/internal/mail/original"
	"github.com/sought-milter/sought-milter/learner"
	"github.com/sought-milter/sought-milter/render"
)

// This file learns from live mail: trap hits, reports and outbound mail. It
// checks the envelope; the learner checks the content.

// refuse logs and counts a decision not to learn. origin is the log's key.
func (s *Service) refuse(d *delivery, origin, reason string) {
	s.history.Count(s.now(), history.Refused, reason)
	d.log = append(d.log, slog.String(origin, "not-learned:"+reason))
}

func (s *Service) learnTrap(ctx context.Context, d *delivery) {
	const origin = "trap"
	s.history.Count(s.now(), history.Trap, "hit")
	switch {
	case d.Login != "":
		s.refuse(d, origin, "logged-in")
	case d.Sender == "":
		s.refuse(d, origin, "null-sender")
	case d.fromExempt():
		s.refuse(d, origin, "exempt")
	case d.isReport() && d.mayReport():
		s.refuse(d, origin, "report")
	default:
		m := original.Of(d.rendered, d.Raw, d.settings.Limits)
		sample := d.settings.Sampler.Spam(m, origin, d.Recipients)
		hit := learner.Hit{
			Source:  guard.Network(d.client),
			Mixed:   len(d.traps) < len(d.Recipients),
			Vouched: m.From == d.rendered.From && d.verify(ctx) == auth.Verified,
		}
		s.learnLive(ctx, d, origin, func() ([]learner.Outcome, error) {
			outcome, err := s.learner.Trap(sample, hit)
			return []learner.Outcome{outcome}, err
		})
	}
}

// reportLabel returns the label that mail to rcpt reports, or "".
func (d *delivery) reportLabel(rcpt string) Label {
	switch {
	case d.settings.spamReports.Contains(rcpt):
		return Spam
	case d.settings.hamReports.Contains(rcpt):
		return Ham
	default:
		return ""
	}
}

func (d *delivery) reports(label Label) bool {
	return slices.ContainsFunc(d.Recipients, func(rcpt string) bool { return d.reportLabel(rcpt) == label })
}

func (d *delivery) isReport() bool { return d.reports(Spam) || d.reports(Ham) }

func (d *delivery) mayReport() bool {
	return d.Login != "" || within(d.settings.Config.Reports.Networks, d.client)
}

// learnReport learns the messages attached to a report, never the report itself.
func (s *Service) learnReport(ctx context.Context, d *delivery) {
	const origin = "report"
	if !d.mayReport() {
		s.refuse(d, origin, "unauthorised-report")
		return
	}
	attached := render.Attached(d.Raw, d.settings.Limits)
	switch {
	case d.reports(Spam) && d.reports(Ham):
		s.refuse(d, origin, "both-labels")
	case d.Sender == "":
		s.refuse(d, origin, "null-sender") // a bounce attaches the message that it returns
	case d.Cut:
		s.refuse(d, origin, "too-large")
	case len(attached) == 0:
		s.learnInline(ctx, d)
	default:
		label := Ham
		if d.reports(Spam) {
			label = Spam
		}
		samples := make([]*learner.Sample, len(attached))
		for i, raw := range attached {
			// The reporter received it, though its header may not say so.
			samples[i] = d.settings.sample(raw, label, origin, d.Sender)
		}
		d.log = append(d.log, slog.String("label", string(label)))
		s.learnLive(ctx, d, origin, func() ([]learner.Outcome, error) { return s.learner.Learn(samples, false) })
	}
}

// learnOutbound learns a logged-in user's mail as ham, if the settings ask for that.
func (s *Service) learnOutbound(ctx context.Context, d *delivery) {
	const origin = "outbound"
	if !d.settings.Config.Reports.LearnOutbound || len(d.traps) > 0 {
		return
	}
	if why := guard.Automatic(d.rendered); why != "" {
		s.refuse(d, origin, why)
		return
	}
	// Forwarded spam, or a stolen account, must not disarm the rules against it.
	if s.learner.Matcher().Judge(d.rendered).Label.Tagged() {
		s.refuse(d, origin, "looks-like-spam")
		return
	}
	samples := []*learner.Sample{d.settings.Sampler.Ham(d.rendered, origin)}
	s.learnLive(ctx, d, origin, func() ([]learner.Outcome, error) { return s.learner.Learn(samples, false) })
}

// learnWait is the longest that a message waits for its sample to reach the disk. After
// that it goes on its way, and the write finishes behind it.
const learnWait = 2 * time.Second

// learnLive runs learn, and logs and counts the outcomes.
func (s *Service) learnLive(ctx context.Context, d *delivery, origin string, learn func() ([]learner.Outcome, error)) {
	queueID := d.QueueID
	s.behind(ctx, d, origin, func() string {
		var outcomes []learner.Outcome
		err := safely(func() (err error) {
			outcomes, err = learn()
			return err
		})
		if s.stored(outcomes, err) != nil {
			s.log.Error("cannot store a sample", "queue_id", queueID, "error", err)
			outcomes = []learner.Outcome{{Refused: "store-error"}}
		}
		return s.tally(origin, outcomes)
	})
}

// behind runs a write, within the limits that keep a slow disk from holding up mail.
// What it returns goes in the log under origin.
func (s *Service) behind(ctx context.Context, d *delivery, origin string, write func() string) {
	if s.queued.Add(1) > int64(d.settings.Config.Limits.LearningQueue) {
		s.queued.Add(-1)
		s.refuse(d, origin, "queue-full")
		return
	}
	done := make(chan string, 1)
	s.learning.Go(func() {
		defer s.queued.Add(-1)
		done <- write()
	})

	// The wait must not use up the message's time, or it would lose its verdict.
	ctx, cancel := context.WithTimeout(ctx, min(learnWait, time.Duration(d.settings.Config.Limits.MessageTimeout)/4))
	defer cancel()
	select {
	case summary := <-done:
		d.log = append(d.log, slog.String(origin, summary))
	case <-ctx.Done():
		d.log = append(d.log, slog.String(origin, "queued"))
	}
}

// stored is wrote for samples. Refusing one writes nothing, so it says nothing of the disk.
func (s *Service) stored(outcomes []learner.Outcome, err error) error {
	if err == nil && !slices.ContainsFunc(outcomes, func(o learner.Outcome) bool { return o.Refused == "" && !o.Duplicate }) {
		return nil
	}
	return s.wrote(err)
}

// tally counts outcomes and sums them up for the log.
func (s *Service) tally(origin string, outcomes []learner.Outcome) string {
	var words []string
	for _, o := range outcomes {
		if o.Duplicate {
			o.Refused = "duplicate"
		}
		word := "learned"
		if o.Refused == "" {
			s.history.Count(s.now(), history.Learned, origin)
		} else {
			s.history.Count(s.now(), history.Refused, o.Refused)
			word = "not-learned:" + o.Refused
		}
		if !slices.Contains(words, word) {
			words = append(words, word)
		}
		for _, m := range o.Disarmed {
			words = append(words, "disarmed:"+m.ID)
		}
	}
	return strings.Join(words, ",")
}

// safely turns a panic into an error, for work that runs on a goroutine of its
// own: a fault in learning must not take the filter down with it.
func safely(work func() error) (err error) {
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("internal error: %v", cause)
		}
	}()
	return work()
}
