package service

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/sought-milter/sought-milter/internal/daemon/history"
	"github.com/sought-milter/sought-milter/internal/evidence/token"
	"github.com/sought-milter/sought-milter/internal/evidence/verdict"
	"github.com/sought-milter/sought-milter/learner"
)

// A Monitor reports the figures of a Service, and what an admin should mend.
type Monitor struct {
	*core
	mail    *Mail
	rules   *Rules
	classes *classes
	replica *Replica
	areas   []warner // in the order in which their warnings are shown
}

// A warner is an area of the Service that can tell when it needs an admin's attention.
type warner interface{ warnings() []Warning }

// Health returns an error while samples cannot be stored. Mail is judged regardless.
func (m *Monitor) Health() error { return m.health() }

// Stats returns the counts of samples. Unlike Status, it never waits for the store.
func (m *Monitor) Stats() learner.Stats { return m.learner.Stats() }

// RuleCount returns the number of live rules.
func (m *Monitor) RuleCount() int { return m.ruleCount() }

// StolenLogins returns the spam of each login that keeps sending it.
func (m *Monitor) StolenLogins() map[string]int { return m.mail.logins.stolen(m.now()) }

// DNSFailing reports whether the keys of senders cannot be looked up.
func (m *Monitor) DNSFailing() bool { return m.Settings().checker.Outage().Ongoing(m.now()) }

// SinceStart returns the events that this process has counted.
func (m *Monitor) SinceStart() history.Counts { return m.history.SinceStart() }

// Series returns the counts of an event in the n periods that end with the one holding now.
func (m *Monitor) Series(now time.Time, step history.Step, n int, event history.Event, name string) []history.Point {
	return m.history.Series(now, step, n, event, name)
}

// Status is the output of `status --json`.
type Status struct {
	Spam  int `json:"spam"`
	Ham   int `json:"ham"`
	Rules int `json:"rules"`
	Kits  int `json:"kits"` // among the rules
	Held  int `json:"held"`
	Bans  int `json:"bans"`
	Traps int `json:"traps"`

	// Of the samples, those that do not count while better evidence contradicts them:
	SpamSetAside int `json:"spam_set_aside"`
	HamSetAside  int `json:"ham_set_aside"`

	Daemon      bool      `json:"daemon"` // filled in by whoever asks
	LastLearned time.Time `json:"last_learned,omitzero"`
	LastTrap    time.Time `json:"last_trap,omitzero"`
	LastMined   time.Time `json:"last_mined,omitzero"`
	StoreBytes  int64     `json:"store_bytes"`

	// Over the last 90 days:
	Verdicts   map[string]int `json:"verdicts,omitempty"`
	TrapHits   int            `json:"trap_hits"`
	NotLearned map[string]int `json:"not_learned,omitempty"` // by reason

	Classes     []Class `json:"classes,omitempty"`
	SiteWording []Rule  `json:"site_wording,omitempty"` // passages that disarmed themselves, newest first

	Cluster  *ClusterStatus `json:"cluster,omitempty"`
	Warnings []Warning      `json:"warnings,omitempty"`
}

// A Warning is something that an admin should mend.
type Warning struct {
	Code string `json:"code"`
	Text string `json:"text"` // the trouble and its cure
}

// Status returns the counts and what is missing.
func (m *Monitor) Status() (Status, error) {
	stats := m.learner.Stats()
	status := Status{
		Spam: stats.Spam, Ham: stats.Ham, Rules: m.ruleCount(), Kits: len(m.learner.Kits()), Held: stats.Held, Bans: stats.Bans,
		SpamSetAside: stats.SpamSetAside, HamSetAside: stats.HamSetAside,
		Traps:       m.Settings().Traps.Len(),
		LastLearned: slices.MaxFunc([]time.Time{stats.LastSpam, stats.LastHam}, time.Time.Compare),
		LastTrap:    stats.LastTrap, LastMined: stats.LastMined,
		Verdicts:   m.history.Totals(history.Verdict),
		TrapHits:   m.history.Totals(history.Trap)["hit"],
		NotLearned: m.history.Totals(history.Refused),
		Classes:    m.classes.list(),
		Cluster:    m.replica.status(),
	}
	status.Warnings = m.learningWarnings(stats)
	for _, area := range m.areas {
		status.Warnings = append(status.Warnings, area.warnings()...)
	}
	status.Warnings = append(status.Warnings, clusterWarnings(status.Cluster)...)
	bans, unread := m.rules.Bans()
	status.SiteWording = slices.DeleteFunc(bans, func(r Rule) bool {
		return !strings.HasPrefix(r.ID, verdict.SitePrefix)
	})
	var err error
	status.StoreBytes, _, err = m.store.Size()
	return status, cmp.Or(err, unread)
}

func (m *Monitor) learningWarnings(stats learner.Stats) []Warning {
	var warnings []Warning
	warn := func(code, text string) { warnings = append(warnings, Warning{code, text}) }
	settings := m.Settings()

	if err := m.health(); err != nil {
		warn("learning-failing", err.Error())
	}
	if minHam := settings.Config.Verdict.MinHam; stats.Ham < minHam {
		cure := "Add some with: sought-milter follow --once '/home/*/Maildir', or: "
		if len(settings.Config.Follow.Sources) > 0 {
			cure = "It comes from follow.sources, and sooner with: "
		}
		warn("too-little-ham", fmt.Sprintf("%d of %d verified ham: until then the verdict is at most suspect. "+
			"%ssought-milter learn --ham PATH", stats.Ham, minHam, cure))
	} else if forms := m.uncoveredForms(stats); len(forms) > 0 {
		warn("one-sided-ham", "the ham is one-sided: it has too little "+strings.Join(forms, ", ")+
			". Such mail takes more proof. If your users get any, learn some as ham")
	}
	if stats.Unmarked {
		warn("unmarked-ham", "the ham is from an older version, so files, links and other marks do not count yet. "+
			"Learn 200 messages, old or new, with: sought-milter learn --ham PATH")
	}
	if !stats.KitsCount {
		warn("ham-without-traits", fmt.Sprintf("only %d of the ham say how they were built, "+
			"since the rest are from an older version, so kits do not count yet. follow adds that by itself, "+
			"and so does learning 200 messages, old or new, with: sought-milter learn --ham PATH", stats.HamWithTraits))
	}
	return warnings
}

// uncoveredForms names the forms that a twentieth of the spam takes and that the
// ham has too little of.
func (m *Monitor) uncoveredForms(stats learner.Stats) []string {
	var names []string
	byName := func(a, b token.Form) int { return strings.Compare(a.String(), b.String()) }
	for _, form := range slices.SortedFunc(maps.Keys(stats.Forms), byName) {
		if tally := stats.Forms[form]; tally.Spam > 0 && 20*tally.Spam >= stats.Spam &&
			!m.learner.Matcher().Covers(form) {
			names = append(names, fmt.Sprintf("%s (%d ham, %d spam)", form, tally.Ham, tally.Spam))
		}
	}
	return names
}
