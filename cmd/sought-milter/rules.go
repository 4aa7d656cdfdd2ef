package main

import (
	"context"
	"fmt"
	"io"

	"github.com/spf13/cobra"

	"github.com/sought-milter/sought-milter/internal/daemon/admin"
	"github.com/sought-milter/sought-milter/internal/daemon/service"
)

func (a *app) rulesCommand() *cobra.Command {
	var banned bool
	cmd := &cobra.Command{
		Use:   "rules",
		Short: "List the live rules, or show, ban or approve one",
		Long: `Lists the live rules, most samples first. HITS counts live mail over the last
90 days. In a rule's text, .{0,20} is a gap and (a|b) is a choice of words.`,
		Example: "  sought-milter rules\n  sought-milter rules ban SEEK_ICZPZW3A",
		Args:    cobra.NoArgs,
		RunE:    action(func(ctx context.Context, _ []string) error { return a.listRules(ctx, banned) }),
	}
	cmd.Flags().BoolVar(&banned, "banned", false, "list the bans instead")
	cmd.AddCommand(&cobra.Command{
		Use:     "show ID",
		Short:   "Show a rule, an echo or a mark with its samples",
		Example: "  sought-milter rules show SEEK_ICZPZW3A",
		Args:    cobra.ExactArgs(1),
		RunE:    action(func(ctx context.Context, args []string) error { return a.showRule(ctx, args[0]) }),
	}, &cobra.Command{
		Use:   "ban ID",
		Short: "Make a passage or a mark count for nothing, for good",
		Long: `Bans the passage of a rule, also where it is mined again with other edges or comes
as an echo. Banning an echo bans all the text of its sample. A banned mark counts
for nothing, and a banned MODEL_ name keeps the model from tagging by itself in
that class of mail.`,
		Example: "  sought-milter rules ban SEEK_ICZPZW3A",
		Args:    cobra.ExactArgs(1),
		RunE:    a.decision("banned", admin.Ban),
	}, &cobra.Command{
		Use:     "unban ID",
		Short:   "Lift a ban",
		Example: "  sought-milter rules unban SEEK_ICZPZW3A",
		Args:    cobra.ExactArgs(1),
		RunE:    a.decision("unbanned", admin.Unban),
	}, &cobra.Command{
		Use:     "approve ID",
		Short:   "Let a rule give spam in vetting mode",
		Example: "  sought-milter rules approve SEEK_ICZPZW3A",
		Args:    cobra.ExactArgs(1),
		RunE:    a.decision("approved", admin.Approve),
	})
	return a.withJSON(cmd)
}

// decision returns the body of a command that does one thing to one ID.
func (a *app) decision(done string, op admin.Op[string, admin.None]) func(*cobra.Command, []string) error {
	return action(func(ctx context.Context, args []string) error {
		if _, err := call(ctx, a, op, args[0]); err != nil {
			return err
		}
		if a.json {
			return printJSON(a.stdout, map[string]string{done: args[0]})
		}
		_, err := fmt.Fprintln(a.stdout, done, args[0])
		return err
	})
}

func (a *app) listRules(ctx context.Context, banned bool) error {
	op, none := admin.Rules, "No rules yet. A rule takes a passage in spam from two sources, and a mining run: sought-milter mine"
	if banned {
		op, none = admin.Bans, "Nothing is banned."
	}
	rules, err := call(ctx, a, op, admin.None{})
	if err != nil {
		return err
	}
	return printList(a, rules, none, a.printRules)
}

func (a *app) printRules(rules []service.Rule) error {
	return a.table(func(w io.Writer) {
		fmt.Fprintln(w, "ID\tSAMPLES\tSOURCES\tHITS\tSTATE\tTEXT")
		for _, r := range rules {
			fmt.Fprintf(w, "%s\t%d\t%d\t%d\t%s\t%s\n", r.ID, r.Samples, r.Sources, r.Hits, r.State, a.fit(r.Text, 50))
		}
	})
}

func (a *app) showRule(ctx context.Context, id string) error {
	g, err := call(ctx, a, admin.RuleDetail, id)
	switch {
	case err != nil:
		return err
	case g.State == service.Gone:
		return service.NoRule(id)
	case a.json:
		return printJSON(a.stdout, g)
	}
	return a.print(func(w io.Writer) {
		fmt.Fprintf(w, "%s: %s\n", g.ID, g.State)
		if g.Text != "" {
			paragraph(w, "  ", quote(g.Text, 4000))
		}
		if g.Key != "" && g.Key != g.Text {
			fmt.Fprintln(w, "It hits a message that has this key, and then all of the passage counts:")
			paragraph(w, "  ", quote(g.Key, 4000))
		}
		if g.State != service.Banned {
			fmt.Fprintf(w, "%s in the last 90 days.\n", count(g.Hits, "hit"))
		}
		writeSamples(w, "", g, len(g.Examples))
		writeCorrections(w, corrections(g))
	})
}
