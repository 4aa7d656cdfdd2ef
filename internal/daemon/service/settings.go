package service

import (
	"fmt"
	"net/netip"
	"slices"

	"github.com/sought-milter/sought-milter/config"
	"github.com/sought-milter/sought-milter/internal/base/address"
	"github.com/sought-milter/sought-milter/internal/mail/auth"
	"github.com/sought-milter/sought-milter/internal/mail/original"
	"github.com/sought-milter/sought-milter/learner"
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
}

// Compile reads the trap file and parses every list of addresses.
func Compile(cfg *config.Config) (*Settings, error) {
	traps, err := cfg.TrapList()
	if err != nil {
		return nil, err
	}
	s := &Settings{Config: cfg, Limits: original.Limits(cfg.Limits)}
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
