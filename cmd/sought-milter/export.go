package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/sought-milter/sought-milter/internal/daemon/admin"
	"github.com/sought-milter/sought-milter/internal/daemon/export"
	"github.com/sought-milter/sought-milter/internal/daemon/service"
	"github.com/sought-milter/sought-milter/internal/evidence/kit"
	"github.com/sought-milter/sought-milter/internal/evidence/rule"
)

func (a *app) exportCommand() *cobra.Command {
	var format string
	cmd := &cobra.Command{
		Use:   "export --format spamassassin|rspamd|json",
		Short: "Print the live rules for another filter",
		Long: `Prints the live rules as a SpamAssassin rule file, as an Rspamd regexp map with its
configuration in a comment at the top, or as JSON, one rule a line.

In vetting mode the filters get only the approved rules. JSON has every rule, with
its state.`,
		Example: `  sought-milter export --format spamassassin > /etc/spamassassin/70_sought.cf
  sought-milter export --format rspamd > /etc/rspamd/local.d/sought.map`,
		Args: cobra.NoArgs,
		RunE: action(func(ctx context.Context, _ []string) error { return a.export(ctx, format) }),
	}
	cmd.Flags().StringVar(&format, "format", "", "the `FORMAT`: spamassassin, rspamd or json")
	return cmd
}

// A ruleSet is the live rules, with what an export needs to know about them.
type ruleSet struct {
	rules             []*rule.Rule
	states            map[string]service.State
	spam, ham, minHam int
}

func (set *ruleSet) fetch(ctx context.Context, s session) error {
	status, err := admin.Status.Call(ctx, s.Client, admin.None{})
	if err != nil {
		return err
	}
	set.spam, set.ham, set.minHam = status.Spam, status.Ham, s.config.Verdict.MinHam
	if set.rules, err = admin.LiveRules.Call(ctx, s.Client, admin.None{}); err != nil {
		return err
	}
	// The daemon's settings say whether rules are vetted; ours may be the defaults.
	listed, err := admin.Rules.Call(ctx, s.Client, admin.None{})
	set.states = map[string]service.State{}
	for _, r := range listed {
		set.states[r.ID] = r.State
	}
	set.rules = slices.DeleteFunc(set.rules, func(r *rule.Rule) bool { return set.states[r.ID] == "" }) // gone meanwhile
	return err
}

func (a *app) export(ctx context.Context, format string) error {
	if !slices.Contains([]string{"spamassassin", "rspamd", "json"}, format) {
		return usagef("--format %q: want spamassassin, rspamd or json", format)
	}
	var set ruleSet
	var kits []*kit.Kit
	err := a.connected(ctx, func(s session) (err error) {
		kits, err = admin.Kits.Call(ctx, s.Client, admin.None{})
		return errors.Join(err, set.fetch(ctx, s))
	})
	if err != nil {
		return err
	}
	switch {
	case len(set.rules) == 0 && (format != "json" || len(kits) == 0):
		fmt.Fprintln(a.stderr, "warning: there are no rules yet; learn some spam and run: sought-milter mine")
	case set.ham < set.minHam:
		fmt.Fprintf(a.stderr, "warning: only %d ham vetoed these rules, so they may hit ordinary wording; "+
			"learn at least %d\n", set.ham, set.minHam)
	}

	if format == "json" {
		var records []export.Record
		for _, r := range set.rules {
			records = append(records, export.NewRecord(r, string(set.states[r.ID])))
		}
		for _, k := range kits {
			records = append(records, export.NewKitRecord(k, string(set.states[k.ID])))
		}
		return printJSON(a.stdout, records...)
	}

	all := len(set.rules)
	rules := slices.DeleteFunc(set.rules, func(r *rule.Rule) bool { return set.states[r.ID] == service.Unvetted })
	if len(rules) < all {
		fmt.Fprintf(a.stderr, "left out %s; to include one: sought-milter rules approve ID\n",
			count(all-len(rules), "unvetted rule"))
	}
	return a.print(func(w io.Writer) {
		if format == "rspamd" {
			a.noteOmitted(export.Rspamd(w, rules))
		} else {
			a.noteOmitted(export.SpamAssassin(w, "SOUGHT_RULE", rules, set.spam))
		}
	})
}

func (a *app) noteOmitted(ids []string) {
	if len(ids) > 0 {
		fmt.Fprintf(a.stderr, "left out %s too long or too repetitive for a safe regular expression: %s\n",
			count(len(ids), "rule"), strings.Join(ids, " "))
	}
}
