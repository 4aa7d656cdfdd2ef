package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/sought-milter/sought-milter/config"
	"github.com/sought-milter/sought-milter/internal/daemon/admin"
	"github.com/sought-milter/sought-milter/internal/daemon/follow"
	"github.com/sought-milter/sought-milter/internal/mail/safetext"
)

func (a *app) followCommand() *cobra.Command {
	var once bool
	cmd := &cobra.Command{
		Use:   "follow [--once] [SOURCE...]",
		Short: "Learn from what users do with their mail",
		Long: `Reads mailboxes, and never changes them. Ham is mail that was answered, flagged or
moved out of Junk, or read and kept for 7 days. Spam is mail that a user put in
Junk or marked as junk, or read there and left for 7 days. A later move relabels,
and a label that better evidence contradicts is set aside.

A SOURCE is a Maildir, a glob of them, imaps://USER@HOST, or imap://USER@HOST for
STARTTLS. With none, it follows the setting follow.sources. Without --once it
goes on until it is stopped, and logs what it learns.`,
		Example: `  sought-milter follow --once '/home/*/Maildir'
  sought-milter follow --password-file password imaps://alice@mail.example.org
  sought-milter follow --password-file password --users-file users imaps://master@mail.example.org`,
	}
	cmd.Flags().BoolVar(&once, "once", false, "make one pass and print what it learned")
	settings := a.mailboxFlags(cmd)
	cmd.RunE = action(func(ctx context.Context, sources []string) error {
		switch cfg, err := settings(ctx, sources); {
		case err != nil:
			return err
		case len(cfg.Follow.Sources) == 0:
			return errNoSource
		case once:
			return a.connected(ctx, func(s session) error { return a.followOnce(ctx, s, cfg) })
		case a.json:
			return usagef("--json needs --once; for a log in JSON, set log.format")
		default:
			return a.followForever(ctx, cfg)
		}
	})
	return a.withJSON(cmd)
}

var errNoSource = usagef("name a SOURCE, or set follow.sources")

// mailboxFlags adds the flags for reaching mailboxes. The result returns the settings with those and the sources in them.
func (a *app) mailboxFlags(cmd *cobra.Command) func(ctx context.Context, sources []string) (*config.Config, error) {
	var flags config.Follow
	cmd.Flags().StringVar(&flags.PasswordFile, "password-file", "", "`FILE` with the IMAP password on its first line")
	cmd.Flags().StringVar(&flags.UsersFile, "users-file", "", "log in as each user in `FILE`, with USER as the master user")
	cmd.Flags().StringVar(&flags.CAFile, "ca-file", "", "trust the certificates in `FILE` in place of the system's")
	return func(ctx context.Context, sources []string) (*config.Config, error) {
		cfg, err := a.commandConfig(ctx)
		if err != nil {
			return nil, err
		}
		f := &cfg.Follow
		f.PasswordFile = cmp.Or(flags.PasswordFile, f.PasswordFile)
		f.UsersFile = cmp.Or(flags.UsersFile, f.UsersFile)
		f.CAFile = cmp.Or(flags.CAFile, f.CAFile)
		if len(sources) > 0 {
			f.Sources = sources
		}
		if err := cfg.Validate(); err != nil {
			return nil, usageError{err}
		}
		return cfg, nil
	}
}

// reportSkipped prints what could not be done in the mailboxes, and returns an error if there is any.
func (a *app) reportSkipped(failures []error) error {
	for _, failure := range failures {
		fmt.Fprintln(a.stderr, "skipped", safetext.Line(failure.Error()))
	}
	if len(failures) == 0 {
		return nil
	}
	return fmt.Errorf("%s in reading the mail", count(len(failures), "error"))
}

func (a *app) followOnce(ctx context.Context, s session, cfg *config.Config) error {
	var failures []error
	done := a.spin("following")
	total, err := follow.Once(ctx, s.Client, cfg, func(err error) { failures = append(failures, err) })
	done()
	err = cmp.Or(err, a.reportSkipped(failures))
	if a.json {
		return errors.Join(err, printJSON(a.stdout, total))
	}
	_, printing := fmt.Fprintf(a.stdout, "%d learned as ham, %d as spam, %d relabelled\n", total.Ham, total.Spam,
		total.Relabelled)
	return errors.Join(err, printing)
}

// followForever connects anew for each pass, so that a daemon can start or restart between two.
func (a *app) followForever(ctx context.Context, cfg *config.Config) error {
	log, err := newLogger(a.stderr, cfg.Log)
	if err != nil {
		return err
	}
	follow.Forever(ctx, log, func() *config.Config { return cfg }, func(work func(*admin.Client) error) error {
		client, err := admin.Connect(ctx, cfg.State, cfg, log)
		if err != nil {
			return fmt.Errorf("no daemon answers, and the store cannot be opened: %w", err)
		}
		return errors.Join(work(client), client.Close())
	})
	return nil
}
