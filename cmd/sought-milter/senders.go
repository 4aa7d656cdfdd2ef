package main

import (
	"context"
	"fmt"
	"io"

	"github.com/spf13/cobra"

	"github.com/sought-milter/sought-milter/internal/daemon/admin"
	"github.com/sought-milter/sought-milter/internal/daemon/service"
	"github.com/sought-milter/sought-milter/internal/evidence/senderlist"
)

func (a *app) sendersCommand() *cobra.Command {
	change := func(verb, short string, list senderlist.List, done string) *cobra.Command {
		return &cobra.Command{
			Use: verb + " ENTRY...", Short: short, Example: "  sought-milter senders " + verb + " @example.net",
			Args: cobra.MinimumNArgs(1),
			RunE: action(func(ctx context.Context, entries []string) error {
				return a.changeSenders(ctx, service.ListChange{Entries: entries, List: list}, done)
			}),
		}
	}
	return a.withJSON(group(&cobra.Command{
		Use:   "senders",
		Short: "Always let a sender through, or never",
		Long: `An ENTRY is user@domain, or @domain with its subdomains. The narrowest entry decides.
The lists are stored, shared in a cluster, and in force from the next message on.`,
		Example: "  sought-milter senders allow @partner.example\n  sought-milter senders block offers@shop.example",
	},
		change("allow", "Give clean to mail with this authenticated From", senderlist.Allow, "allowed"),
		change("block", "Give spam to mail with this From or envelope sender", senderlist.Block, "blocked"),
		change("remove", "Take entries off the lists", "", "removed"),
		&cobra.Command{
			Use: "list", Short: "List the entries", Example: "  sought-milter senders list", Args: cobra.NoArgs,
			RunE: action(func(ctx context.Context, _ []string) error { return a.listSenders(ctx) }),
		}))
}

func (a *app) changeSenders(ctx context.Context, change service.ListChange, done string) error {
	for _, entry := range change.Entries {
		if _, err := senderlist.Parse(entry); err != nil {
			return usageError{err}
		}
	}
	changed, err := call(ctx, a, admin.ChangeSenders, change)
	if err != nil {
		return err
	}
	if a.json {
		return printJSON(a.stdout, changed...)
	}
	return a.print(func(w io.Writer) {
		for _, e := range changed {
			if fmt.Fprintln(w, done, e.Entry.Entry); e.Warning != "" {
				paragraph(w, "  ", e.Warning)
			}
		}
	})
}

func (a *app) listSenders(ctx context.Context) error {
	entries, err := call(ctx, a, admin.Senders, admin.None{})
	if err != nil {
		return err
	}
	return printList(a, entries, "No sender is allowed or blocked.", a.printSenders)
}

func (a *app) printSenders(entries []senderlist.Entry) error {
	return a.table(func(w io.Writer) {
		for _, e := range entries {
			fmt.Fprintf(w, "%s\t%s\n", e.List, e.Entry)
		}
	})
}
