package service

import (
	"context"
	"log/slog"
	"slices"
	"time"

	"github.com/sought-milter/sought-milter/internal/daemon/history"
	"github.com/sought-milter/sought-milter/internal/evidence/reading"
	"github.com/sought-milter/sought-milter/internal/mail/auth"
	"github.com/sought-milter/sought-milter/internal/mail/guard"
	"github.com/sought-milter/sought-milter/internal/mail/original"
	"github.com/sought-milter/sought-milter/learner"
	"github.com/sought-milter/sought-milter/render"
)

// This file learns from live mail: trap hits, reports and outbound mail. It
// checks the envelope; the learner checks the content.

// refuse logs and counts a decision not to learn. origin is the log's key.
func (ml *Mail) refuse(d *delivery, origin, reason string) {
	ml.history.Count(ml.now(), history.Refused, reason)
	d.log = append(d.log, slog.String(origin, "not-learned:"+reason))
}

func (ml *Mail) learnTrap(ctx context.Context, d *delivery) {
	const origin = "trap"
	ml.history.Count(ml.now(), history.Trap, "hit")
	switch {
	case d.Login != "":
		ml.refuse(d, origin, "logged-in")
	case d.Sender == "" && guard.MayBeAnswer(d.rendered):
		ml.refuse(d, origin, "null-sender")
	case d.fromExempt():
		ml.refuse(d, origin, "exempt")
	case d.isReport() && d.mayReport():
		ml.refuse(d, origin, "report")
	default:
		m := original.Of(d.rendered, d.Raw, d.settings.Limits)
		sample := d.settings.Sampler.Spam(m, origin, d.Recipients)
		hit := learner.Hit{
			Source:  guard.Network(d.client),
			Mixed:   len(d.traps) < len(d.Recipients),
			Vouched: m.From == d.rendered.From && d.verify(ctx) == auth.Verified,
		}
		ml.learnLive(ctx, d, origin, func() ([]learner.Outcome, error) {
			outcome, err := ml.learner.Trap(sample, hit)
			return []learner.Outcome{outcome}, err
		})
	}
}

// reportLabel returns the label that mail to rcpt reports, or "".
func (s *Settings) reportLabel(rcpt string) Label {
	switch {
	case s.spamReports.Contains(rcpt):
		return Spam
	case s.hamReports.Contains(rcpt):
		return Ham
	default:
		return ""
	}
}

// TakesReports reports whether a recipient is one of the report addresses.
func (ml *Mail) TakesReports(rcpt string) bool { return ml.Settings().reportLabel(rcpt) != "" }

func (d *delivery) reports(label Label) bool {
	return slices.ContainsFunc(d.Recipients, func(rcpt string) bool { return d.settings.reportLabel(rcpt) == label })
}

func (d *delivery) isReport() bool { return d.reports(Spam) || d.reports(Ham) }

func (d *delivery) mayReport() bool {
	return d.Login != "" || within(d.settings.Config.Reports.Networks, d.client)
}

// learnReport learns the messages attached to a report, never the report itself.
func (ml *Mail) learnReport(ctx context.Context, d *delivery) {
	const origin = "report"
	if !d.mayReport() {
		ml.refuse(d, origin, "unauthorised-report")
		return
	}
	attached := render.Attached(d.Raw, d.settings.Limits)
	switch {
	case d.reports(Spam) && d.reports(Ham):
		ml.refuse(d, origin, "both-labels")
	case d.Sender == "":
		ml.refuse(d, origin, "null-sender") // a bounce attaches the message that it returns
	case d.Cut:
		ml.refuse(d, origin, "too-large")
	case len(attached) == 0:
		ml.learnInline(ctx, d)
	default:
		label := Ham
		if d.reports(Spam) {
			label = Spam
		}
		samples := make([]*learner.Sample, len(attached))
		for i, raw := range attached {
			// The reporter received it, though its header may not say so.
			samples[i] = d.settings.sample(raw, label, origin, d.Sender).ReportedBy(d.Sender)
		}
		d.log = append(d.log, slog.String("label", string(label)))
		ml.learnLive(ctx, d, origin, func() ([]learner.Outcome, error) { return ml.learner.Learn(samples, false) })
	}
}

// learnOutbound learns a logged-in user's mail as ham, if the settings ask for that.
func (ml *Mail) learnOutbound(ctx context.Context, d *delivery) {
	const origin = "outbound"
	if !d.settings.Config.Reports.LearnOutbound || len(d.traps) > 0 {
		return
	}
	if why := guard.Automatic(d.rendered); why != "" {
		ml.refuse(d, origin, why)
		return
	}
	// Forwarded spam, or a stolen account, must not disarm the rules against it.
	if d.looksLikeSpam {
		ml.refuse(d, origin, "looks-like-spam")
		return
	}
	samples := []*learner.Sample{d.settings.Sampler.OwnWords(d.rendered, origin)}
	ml.learnLive(ctx, d, origin, func() ([]learner.Outcome, error) { return ml.learner.Learn(samples, false) })
}

// learnWait is the longest that a message waits for its sample to reach the disk. After
// that it goes on its way, and the write finishes behind it.
const learnWait = 2 * time.Second

// learnLive runs learn, and logs and counts the outcomes.
func (ml *Mail) learnLive(ctx context.Context, d *delivery, origin string, learn func() ([]learner.Outcome, error)) {
	queueID := d.QueueID
	ml.behind(ctx, d, origin, func() string {
		var outcomes []learner.Outcome
		err := safely(func() (err error) {
			outcomes, err = learn()
			return err
		})
		if ml.stored(outcomes, err) != nil {
			ml.log.Error("cannot store a sample", "queue_id", queueID, "error", err)
			outcomes = []learner.Outcome{{Refused: "store-error"}}
		}
		return ml.tally(origin, outcomes)
	})
}

// behind runs a write, within the limits that keep a slow disk from holding up mail.
// What it returns goes in the log under origin.
func (ml *Mail) behind(ctx context.Context, d *delivery, origin string, write func() string) {
	if ml.queued.Add(1) > int64(d.settings.Config.Limits.LearningQueue) {
		ml.queued.Add(-1)
		ml.refuse(d, origin, "queue-full")
		return
	}
	done := make(chan string, 1)
	ml.writing.Go(func() {
		defer ml.queued.Add(-1)
		done <- write()
	})

	d.giveWay()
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

// keep saves what a ham sample of a tagged message would hold. Mail that went
// only to traps has no reader to ask for that, and would crowd out the rest.
func (ml *Mail) keep(ctx context.Context, d *delivery, ref string) {
	if d.settings.Config.Verdict.History > 0 && len(d.traps) < len(d.Recipients) {
		r := d.reading
		if unmarked := original.Of(d.rendered, d.Raw, d.settings.Limits); unmarked != d.rendered {
			r = reading.Of(unmarked)
		}
		ham := d.settings.Sampler.HamOf(r, "")
		r.Release()
		proof := auth.None
		if r.Message.From == d.rendered.From {
			proof = d.verify(ctx)
		}
		ham.Authenticate(proof)
		ml.history.Keep(ref, ml.learner.Pack(ham))
	}
}
