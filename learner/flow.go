package learner

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/sought-milter/sought-milter/config"
	"github.com/sought-milter/sought-milter/internal/base/address"
	"github.com/sought-milter/sought-milter/internal/evidence/label"
	"github.com/sought-milter/sought-milter/internal/evidence/verdict"
	"github.com/sought-milter/sought-milter/internal/mail/guard"
	"github.com/sought-milter/sought-milter/internal/mail/original"
	"github.com/sought-milter/sought-milter/internal/mail/safetext"
	"github.com/sought-milter/sought-milter/internal/store"
	"github.com/sought-milter/sought-milter/matcher"
	"github.com/sought-milter/sought-milter/render"
)

// This file has the steps that the daemon, a backtest and a Folder all take with a message.

// NewSampler returns the Sampler for some settings. It reads their trap file.
func NewSampler(cfg *config.Config) (*Sampler, error) {
	list, err := cfg.TrapList()
	if err != nil {
		return nil, err
	}
	traps, err := address.Parse(list)
	if err != nil {
		return nil, fmt.Errorf("traps: %w", err)
	}
	return &Sampler{Traps: traps, FreeProviders: cfg.Senders.FreeProviders, Limits: original.Limits(cfg.Limits)}, nil
}

// Read makes a sample of a message as it was before any other filter marked it. For a kind
// other than spam and ham, the sample takes back what the message taught.
func (sp *Sampler) Read(raw []byte, kind store.Kind, origin string, recipients ...string) *Sample {
	marked := render.Render(raw, sp.Limits)
	m := original.Of(marked, raw, sp.Limits)
	switch kind {
	case store.Spam:
		sample := sp.Spam(m, origin, recipients).MarkedAs(marked)
		if origin == label.FromReport { // a mail server reports it from its reader's mailbox
			owner := cmp.Or(marked.Header.Get("Delivered-To"), marked.Header.Get("X-Original-To"))
			sample.ReportedBy(strings.Trim(owner, " <>"))
		}
		return sample
	case store.Ham:
		return sp.Ham(m, origin).MarkedAs(marked)
	default:
		return sp.Forget(m).MarkedAs(marked)
	}
}

// Scan gives the verdict on a stored message, fit to be shown.
func (l *Learner) Scan(sp *Sampler, raw []byte) *verdict.Verdict {
	m := render.Render(raw, sp.Limits)
	v := l.Matcher().Judge(m)
	sp.Mask(v, guard.Addressees(m))
	return v
}

// Settle is for wanted mail on its arrival. If its verdict shows some passages to be the
// site's own wording, it has them disarmed and returns the verdict that judge then gives.
func (l *Learner) Settle(
	v *verdict.Verdict,
	disarm func(passages []string),
	judge func(*matcher.Matcher) *verdict.Verdict,
) *verdict.Verdict {
	own := l.Witness(v)
	if len(own) == 0 {
		return v
	}
	disarm(own)
	return judge(l.Matcher())
}

// Mask takes traps and recipients out of the text that a verdict quotes. Samples
// are masked already, but a trap may have been added since they were stored.
func (sp *Sampler) Mask(v *verdict.Verdict, recipients []string) {
	mask := sp.Traps.Masker(recipients)
	for i := range v.Matches {
		// Only the longest piece is quoted: a mark would show which words name a trap.
		pieces := strings.Split(mask(v.Matches[i].Text), address.Masked)
		v.Matches[i].Text = strings.TrimSpace(slices.MaxFunc(pieces, func(a, b string) int { return len(a) - len(b) }))
	}
	telling := func(text string) bool { return mask(text) != text }
	v.Clues = slices.DeleteFunc(v.Clues, func(c verdict.Clue) bool { return telling(c.Token) })
	if v.Model != nil {
		v.Model.Class = safetext.Unmask(mask(v.Model.Class))
		v.Model.Words = slices.DeleteFunc(v.Model.Words, telling)
	}
	v.Sender.Name, v.Wording = strings.Clone(safetext.Unmask(mask(v.Sender.Name))), nil
}
