package main

import (
	"context"
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/sought-milter/sought-milter/internal/daemon/admin"
	"github.com/sought-milter/sought-milter/internal/daemon/service"
	"github.com/sought-milter/sought-milter/internal/mail/safetext"
)

func (a *app) statusCommand() *cobra.Command {
	return a.withJSON(&cobra.Command{
		Use:   "status",
		Short: "Show what has been learned, and what is missing",
		Long: "Shows the samples and rules, the last 90 days' verdicts, why mail was not learned,\n" +
			"how far the model is trusted, wording that has disarmed itself, and what to mend.",
		Example: "  sought-milter status",
		Args:    cobra.NoArgs,
		RunE: action(func(ctx context.Context, _ []string) error {
			return a.connected(ctx, func(s session) error {
				status, err := admin.Status.Call(ctx, s.Client, admin.None{})
				if err != nil {
					return err
				}
				if status.Daemon = s.Daemon(); a.json {
					return printJSON(a.stdout, status)
				}
				return a.table(func(w io.Writer) { writeStatus(w, s.config.State, status) })
			})
		}),
	})
}

func writeStatus(w io.Writer, state string, s service.Status) {
	fmt.Fprintf(w, "Daemon:\t%s\n", either(s.Daemon, "running, "+count(s.Traps, "trap"), "not running"))
	fmt.Fprintf(w, "State:\t%s (%.1f MB)\n", safetext.Line(state), float64(s.StoreBytes)/1e6)
	fmt.Fprintf(w, "Samples:\t%d spam, %d ham, %d held\n", s.Spam, s.Ham, s.Held)
	if s.SpamSetAside+s.HamSetAside > 0 {
		fmt.Fprintf(w, "Set aside:\t%d spam and %d ham of those, which better evidence contradicts\n", s.SpamSetAside,
			s.HamSetAside)
	}
	fmt.Fprintf(w, "Rules:\t%d live%s, %d banned\n", s.Rules, either(s.Kits > 0, " ("+count(s.Kits, "kit")+")", ""), s.Bans)
	fmt.Fprintf(w, "Last learned:\t%s (from a trap: %s)\n", when(s.LastLearned), when(s.LastTrap))
	fmt.Fprintf(w, "Last mined:\t%s\n", when(s.LastMined))
	fmt.Fprintf(w, "Verdicts:\t%s\n", tallies(s.Verdicts))
	fmt.Fprintf(w, "Trap hits:\t%d\n", s.TrapHits)
	fmt.Fprintf(w, "Not learned:\t%s\n", tallies(s.NotLearned))
	for _, c := range s.Classes {
		fmt.Fprintf(w, "Model:\t%s (%s, %d ham, %s): %s\n", safetext.Line(c.Name), c.ID, c.Ham,
			count(c.Senders, "sender"), c.Advice)
	}
	const most = 5 // rules --banned has the rest
	for _, r := range s.SiteWording[:min(len(s.SiteWording), most)] {
		fmt.Fprintf(w, "Site's own:\t%s (if it is spam's: sought-milter rules unban %s)\n", quote(r.Text, 60), r.ID)
	}
	if c := s.Cluster; c != nil {
		fmt.Fprintf(w, "Cluster:\t%s, %s, %.1f s behind, %d in the outbox\n", safetext.Line(c.Name),
			either(c.Connected, "connected", "not connected"), c.Lag, c.Outbox)
		for _, p := range c.Peers {
			fmt.Fprintf(w, "Peer:\t%s, %d spam, %d ham, %s, seen %s\n", safetext.Line(p.Name), p.Spam, p.Ham,
				either(p.InSync, "in sync", "not in sync"), when(p.LastSeen))
		}
	}
	for _, warning := range s.Warnings {
		fmt.Fprintln(w)
		paragraph(w, "", "Warning: "+safetext.Line(warning.Text))
	}
}

func either(condition bool, yes, no string) string {
	if condition {
		return yes
	}
	return no
}

func tallies(counts map[string]int) string {
	var parts []string
	for _, name := range slices.Sorted(maps.Keys(counts)) {
		parts = append(parts, fmt.Sprint(counts[name], " ", name))
	}
	if parts == nil {
		return "none"
	}
	return strings.Join(parts, ", ")
}
