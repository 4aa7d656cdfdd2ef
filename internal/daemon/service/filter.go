package service

import (
	"cmp"
	"context"
	"crypto/rand"
	"log/slog"
	"net/netip"
	"slices"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/sought-milter/sought-milter/internal/daemon/history"
	"github.com/sought-milter/sought-milter/internal/evidence/gram"
	"github.com/sought-milter/sought-milter/internal/evidence/reading"
	"github.com/sought-milter/sought-milter/internal/evidence/verdict"
	"github.com/sought-milter/sought-milter/internal/mail/auth"
	"github.com/sought-milter/sought-milter/internal/mail/guard"
	"github.com/sought-milter/sought-milter/internal/mail/safetext"
	"github.com/sought-milter/sought-milter/internal/store"
	"github.com/sought-milter/sought-milter/milter"
	"github.com/sought-milter/sought-milter/render"
)

// Mail is the policy for live mail: what is judged, what is done with it, and what is learned from it.
type Mail struct {
	*core
	corrections *Corrections
	traps       *Traps
	classes     *classes
	logins      logins
	dnsFailing  atomic.Bool // as last logged

	large chan struct{} // has an element for each large message that is being worked on

	writing sync.WaitGroup // the writes that live mail has started
	queued  atomic.Int64   // how many of them have not finished
}

// A delivery is one live message on its way through the filter.
type delivery struct {
	*milter.Message
	settings *Settings
	rendered *render.Message
	reading  *reading.Reading // of rendered
	client   netip.Addr       // the host that gave it to us or to a trusted relay
	traps    []int            // indexes of the recipients that are traps
	proof    auth.Proof       // of its sender, so far
	checked  bool             // there is no more proof to be had
	log      []slog.Attr

	endTurn       func() // lets the next large message be worked on
	looksLikeSpam bool   // set for logged-in mail
}

const largeMessage = 128 << 10

// Filter is the milter's handler: it judges a message, then learns from it if it
// is trap mail or a report, and logs one line.
func (ml *Mail) Filter(ctx context.Context, m *milter.Message) (milter.Result, error) {
	// Judging a text takes many times its size in memory, and more at once than there are cores is no faster.
	endTurn := func() {}
	if len(m.Raw) > largeMessage {
		select {
		case ml.large <- struct{}{}:
			endTurn = sync.OnceFunc(func() { <-ml.large })
			defer endTurn()
		case <-ctx.Done():
			return milter.Result{}, ctx.Err()
		}
	}
	d := &delivery{Message: m, settings: ml.Settings(), endTurn: endTurn, log: make([]slog.Attr, 0, 14)}
	d.rendered = render.Render(m.Raw, d.settings.Limits)
	d.rendered.SetEnvelopeSender(m.Sender)
	d.reading = reading.Of(d.rendered)
	d.client = guard.Client(d.rendered, m.Client, d.settings.relays)
	d.proof = d.settings.checker.Claimed(d.rendered)
	for i, rcpt := range m.Recipients {
		if d.settings.Traps.Contains(rcpt) && d.settings.reportLabel(rcpt) == "" {
			d.traps = append(d.traps, i)
		}
	}
	d.log = append(d.log,
		slog.String("queue_id", m.QueueID),
		slog.String("client", addrString(d.client)),
		slog.String("from", m.Sender),
	)
	ml.traps.noteUsers(d)

	var result milter.Result
	report := d.isReport()
	switch {
	case d.Login != "":
		result = ml.judgeOutbound(ctx, d)
	case report && d.mayReport():
		result = ml.skip(d, "report")
	case d.isExempt():
		result = ml.skip(d, "exempt")
	default:
		result = ml.judge(ctx, d)
	}

	if report {
		ml.learnReport(ctx, d)
	} else if d.Login != "" {
		ml.learnOutbound(ctx, d)
	}
	if len(d.traps) > 0 {
		ml.learnTrap(ctx, d)
		d.dropTraps(&result)
	}
	d.reading.Release()
	ml.watchDNS(d)
	if ctx.Err() != nil {
		d.log = append(d.log, slog.Bool("late", true)) // the milter has delivered it as skipped
	} else if result.Action != milter.Deliver {
		d.log = append(d.log, slog.String("action", actionName(result.Action)))
	}
	ml.logLine(ctx, d)
	return result, nil
}

// logLine is Logger.LogAttrs without its walk of the stack, for a source position that is never shown.
func (ml *Mail) logLine(ctx context.Context, d *delivery) {
	if handler := ml.log.Handler(); handler.Enabled(ctx, slog.LevelInfo) {
		line := slog.NewRecord(time.Now(), slog.LevelInfo, "message", 0)
		line.AddAttrs(d.log...)
		_ = handler.Handle(ctx, line) // there is nowhere to report a failure
	}
}

// giveWay leaves the working memory to other messages, while this one waits for the DNS or the disk.
func (d *delivery) giveWay() {
	d.reading.Release()
	d.endTurn()
}

func addrString(a netip.Addr) string {
	if !a.IsValid() {
		return "unknown"
	}
	return a.String()
}

// isExempt reports whether the settings say to leave the message alone.
func (d *delivery) isExempt() bool {
	everyone := len(d.Recipients) > 0
	for _, rcpt := range d.Recipients {
		everyone = everyone && d.settings.exemptRecipients.Contains(rcpt)
	}
	return everyone || d.fromExempt()
}

func (d *delivery) fromExempt() bool {
	return within(d.settings.Config.Exempt.Networks, d.client) || d.settings.exemptSenders.Contains(d.Sender)
}

// Skipped records a message that was delivered without a verdict.
func (ml *Mail) Skipped(queueID, reason string) {
	ml.history.Record(history.Entry{
		Ref: newRef(), Time: ml.now(), QueueID: queueID, Label: verdict.Skipped, Skipped: reason,
	})
}

func newRef() string { return rand.Text()[:refLength] }

func (ml *Mail) skip(d *delivery, reason string) milter.Result {
	ml.Skipped(d.QueueID, reason)
	d.log = append(d.log, slog.String("verdict", string(verdict.Skipped)), slog.String("reason", reason))
	return milter.Result{
		Headers: []milter.Header{{Name: statusHeader, Value: string(verdict.Skipped) + ", reason=" + reason}},
	}
}

// judge gives inbound mail its verdict, headers and action, and records them.
func (ml *Mail) judge(ctx context.Context, d *delivery) milter.Result {
	v := ml.verdict(ctx, d)
	if ctx.Err() != nil {
		return milter.Result{} // too late to be applied, so it must not be recorded
	}
	entry := ml.entryOf(d, v)
	d.log = append(d.log,
		slog.String("verdict", string(v.Label)),
		slog.String("score", decimal(v.Score, 1)),
		slog.String("ref", entry.Ref),
		slog.String("sender", string(v.Sender.Standing)),
	)
	for _, m := range v.Matches {
		ml.history.Count(entry.Time, history.RuleHit, m.ID)
	}
	for _, domain := range d.domains() {
		ml.history.Count(entry.Time, history.ByDomain, string(v.Label)+" "+domain)
	}

	var result milter.Result
	if v.Label.Tagged() {
		result.Action = d.action(v)
		if result.Action != milter.Deliver {
			result.Reason = "Message matches known spam (ref " + entry.Ref + ")"
		}
		entry.Detail = d.detail(v, result.Action)
		ml.keep(ctx, d, entry.Ref)
		d.log = append(d.log, slog.String("match", strongest(v)))
	}
	if limit := d.rendered.Limit; d.Cut || limit != "" {
		d.log = append(d.log, slog.String("limit", cmp.Or(limit, "bytes")))
	}
	result.Headers = headers(v, entry.Ref)
	ml.history.Record(entry)
	return result
}

func (ml *Mail) entryOf(d *delivery, v *verdict.Verdict) history.Entry {
	e := history.Entry{
		Ref:     newRef(),
		Time:    ml.now(),
		QueueID: d.QueueID,
		Label:   v.Label,
		Score:   v.Score,
		Tokens:  v.Tokens,
	}
	if !v.Label.Tagged() {
		e.Nearest, e.Allowed = v.Nearest, v.Cause == verdict.ByAllowed
	}
	if id := store.ID(v.Cancelled); id != (store.ID{}) {
		e.Cancelled = id.String()
	}
	return e
}

// strongest names the first match of a tagged message, or the entry that blocks its sender.
func strongest(v *verdict.Verdict) string {
	if len(v.Matches) == 0 {
		return v.Entry
	}
	return v.Matches[0].ID
}

// domains returns the domains of the recipients that are people.
func (d *delivery) domains() (domains []string) {
	const most = 20
	for i, rcpt := range d.Recipients {
		if domain := gram.Cut(domainOf(rcpt), 255); len(domains) < most && !slices.Contains(d.traps, i) &&
			!slices.Contains(domains, domain) {
			domains = append(domains, domain)
		}
	}
	return domains
}

// detail returns what the history keeps of a tagged message, and masks v.
func (d *delivery) detail(v *verdict.Verdict, action milter.Action) *history.Detail {
	const maxRecipients, maxField = 20, 256
	d.settings.Sampler.Mask(v, d.Recipients)
	mask := d.settings.Traps.Masker(d.Recipients)
	field := func(text string) string {
		masked := mask(gram.Cut(text, 4*maxField))
		return safetext.Unmask(strings.Clone(gram.Cut(masked, maxField)))
	}
	if d.discards(action) {
		action = milter.Discard
	}
	detail := &history.Detail{
		Client:  addrString(d.client),
		Sender:  field(d.Sender),
		From:    field(d.rendered.From),
		Login:   gram.Cut(d.Login, maxField),
		Subject: field(d.rendered.Subject),
		Action:  actionName(action),
		Verdict: v,
	}
	for i, rcpt := range d.Recipients[:min(len(d.Recipients), maxRecipients)] {
		if slices.Contains(d.traps, i) {
			rcpt = "[trap]"
		}
		detail.Recipients = append(detail.Recipients, gram.Cut(rcpt, maxField))
	}
	return detail
}

func decimal(x float64, places int) string { return strconv.FormatFloat(x, 'f', places, 64) }
