package service

import (
	"fmt"
	"strings"
	"time"

	"github.com/sought-milter/sought-milter/internal/daemon/scout"
	"github.com/sought-milter/sought-milter/internal/mail/auth"
	"github.com/sought-milter/sought-milter/internal/mail/guard"
	"github.com/sought-milter/sought-milter/milter"
)

// Traps watches which addresses are in use and which are refused, in order to suggest traps.
type Traps struct {
	*core
	scout *scout.Scout
}

func newTraps(c *core) (*Traps, error) {
	s, err := scout.Open(c.store)
	return &Traps{core: c, scout: s}, err
}

// save writes the counts of recipients to the store.
func (t *Traps) save() error { return t.scout.Save() }

// Rejected counts a recipient that the MTA refused, if that was as unknown.
func (t *Traps) Rejected(r milter.Rejection) {
	if !strings.HasSuffix(r.Status, ".1.1") || scout.Unverified(r.Text) {
		return
	}
	settings := t.Settings()
	sender, _ := auth.Sender(r.Sender, settings.Config.Senders.FreeProviders)
	t.scout.Users.Claim(r.Recipient)
	t.scout.Tally.Count(scout.Refusal{
		Time: t.now(), Recipient: r.Recipient, Network: guard.Network(r.Client), Sender: sender,
		// Nothing proves the sender yet, but a forger can only cost us a suggestion.
		Wanted: r.Login != "" || t.learner.Knows(sender) || settings.exemptSenders.Contains(r.Sender),
	})
}

// noteUsers records the addresses that a message shows to be in use.
func (t *Traps) noteUsers(d *delivery) {
	add := t.scout.Users.Add
	if d.Login != "" || d.Local {
		add(d.Sender) // it may get no mail, but people will answer it
		add = t.scout.Users.AddIfOurs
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

// Suggest returns addresses that would make safe traps, best first. What the
// daemon has seen rules an address out even where logs are searched.
func (t *Traps) Suggest(q TrapSearch) ([]scout.Suggestion, error) {
	settings, counts := t.Settings(), t.scout.Tally.Counts()
	site := scout.Site{
		Users: []map[scout.Hash]scout.Domain{t.scout.Users.Domains()},
		Knows: t.learner.Knows,
		Taken: func(addr string) bool {
			return settings.Traps.Contains(addr) || settings.Traps.Excepts(addr) || settings.exemptRecipients.Contains(addr) ||
				settings.spamReports.Contains(addr) || settings.hamReports.Contains(addr) ||
				t.scout.Tally.Wanted(addr)
		},
	}
	if q.Logs != nil {
		counts, site.Users = q.Logs.Counts, append(site.Users, q.Logs.Users)
	}
	return scout.Suggest(counts, site), nil
}

// UsersWithin counts the addresses in use that each of entries would make a trap.
func (t *Traps) UsersWithin(entries []string) (map[string]int, error) {
	return t.scout.Users.Within(entries)
}

// Reload reads the trap file again, and returns the entries then in force.
func (t *Traps) Reload() ([]string, error) {
	for { // until no reload of the whole settings comes between
		old := t.Settings()
		fresh, err := Compile(old.Config)
		if err != nil {
			return nil, err
		}
		if t.settings.CompareAndSwap(old, fresh) {
			t.log.Info("reloaded", "traps", fresh.Traps.Len())
			return fresh.Traps.Patterns(), nil
		}
	}
}

// trapSilence is how long traps may teach nothing before that is worth a warning.
const trapSilence = 3 * 24 * time.Hour

func (t *Traps) warnings() []Warning {
	const cure = "Check that the MTA accepts mail for it: sought-milter doctor"
	lastHit := t.learner.Stats().LastTrap
	silence := t.now().Sub(lastHit)
	switch {
	case t.Settings().Traps.Len() == 0 && lastHit.IsZero():
		return []Warning{{"no-traps", "no traps are set, so only imported and reported spam is learned. " +
			"Find some with: sought-milter traps suggest"}}
	case lastHit.IsZero():
		return []Warning{{"silent-traps", "nothing has been learned from a trap yet. " + cure}}
	case silence > trapSilence:
		days := silence / (24 * time.Hour)
		return []Warning{
			{"silent-traps", fmt.Sprintf("nothing has been learned from a trap for %d days. %s", days, cure)},
		}
	default:
		return nil
	}
}

// List returns the traps in force.
func (t *Traps) List() ([]string, error) { return t.Settings().Traps.Patterns(), nil }
