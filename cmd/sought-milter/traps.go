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
An entry is user@domain, @domain or /regexp/. A leading ! makes it an exception.`,
		Example: "  sought-milter traps add j.mcwhirter@example.org\n  sought-milter traps add @retired.example '!alice@retired.example'",
		Args:    cobra.MinimumNArgs(1),
		RunE:    action(func(ctx context.Context, args []string) error { return a.addTraps(ctx, args, force) }),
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
		cmd.Flags().BoolVar(&force, "force", false, "go on even if Postfix would then discard the mail of an address in use")
	}
	return a.withJSON(group(&cobra.Command{
		Use:     "traps",
		Short:   "Find, add, remove and list traps",
		Example: "  journalctl --facility mail | sought-milter traps suggest -\n  sought-milter traps add j.mcwhirter@example.org",
	}, &cobra.Command{
		Use:   "suggest [LOG...]",
		Short: "Rank the addresses that would make safe traps",
		Long: `Ranks addresses that do not exist but keep getting mail from many networks, by the
daemon's own counts or by logs of Postfix and Sendmail, compressed or not. A LOG
of - is standard input. It leaves out role addresses, likely typos, whatever has
had mail, and whatever a known sender writes to.`,
		Example: "  sought-milter traps suggest\n  sought-milter traps suggest /var/log/mail.log*\n  journalctl --facility mail | sought-milter traps suggest -",
		RunE:    action(a.printSuggestions),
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
		if err := a.spareUsers(ctx, s, force, func(list []string) []string { return traplist.Without(list, entries) }); err != nil {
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
// only warns, unless Postfix would throw their mail away.
func (a *app) spareUsers(ctx context.Context, s session, force bool, change func(list []string) []string) error {
	list, err := s.config.TrapList()
	if err != nil {
		return err
	}
	before, err := admin.UsersWithin.Call(ctx, s.Client, list)
	if err != nil {
		return err
	}
	after, err := admin.UsersWithin.Call(ctx, s.Client, change(list))
	var found []string
	for _, entry := range slices.Sorted(maps.Keys(after)) {
		if after[entry] > before[entry] {
			found = append(found, fmt.Sprintf("%s (%d)", entry, after[entry]))
		}
	}
	if len(found) == 0 {
		return err
	}
	names := strings.Join(found, ", ")
	if s.config.Traps.Map != "" && !force {
		return fmt.Errorf("this would discard the mail of addresses in use: %s; except each as '!ADDRESS', or give --force", names)
	}
	a.tell("warning: this makes traps of addresses in use: %s", names)
	return nil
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
