package service

import (
	"cmp"
	"fmt"
	"net/netip"
	"slices"
	"strings"

	"github.com/sought-milter/sought-milter/config"
	"github.com/sought-milter/sought-milter/internal/base/address"
	"github.com/sought-milter/sought-milter/internal/evidence/verdict"
	"github.com/sought-milter/sought-milter/internal/mail/auth"
	"github.com/sought-milter/sought-milter/internal/mail/original"
	"github.com/sought-milter/sought-milter/internal/mail/safetext"
	"github.com/sought-milter/sought-milter/learner"
	"github.com/sought-milter/sought-milter/milter"
	"github.com/sought-milter/sought-milter/render"
)

// Settings are a config made ready for use.
type Settings struct {
	Config  *config.Config
	Traps   *address.Set
	Sampler *learner.Sampler
	Limits  render.Limits

	spamReports, hamReports         *address.Set
	exemptSenders, exemptRecipients *address.Set
	checker                         *auth.Checker
	relays                          []netip.Prefix
	actions                         map[string]milter.Action
}

// Compile reads the trap file and parses every list of addresses.
func Compile(cfg *config.Config) (*Settings, error) {
	traps, err := cfg.TrapList()
	if err != nil {
		return nil, err
	}
	s := &Settings{Config: cfg, Limits: original.Limits(cfg.Limits), actions: actionsOf(cfg.Verdict)}
	for _, list := range []struct {
		key      string
		patterns []string
		set      **address.Set
	}{
		{"traps", traps, &s.Traps},
		{"reports.spam", cfg.Reports.Spam, &s.spamReports},
		{"reports.ham", cfg.Reports.Ham, &s.hamReports},
		{"exempt.senders", cfg.Exempt.Senders, &s.exemptSenders},
		{"exempt.recipients", cfg.Exempt.Recipients, &s.exemptRecipients},
	} {
		if *list.set, err = address.Parse(list.patterns); err != nil {
			return nil, fmt.Errorf("%s: %w", list.key, err)
		}
	}
	for _, n := range cfg.Traps.TrustedRelays {
		s.relays = append(s.relays, n.Prefix)
	}
	s.checker = auth.NewChecker(cfg)
	s.Sampler = &learner.Sampler{Traps: s.Traps, FreeProviders: cfg.Senders.FreeProviders}
	return s, nil
}

func within(networks []config.Network, a netip.Addr) bool {
	return slices.ContainsFunc(networks, func(n config.Network) bool { return n.Contains(a) })
}

func (s *Settings) sample(raw []byte, label Label, origin string, recipients ...string) *learner.Sample {
	marked := render.Render(raw, s.Limits)
	m := original.Of(marked, raw, s.Limits)
	switch label {
	case Spam:
		sample := s.Sampler.Spam(m, origin, recipients).MarkedAs(marked)
		if origin == "report" { // a mail server reports it from its reader's mailbox
			sample.ReportedBy(strings.Trim(cmp.Or(marked.Header.Get("Delivered-To"), marked.Header.Get("X-Original-To")), " <>"))
		}
		return sample
	case Ham:
		return s.Sampler.Ham(m, origin).MarkedAs(marked)
	default:
		return s.Sampler.Forget(m).MarkedAs(marked)
	}
}

// ownWords makes a ham sample of what the writer of a message wrote themselves.
func (s *Settings) ownWords(raw []byte, origin string) *learner.Sample {
	marked := render.Render(raw, s.Limits)
	return s.Sampler.OwnWords(original.Of(marked, raw, s.Limits), origin).MarkedAs(marked)
}

// mask takes traps and recipients out of the text that a verdict quotes. Samples
// are masked already, but a trap may have been added since they were stored.
func (s *Settings) mask(v *verdict.Verdict, recipients []string) {
	for i := range v.Matches {
		// Only the longest piece is quoted: a mark would show which words name a trap.
		pieces := strings.Split(s.Traps.Mask(v.Matches[i].Text, recipients), address.Masked)
		v.Matches[i].Text = strings.TrimSpace(slices.MaxFunc(pieces, func(a, b string) int { return len(a) - len(b) }))
	}
	telling := func(text string) bool { return s.Traps.Mask(text, recipients) != text }
	v.Clues = slices.DeleteFunc(v.Clues, func(c verdict.Clue) bool { return telling(c.Token) })
	if v.Model != nil {
		v.Model.Class = safetext.Unmask(s.Traps.Mask(v.Model.Class, recipients))
		v.Model.Words = slices.DeleteFunc(v.Model.Words, telling)
	}
	v.Sender.Name, v.Wording = strings.Clone(safetext.Unmask(s.Traps.Mask(v.Sender.Name, recipients))), nil
}

// show returns stored text as people may see it, masking traps added since.
func (s *Settings) show(text string) string { return safetext.Unmask(s.Traps.Mask(text, nil)) }
