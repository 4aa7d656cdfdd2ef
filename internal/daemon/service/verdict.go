package service

import (
	"context"
	"log/slog"
	"strings"
	"time"

	"github.com/sought-milter/sought-milter/internal/daemon/history"
	"github.com/sought-milter/sought-milter/internal/evidence/gram"
	"github.com/sought-milter/sought-milter/internal/evidence/verdict"
	"github.com/sought-milter/sought-milter/internal/mail/auth"
	"github.com/sought-milter/sought-milter/internal/mail/safetext"
	"github.com/sought-milter/sought-milter/matcher"
)

// verdict judges live mail, and checks its signature only if something hangs on that.
func (ml *Mail) verdict(ctx context.Context, d *delivery) *verdict.Verdict {
	judge := func(m *matcher.Matcher) *verdict.Verdict { return m.JudgeReading(d.reading, d.proof) }
	v := judge(ml.learner.Matcher())
	if v.InDoubt && d.verify(ctx) != auth.Unchecked {
		v = judge(ml.learner.Matcher())
	}
	// What a known sender sends to a trap is more likely spam from a stolen account.
	if len(d.traps) == 0 {
		v = ml.learner.Settle(v, func(passages []string) { ml.disarm(ctx, d, passages) }, judge)
	}
	ml.classes.see(d.rendered)
	v.Sender.Failed = d.checked && d.proof == auth.Unchecked
	return v
}

// verify returns the best proof of the sender that can be had, asking the DNS at most once.
func (d *delivery) verify(ctx context.Context) auth.Proof {
	if d.proof == auth.Unchecked && !d.checked && d.settings.checker.Verifies() {
		d.giveWay()
		// A silent name server must not use up the message's time, or it would lose its verdict.
		ctx, cancel := context.WithTimeout(ctx, time.Duration(d.settings.Config.Limits.MessageTimeout)/3)
		defer cancel()
		d.proof, d.checked = d.settings.checker.Verify(ctx, d.rendered, d.Raw, d.Cut), true
	}
	return d.proof
}

// watchDNS logs and counts a message whose signature the DNS has kept from being verified.
func (ml *Mail) watchDNS(d *delivery) {
	if !d.checked {
		return
	}
	outage := d.settings.checker.Outage()
	if d.proof == auth.Unchecked && outage.Failures > 0 {
		d.log = append(d.log, slog.String("dns", "failed"))
		ml.history.Count(ml.now(), history.Checking, "failed")
	}
	switch failing := outage.Ongoing(ml.now()); {
	case ml.dnsFailing.Swap(failing) == failing:
	case failing:
		ml.log.Warn("DNS is failing, so known senders cannot be verified", "error", outage.Cause)
	default:
		ml.log.Info("DNS answers again")
	}
}

func (ml *Mail) warnings() []Warning {
	warnings := ml.logins.warnings(ml.now(), ml.Settings().Config.Verdict.HoldStolen)
	if outage := ml.Settings().checker.Outage(); outage.Ongoing(ml.now()) {
		text := "DNS is failing (" + safetext.Line(outage.Cause) + "), so known senders cannot be verified. " +
			"Their mail may be tagged, but is never rejected or held. Check senders.resolver or /etc/resolv.conf"
		warnings = append(warnings, Warning{"dns-failing", text})
	}
	return warnings
}

// disarm bans passages that have turned out to be the site's own wording.
func (ml *Mail) disarm(ctx context.Context, d *delivery, passages []string) {
	settings, recipients, queueID := d.settings, d.Recipients, d.QueueID
	ml.behind(ctx, d, "wording", func() string {
		result := "unchanged"
		for _, passage := range passages {
			shown := strings.ReplaceAll(settings.Traps.Mask(gram.Cut(passage, gram.MaxSample), recipients), "\n", " ")
			var name string
			err := safely(func() (err error) {
				name, err = ml.learner.Disarm(passage, shown)
				return err
			})
			if err != nil {
				ml.log.Error("cannot disarm the site's own wording", "queue_id", queueID, "error", ml.wrote(err))
				return "store-error"
			}
			if name != "" {
				ml.history.Count(ml.now(), history.Disarmed, "site")
				text := gram.Cut(settings.show(shown), 200)
				ml.log.Warn("disarmed wording that three known senders have sent", "id", name, "text", text)
				result = "disarmed:" + name
			}
		}
		return result
	})
}
