package service

import (
	"strings"

	"github.com/sought-milter/sought-milter/internal/daemon/scout"
	"github.com/sought-milter/sought-milter/internal/mail/auth"
	"github.com/sought-milter/sought-milter/internal/mail/guard"
	"github.com/sought-milter/sought-milter/milter"
)

// Rejected counts a recipient that the MTA refused, if that was as unknown.
func (s *Service) Rejected(r milter.Rejection) {
	if !strings.HasSuffix(r.Status, ".1.1") || scout.Unverified(r.Text) {
		return
	}
	settings := s.Settings()
	sender, _ := auth.Sender(r.Sender, settings.Config.Senders.FreeProviders)
	s.scout.Users.Claim(r.Recipient)
	s.scout.Tally.Count(scout.Refusal{
		Time: s.now(), Recipient: r.Recipient, Network: guard.Network(r.Client), Sender: sender,
		// Nothing proves the sender yet, but a forger can only cost us a suggestion.
		Wanted: r.Login != "" || s.learner.Knows(sender) || settings.exemptSenders.Contains(r.Sender),
	})
}

// noteUsers records the addresses that a message shows to be in use.
func (s *Service) noteUsers(d *delivery) {
	add := s.scout.Users.Add
	if d.Login != "" || d.Local {
		add(d.Sender) // it may get no mail, but people will answer it
		add = s.scout.Users.AddIfOurs
	}
	for _, rcpt := range d.Recipients {
		if !d.settings.Traps.Contains(rcpt) {
			add(rcpt)
		}
	}
}

// A TrapSearch says whose refusals to go by.
type TrapSearch struct {
	Logs *scout.Summary // nil for the daemon's own
}

// SuggestTraps returns addresses that would make safe traps, best first. What the
// daemon has seen rules an address out even where logs are searched.
func (s *Service) SuggestTraps(q TrapSearch) ([]scout.Suggestion, error) {
	settings, counts := s.Settings(), s.scout.Tally.Counts()
	site := scout.Site{Users: []map[scout.Hash]scout.Domain{s.scout.Users.Domains()}, Knows: s.learner.Knows, Taken: func(addr string) bool {
		return settings.Traps.Contains(addr) || settings.Traps.Excepts(addr) || settings.exemptRecipients.Contains(addr) ||
			settings.spamReports.Contains(addr) || settings.hamReports.Contains(addr) || s.scout.Tally.Wanted(addr)
	}}
	if q.Logs != nil {
		counts, site.Users = q.Logs.Counts, append(site.Users, q.Logs.Users)
	}
	return scout.Suggest(counts, site), nil
}

// UsersWithin counts the addresses in use that each of entries would make a trap.
func (s *Service) UsersWithin(entries []string) (map[string]int, error) {
	return s.scout.Users.Within(entries)
}

// ReloadTraps reads the trap file again, and returns the entries then in force.
func (s *Service) ReloadTraps() ([]string, error) {
	for { // until no reload of the whole settings comes between
		old := s.Settings()
		fresh, err := Compile(old.Config)
		if err != nil {
			return nil, err
		}
		if s.settings.CompareAndSwap(old, fresh) {
			s.log.Info("reloaded", "traps", fresh.Traps.Len())
			return fresh.Traps.Patterns(), nil
		}
	}
}
