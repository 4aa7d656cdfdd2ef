package service

import (
	"fmt"
	"net/netip"
	"slices"

	"github.com/sought-milter/sought-milter/config"
	"github.com/sought-milter/sought-milter/internal/base/address"
	"github.com/sought-milter/sought-milter/internal/mail/auth"
	"github.com/sought-milter/sought-milter/internal/mail/original"
	"github.com/sought-milter/sought-milter/internal/mail/safetext"
	"github.com/sought-milter/sought-milter/internal/store"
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
	sampler, err := learner.NewSampler(cfg)
	if err != nil {
		return nil, err
	}
	s := &Settings{
		Config:  cfg,
		Sampler: sampler,
		Traps:   sampler.Traps,
		Limits:  sampler.Limits,
		actions: actionsOf(cfg),
	}
	for _, list := range []struct {
		key      string
		patterns []string
		set      **address.Set
	}{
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
	return s, nil
}

func within(networks []config.Network, a netip.Addr) bool {
	return slices.ContainsFunc(networks, func(n config.Network) bool { return n.Contains(a) })
}

func (s *Settings) sample(raw []byte, label Label, origin string, recipients ...string) *learner.Sample {
	kind := map[Label]store.Kind{Spam: store.Spam, Ham: store.Ham, Forget: store.Forgotten}[label]
	return s.Sampler.Read(raw, kind, origin, recipients...)
}

// ownWords makes a ham sample of what the writer of a message wrote themselves.
func (s *Settings) ownWords(raw []byte, origin string) *learner.Sample {
	marked := render.Render(raw, s.Limits)
	return s.Sampler.OwnWords(original.Of(marked, raw, s.Limits), origin).MarkedAs(marked)
}

// show returns stored text as people may see it, masking traps added since.
func (s *Settings) show(text string) string { return safetext.Unmask(s.Traps.Mask(text, nil)) }
