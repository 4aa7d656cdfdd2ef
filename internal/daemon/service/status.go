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

// Status is the output of `status --json`.
type Status struct {
	Spam  int `json:"spam"`
	Ham   int `json:"ham"`
	Rules int `json:"rules"`
	Held  int `json:"held"`
	Bans  int `json:"bans"`
	Traps int `json:"traps"`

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
func (s *Service) Status() (Status, error) {
	stats := s.learner.Stats()
	status := Status{
		Spam: stats.Spam, Ham: stats.Ham, Rules: len(s.learner.Rules()), Held: stats.Held, Bans: stats.Bans,
		Traps:       s.Settings().Traps.Len(),
		LastLearned: slices.MaxFunc([]time.Time{stats.LastSpam, stats.LastHam}, time.Time.Compare),
		LastTrap:    stats.LastTrap, LastMined: stats.LastMined,
		Verdicts:   s.history.Totals(history.Verdict),
		TrapHits:   s.history.Totals(history.Trap)["hit"],
		NotLearned: s.history.Totals(history.Refused),
		Classes:    s.Classes(),
		Cluster:    s.clusterStatus(),
	}
	status.Warnings = append(s.warnings(stats), clusterWarnings(status.Cluster)...)
	bans, unread := s.Bans()
	status.SiteWording = slices.DeleteFunc(bans, func(r Rule) bool { return !strings.HasPrefix(r.ID, verdict.SitePrefix) })
	var err error
	status.StoreBytes, _, err = s.store.Size()
	return status, cmp.Or(err, unread)
}

// trapSilence is how long traps may teach nothing before that is worth a warning.
const trapSilence = 3 * 24 * time.Hour

func (s *Service) warnings(stats learner.Stats) []Warning {
	var warnings []Warning
	warn := func(code, text string) { warnings = append(warnings, Warning{code, text}) }
	settings := s.Settings()

	if err := s.Health(); err != nil {
		warn("learning-failing", err.Error())
	}
	if minHam := settings.Config.Verdict.MinHam; stats.Ham < minHam {
		cure := "Add some with: sought-milter follow --once '/home/*/Maildir', or: "
		if len(settings.Config.Follow.Sources) > 0 {
			cure = "It comes from follow.sources, and sooner with: "
		}
		warn("too-little-ham", fmt.Sprintf("%d of %d verified ham: until then the verdict is at most suspect. %ssought-milter learn --ham PATH", stats.Ham, minHam, cure))
	} else if forms := s.uncoveredForms(stats); len(forms) > 0 {
		warn("one-sided-ham", "the ham is one-sided: it has too little "+strings.Join(forms, ", ")+
			". Such mail takes more proof. If your users get any, learn some as ham")
	}
	if stats.Unmarked {
		warn("unmarked-ham", "the ham is from an older version, so files, links and other marks do not count yet. "+
			"Learn 200 messages, old or new, with: sought-milter learn --ham PATH")
	}
	switch {
	case settings.Traps.Len() == 0 && stats.LastTrap.IsZero():
		warn("no-traps", "no traps are set, so only imported and reported spam is learned. Find some with: sought-milter traps suggest")
	case stats.LastTrap.IsZero():
		warn("silent-traps", "nothing has been learned from a trap yet. Check that the MTA accepts mail for it: sought-milter doctor")
	case s.now().Sub(stats.LastTrap) > trapSilence:
		warn("silent-traps", fmt.Sprintf("nothing has been learned from a trap for %d days. Check that the MTA accepts mail for it: sought-milter doctor",
			s.now().Sub(stats.LastTrap)/(24*time.Hour)))
	}
	warnings = append(warnings, s.followWarnings()...)
	if stats.Held > 0 {
		warn("held-samples", fmt.Sprintf("%d held for review: sought-milter samples list --held", stats.Held))
	}
	return warnings
}

// uncoveredForms names the forms that a twentieth of the spam takes and that the
// ham has too little of.
func (s *Service) uncoveredForms(stats learner.Stats) []string {
	var names []string
	for _, form := range slices.SortedFunc(maps.Keys(stats.Forms), func(a, b token.Form) int { return strings.Compare(a.String(), b.String()) }) {
		if tally := stats.Forms[form]; tally.Spam > 0 && 20*tally.Spam >= stats.Spam && !s.learner.Matcher().Covers(form) {
			names = append(names, fmt.Sprintf("%s (%d ham, %d spam)", form, tally.Ham, tally.Spam))
		}
	}
	return names
}
