package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"time"

	"github.com/spf13/cobra"

	"github.com/sought-milter/sought-milter/config"
	"github.com/sought-milter/sought-milter/internal/daemon/sweep"
	"github.com/sought-milter/sought-milter/internal/mail/safetext"
)

func (a *app) sweepCommand() *cobra.Command {
	var move, undo bool
	cmd := &cobra.Command{
		Use:   "sweep [--move] [--since 7d] [SOURCE...]",
		Short: "Find delivered mail that would be spam now, and file it in Junk",
		Long: `Lists it by user, and says who has read or answered it. --move files it in each user's
Junk, with its owner, flags and date. Nothing is deleted, and what a user has answered,
flagged or rescued is left alone. --undo takes back the last move, even one that was
cut short. A SOURCE is as for follow, which learns nothing from these moves.`,
		Example: "  sought-milter sweep '/home/*/Maildir'\n  sought-milter sweep --move --since 2d\n  sought-milter sweep --undo",
	}
	cmd.Flags().BoolVar(&move, "move", false, "file the spam in Junk")
	cmd.Flags().BoolVar(&undo, "undo", false, "take back the last move")
	period, settings := sinceFlag(cmd), a.mailboxFlags(cmd)
	cmd.MarkFlagsMutuallyExclusive("move", "undo")
	cmd.RunE = action(func(ctx context.Context, sources []string) error {
		since, err := period()
		if err != nil {
			return err
		}
		cfg, err := settings(ctx, sources)
		if err != nil {
			return err
		}
		if len(cfg.Follow.Sources) == 0 && !undo {
			return errNoSource
		}
		var found []sweep.Message
		var failures []error
		s := &sweep.Sweep{
			Config: cfg,
			Found:  func(m sweep.Message) { found = append(found, m) },
			Fail:   func(err error) { failures = append(failures, err) },
		}
		err = a.connected(ctx, func(session session) error {
			defer a.spin("sweeping")()
			if s.Client = session.Client; undo {
				return s.Undo(ctx)
			}
			return s.Run(ctx, time.Now().Add(-since), move)
		})
		if err != nil && len(found) == 0 {
			return err
		}
		return errors.Join(a.printSwept(found, move, undo), cmp.Or(err, a.reportSkipped(failures)))
	})
	return a.withJSON(cmd)
}

// sinceFlag adds --since. The result returns how far back it reaches.
func sinceFlag(cmd *cobra.Command) func() (time.Duration, error) {
	text := cmd.Flags().String("since", "7d", "how far back to look: a `TIME` such as 36h or 30d")
	return func() (time.Duration, error) {
		var d config.Duration
		if err := d.UnmarshalText([]byte(*text)); err != nil || d <= 0 {
			return 0, usagef("--since %q is not a length of time such as 36h or 30d", *text)
		}
		return time.Duration(d), nil
	}
}

func (a *app) printSwept(found []sweep.Message, move, undo bool) error {
	if a.json {
		return printJSON(a.stdout, found...)
	}
	return a.table(func(w io.Writer) {
		var read, answered, moved, spared int
		for i, m := range found {
			if i == 0 {
				fmt.Fprintln(w, "USER\tSTATE\tDONE\tSUBJECT")
			}
			state, done := "unread", "-"
			if m.Read {
				state, read = "read", read+1
			}
			if m.Answered {
				state, answered = "ANSWERED", answered+1
			}
			if m.Moved {
				done, moved = "moved", moved+1
			}
			if m.Spared != "" {
				done, spared = "left: "+m.Spared, spared+1
			}
			fmt.Fprintf(w, "%s\t%s\t%s\t%s\n", safetext.Line(m.User), state, done, a.fit(m.Subject, 60))
		}
		if undo {
			fmt.Fprintf(w, "%s moved back.\n", count(moved, "message"))
			return
		}
		fmt.Fprintf(w, "%s would be spam now: %d read, %d answered.\n", count(len(found), "message"), read, answered)
		if moved > 0 {
			fmt.Fprintf(w, "%d moved to Junk. To take that back: sought-milter sweep --undo\n", moved)
		} else if !move && len(found) > spared {
			fmt.Fprintf(w, "Nothing was changed. Add --move to file %d in Junk.\n", len(found)-spared)
		}
	})
}
