package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/sought-milter/sought-milter/config"
	"github.com/sought-milter/sought-milter/internal/daemon/account"
	"github.com/sought-milter/sought-milter/internal/daemon/admin"
	"github.com/sought-milter/sought-milter/internal/daemon/service"
	"github.com/sought-milter/sought-milter/internal/mail/safetext"
)

func (a *app) eraseCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "erase [--yes] ADDRESS [--mailbox SOURCE]",
		Short: "Remove what is held of one person",
		Long: `Removes the spam that came from a person's mailbox or reports, their votes, and the
verdicts that name them, on every host and from the free pages of the store's file.
Without --yes it only says what it would do.

It finds a followed mailbox whose path or login is ADDRESS or its first part. Name any
other with --mailbox, even if it no longer exists.`,
		Example: "  sought-milter erase alice@example.org\n" +
			"  sought-milter erase --yes alice@example.org --mailbox /home/asmith/Maildir",
		Args: cobra.ExactArgs(1),
	}
	yes := cmd.Flags().Bool("yes", false, "do it; this cannot be undone")
	mailbox := cmd.Flags().String("mailbox", "", "their Maildir or IMAP account, as a `SOURCE` of follow")
	settings := a.mailboxFlags(cmd)
	cmd.RunE = action(func(ctx context.Context, args []string) error {
		cfg, err := settings(ctx, nil)
		if err != nil {
			return err
		}
		request := service.EraseRequest{Address: args[0], DryRun: !*yes}
		if request.Accounts, err = accountsOf(args[0], *mailbox, cfg.Follow); err != nil {
			return err
		}
		erased, err := call(ctx, a, admin.Erase, request)
		if err != nil {
			return err
		}
		if a.json {
			return printJSON(a.stdout, struct {
				service.Erased
				OutOfReach []string `json:"out_of_reach"`
			}{erased, outOfReach(cfg)})
		}
		return a.print(func(w io.Writer) { writeErased(w, request.Address, erased, cfg) })
	})
	return a.withJSON(cmd)
}

// accountsOf returns the names of a person's accounts in the followed sources, and in the one that was named for them.
func accountsOf(address, named string, cfg config.Follow) (names []string, err error) {
	cfg.Exclude = nil
	theirs := func(found []account.Account) (n int) {
		for _, a := range found {
			if a.Is(address) {
				names, n = append(names, a.Name), n+1
			}
		}
		return n
	}
	for _, source := range cfg.Sources {
		theirs(account.Find(source, cfg, func(error) {})) // the store also knows the owner of each account
	}
	if named == "" {
		return names, nil
	}
	switch found := account.Find(named, cfg, func(error) {}); {
	case len(found) == 1:
		return append(names, found[0].Name), nil
	case len(found) > 1 && theirs(found) == 0:
		return nil, errors.New("--mailbox names several accounts, and none is plainly theirs; name only that one")
	case strings.Contains(named, "://"):
		url, _, _ := strings.Cut(named, "?")
		return append(names, strings.TrimSuffix(url, "/")), nil
	}
	dir, err := filepath.Abs(named)
	return slices.Concat(names, []string{dir, filepath.Join(dir, "Maildir")}), err
}

func outOfReach(cfg *config.Config) []string {
	places := []string{
		"backups and exports made before now, and snapshots of the disk",
		"the logs of this daemon and of the mail server",
		"spam that was learned from files, or reported without a record of who did so",
		"their address in the settings, the trap list or the sender lists",
	}
	if cfg.Cluster.URL != "" {
		places = append(places, "a host that is down, until it is back, and the encrypted log in Redis, until it has turned over")
	}
	return places
}

func writeErased(w io.Writer, address string, e service.Erased, cfg *config.Config) {
	fmt.Fprintf(w, "%s, of %s:\n", either(e.Done, "Erased", "To be erased"), safetext.Line(address))
	fmt.Fprintf(w, "  %s, with the text\n  %s, as hashes\n  %s\n", count(e.Spam, "spam sample"),
		count(e.Ham, "ham sample"), count(e.Votes, "vote"))
	fmt.Fprintf(w, "  %s on mail in followed mailboxes\n  %s in the history\n", count(e.Notes, "note"),
		count(e.Verdicts, "verdict"))
	if cfg.Cluster.URL != "" {
		fmt.Fprintln(w, "  and what each other host holds")
	}
	if e.Mailboxes == 0 {
		fmt.Fprintln(w, "No followed mailbox is known to be theirs. If there is one, name it with --mailbox.")
	} else {
		fmt.Fprintln(w, "If their mailbox stays, add them to follow.exclude, or it will be read again.")
	}
	fmt.Fprintln(w, "\nOut of reach:\n  "+strings.Join(outOfReach(cfg), "\n  "))
	if !e.Done {
		fmt.Fprintln(w, "\nNothing was changed. Add --yes to erase it.")
	}
}
