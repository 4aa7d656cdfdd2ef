package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/sought-milter/sought-milter/cmd/sought-milter/internal/doctor"
	"github.com/sought-milter/sought-milter/config"
	"github.com/sought-milter/sought-milter/internal/base/address"
	"github.com/sought-milter/sought-milter/internal/daemon/admin"
	"github.com/sought-milter/sought-milter/internal/daemon/traplist"
	"github.com/sought-milter/sought-milter/internal/mail/safetext"
)

func (a *app) trapsCommand() *cobra.Command {
	var force bool
	add := &cobra.Command{
		Use:   "add ENTRY...",
		Short: "Make traps, in the daemon and in Postfix",
		Long: `Adds entries to the trap file and to Postfix's map, and puts both in force at once.
An entry is user@domain, @domain or /regexp/. A leading ! makes it an exception.

Where trap mail is discarded, as it is after setup, it first asks Postfix's tables,
and refuses an entry that covers a mailbox or alias, or of which it cannot tell.`,
		Example: "  sought-milter traps add j.mcwhirter@example.org\n" +
			"  sought-milter traps add @retired.example '!alice@retired.example'",
		Args: cobra.MinimumNArgs(1),
		RunE: action(func(ctx context.Context, args []string) error { return a.addTraps(ctx, args, force) }),
	}
	remove := &cobra.Command{
		Use:     "remove ENTRY...",
		Short:   "Take entries off the list, in the daemon and in Postfix",
		Long:    `Takes entries out of the trap file and Postfix's map. What they taught stays.`,
		Example: "  sought-milter traps remove j.mcwhirter@example.org",
		Args:    cobra.MinimumNArgs(1),
		RunE:    action(func(ctx context.Context, args []string) error { return a.removeTraps(ctx, args, force) }),
	}
	for _, cmd := range []*cobra.Command{add, remove} {
		cmd.Flags().BoolVar(&force, "force", false, "go on even if someone's mail may then be discarded")
	}
	return a.withJSON(group(&cobra.Command{
		Use:     "traps",
		Short:   "Find, add, remove and list traps",
		Example: "  sought-milter traps suggest\n  sought-milter traps add j.mcwhirter@example.org",
	}, &cobra.Command{
		Use:   "suggest [LOG...]",
		Short: "Rank the addresses that would make safe traps",
		Long: `Ranks addresses that do not exist but keep getting mail from many networks, by the
daemon's own counts or by logs of Postfix and Sendmail, compressed or not. A LOG
of - is standard input. It leaves out role addresses, likely typos, whatever has
had mail, and whatever a known sender writes to.`,
		Example: "  sought-milter traps suggest\n  sought-milter traps suggest /var/log/mail.log*\n" +
			"  journalctl --facility mail -o short-iso | sought-milter traps suggest -",
		RunE: action(a.printSuggestions),
	}, add, remove, &cobra.Command{
		Use:     "list",
		Short:   "List the traps and exceptions in force",
		Example: "  sought-milter traps list",
		Args:    cobra.NoArgs,
		RunE:    action(func(ctx context.Context, _ []string) error { return a.listTraps(ctx) }),
	}, &cobra.Command{
		Use:     "sync",
		Short:   "Put a trap file that was edited by hand in force, and rewrite Postfix's map",
		Example: "  sought-milter traps sync",
		Args:    cobra.NoArgs,
		RunE:    action(func(ctx context.Context, _ []string) error { return a.syncTraps(ctx) }),
	}))
}

func (a *app) addTraps(ctx context.Context, entries []string, force bool) error {
	if _, err := address.Parse(entries); err != nil {
		return err
	}
	return a.changeTraps(ctx, func(s session) error {
		if err := a.spareUsers(ctx, s, force, func(list []string) []string { return slices.Concat(list, entries) }); err != nil {
			return err
		}
		added, err := traplist.Add(s.config, entries)
		if err != nil {
			return err
		}
		if len(added) < len(entries) {
			a.tell("%d already listed", len(entries)-len(added))
		}
		return a.printChanges("added", added)
	})
}

func (a *app) removeTraps(ctx context.Context, entries []string, force bool) error {
	return a.changeTraps(ctx, func(s session) error {
		// To remove an exception makes traps too.
		remaining := func(list []string) []string { return traplist.Without(list, entries) }
		if err := a.spareUsers(ctx, s, force, remaining); err != nil {
			return err
		}
		if err := traplist.Remove(s.config, entries); err != nil {
			return err
		}
		return a.printChanges("removed", entries)
	})
}

func (a *app) syncTraps(ctx context.Context) error {
	var table string
	err := a.changeTraps(ctx, func(s session) error {
		table = s.config.Traps.Map
		return nil
	})
	if err == nil && table == "" {
		a.tell("the list is in force, but traps.map is not set, so Postfix was not told; sought-milter setup sets it")
	} else if err == nil {
		a.tell("the list is in force, and %s is up to date", table)
	}
	return err
}

// spareUsers objects to a change that would make traps of addresses in use. It
// only warns, unless their mail would be thrown away.
func (a *app) spareUsers(ctx context.Context, s session, force bool, change func(list []string) []string) error {
	before, err := s.config.TrapList()
	if err != nil {
		return err
	}
	after := change(before)
	objections, err := seenInUse(ctx, s, before, after)
	if err != nil {
		return err
	}
	discards := doctor.DiscardsTraps(s.config)
	if discards {
		objections = append(objections, deliveredByPostfix(ctx, s.config, before, after)...)
	}
	if len(objections) == 0 {
		return ctx.Err()
	}

	const most = 20
	if len(objections) > most {
		objections = append(objections[:most], fmt.Sprintf("and %d more", len(objections)-most))
	}
	list := "\n  " + strings.Join(objections, "\n  ")
	if discards && !force {
		return fmt.Errorf("this could discard someone's mail, so nothing was changed:%s\n"+
			"except each user of a domain or regexp as '!ADDRESS'; if you know that nobody reads the rest, give --force", list)
	}
	a.tell("warning: this may make traps of addresses in use:%s", list)
	return ctx.Err()
}

// seenInUse names the entries that come to cover addresses for which the daemon has seen mail.
func seenInUse(ctx context.Context, s session, before, after []string) (objections []string, err error) {
	had, err := admin.UsersWithin.Call(ctx, s.Client, before)
	if err != nil {
		return nil, err
	}
	has, err := admin.UsersWithin.Call(ctx, s.Client, after)
	for _, entry := range slices.Sorted(maps.Keys(has)) {
		if has[entry] > had[entry] {
			objections = append(objections, fmt.Sprintf("the daemon has seen it in use: %s (%d)", entry, has[entry]))
		}
	}
	return objections, err
}

// deliveredByPostfix names the mail that Postfix would no longer deliver, or says why it cannot tell.
func deliveredByPostfix(ctx context.Context, cfg *config.Config, before, after []string) (objections []string) {
	shadows, err := doctor.NewShadows(ctx, cfg, before, after)
	for _, shadow := range shadows {
		objections = append(objections, shadow.String())
	}
	if err != nil {
		objections = append(objections, fmt.Sprintf("cannot tell what Postfix delivers: %v", err))
	}
	return objections
}

// changeTraps runs edit, then puts the list in force in the daemon and in Postfix.
func (a *app) changeTraps(ctx context.Context, edit func(session) error) error {
	// Other commands go on with default settings, but those would name the wrong files.
	if _, err := a.stateConfig(); err != nil {
		return err
	}
	return a.connected(ctx, func(s session) error {
		if err := edit(s); err != nil {
			return err
		}
		notes, err := traplist.Sync(ctx, s.config)
		for _, note := range notes {
			a.tell("%s", note)
		}
		if err = errors.Join(err, reloadTraps(ctx, s)); err != nil {
			return fmt.Errorf("%w\nthe list is saved but not fully in force; mend that, then run: sought-milter traps sync", err)
		}
		return nil
	})
}

func reloadTraps(ctx context.Context, s session) error {
	inForce, err := admin.ReloadTraps.Call(ctx, s.Client, admin.None{})
	if err != nil {
		return err
	}
	list, err := s.config.TrapList()
	if len(traplist.Without(list, inForce)) > 0 {
		return errors.New("the daemon runs with other settings than these; reload it")
	}
	return err
}

func (a *app) printChanges(done string, entries []string) error {
	return a.print(func(w io.Writer) {
		for _, entry := range entries {
			if a.json {
				_ = printJSON(w, map[string]string{done: entry}) // print returns the error
			} else {
				fmt.Fprintln(w, done, safetext.Line(entry))
			}
		}
	})
}

func (a *app) listTraps(ctx context.Context) error {
	entries, err := call(ctx, a, admin.Traps, admin.None{})
	if err != nil {
		return err
	}
	if len(entries) == 0 {
		a.tell("there are no traps; find some with: sought-milter traps suggest")
	}
	type line struct {
		Address   string `json:"address"`
		Exception bool   `json:"exception"`
	}
	return a.print(func(w io.Writer) {
		for _, entry := range entries {
			if a.json {
				_ = printJSON(w, line{entry, strings.HasPrefix(entry, "!")}) // print returns the error
			} else {
				fmt.Fprintln(w, safetext.Line(entry))
			}
		}
	})
}
