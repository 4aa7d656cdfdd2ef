package main

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"

	"github.com/sought-milter/sought-milter/cmd/sought-milter/internal/doctor"
	"github.com/sought-milter/sought-milter/cmd/sought-milter/internal/postfix"
	"github.com/sought-milter/sought-milter/cmd/sought-milter/internal/setup"
	"github.com/sought-milter/sought-milter/config"
	"github.com/sought-milter/sought-milter/internal/daemon/admin"
	"github.com/sought-milter/sought-milter/internal/mail/safetext"
)

func (a *app) setupCommand() *cobra.Command {
	var site setup.Site
	var yes, undo bool
	cmd := &cobra.Command{
		Use:   "setup",
		Short: "Connect the local Postfix, and let the filter feed itself",
		Long: `Adds the milter to Postfix beside its other filters, gives Postfix a table of the
traps, turns on DKIM checks, offers to learn from users' Maildirs, suggests traps,
and ends with doctor. Run it as root.

It shows each change and asks first. If a step fails, every file is put back. A
second run changes nothing, and --undo keeps what you have changed since.`,
		Example: `  sudo sought-milter setup
  sudo sought-milter setup --dry-run
  sudo sought-milter setup --yes --follow '/srv/mail/*/Maildir'
  sudo sought-milter setup --undo`,
		Args: cobra.NoArgs,
		RunE: action(func(ctx context.Context, _ []string) error {
			site.Agrees = a.asker(ctx, yes)
			return a.setup(ctx, site, undo)
		}),
	}
	cmd.Flags().BoolVar(&site.DryRun, "dry-run", false, "show the changes, and make none")
	cmd.Flags().BoolVarP(&yes, "yes", "y", false, "agree to each change, but for those that could discard a real user's mail")
	cmd.Flags().BoolVar(&undo, "undo", false, "take back what setup has done")
	cmd.Flags().StringArrayVar(&site.Follow, "follow", nil,
		"learn from the mailboxes of `SOURCE`, as follow takes it (repeatable; default the Maildirs found)")
	cmd.Flags().StringVar(&site.PostfixDir, "postfix-config", "",
		"set up the Postfix whose main.cf is in `DIR` (default Postfix's own)")
	cmd.MarkFlagsMutuallyExclusive("undo", "follow")
	return cmd
}

func (a *app) setup(ctx context.Context, site setup.Site, undo bool) (err error) {
	if err := a.needRoot(); err != nil {
		return err
	}
	if !postfix.Installed() {
		return errors.New("setup needs Postfix, which is not installed; for Sendmail, see sendmail.md in the manual")
	}
	if site.Config, err = a.stateConfig(); err != nil {
		return err
	}
	if file := a.configFile(); file != "" {
		if site.ConfigFile, err = filepath.Abs(file); err != nil {
			return err
		}
	}
	if err := checkSources(*site.Config, site.Follow); err != nil {
		return usageError{err}
	}
	_, noSystemd := os.Stat("/run/systemd/system")
	site.Packaged = site.ConfigFile == systemConfig && noSystemd == nil
	site.Out, site.Listen = a.stdout, site.Config.Milter.Listen
	site.Reload = func(context.Context) error { return nil }
	running := admin.Running(ctx, site.Config.State)
	if running {
		site.Reload = func(ctx context.Context) error {
			_, err := call(ctx, a, admin.Reload, admin.None{})
			return err
		}
		if site.Listen, err = call(ctx, a, admin.Listening, admin.None{}); err != nil {
			return err
		}
	}

	if undo {
		return site.Undo(ctx)
	}
	if err := site.Run(ctx); err != nil || site.DryRun {
		return err
	}
	if running {
		if err := a.offerTraps(ctx, site); err != nil {
			a.tell("no trap was added: %v", err)
		}
	}
	fmt.Fprintln(a.stdout)
	if err := a.doctor(ctx, doctor.Site{PostfixDir: site.PostfixDir}, nil); err != nil {
		return fmt.Errorf("setup has done what it can, but doctor %w", err)
	}
	return nil
}

// checkSources validates sources for the settings file, and makes their paths absolute.
func checkSources(cfg config.Config, sources []string) (err error) {
	cfg.Follow.Sources = sources
	err = cfg.Validate()
	for i, source := range sources {
		if err == nil && !strings.Contains(source, "://") {
			sources[i], err = filepath.Abs(source)
		}
	}
	return err
}

// offerTraps offers the best suggestions, one by one, to a site that has no trap.
func (a *app) offerTraps(ctx context.Context, site setup.Site) error {
	const most = 5
	cfg, err := a.stateConfig()
	if err != nil {
		return err
	}
	if traps, err := cfg.TrapList(); err != nil || len(traps) > 0 || cfg.Traps.File == "" {
		return err
	}
	p, err := postfix.Read(ctx, site.PostfixDir)
	if err != nil {
		return err
	}
	logs := p.Logs()
	if len(logs) == 0 && site.Packaged {
		logs = []string{journal}
	}
	suggestions, err := a.suggestTraps(ctx, logs)
	var chosen []string
	for _, s := range suggestions[:min(len(suggestions), most)] {
		if s.Doubt != "" || err != nil {
			continue
		}
		fmt.Fprintf(a.stdout, "\n%s does not exist, but got %d tries from %d networks on %d days.\n",
			safetext.Line(s.Address), s.Refusals, s.Networks, s.Days)
		var agreed bool
		if agreed, err = site.Agrees("Make it a trap? Say no if it was ever someone's address.", true); agreed {
			chosen = append(chosen, s.Address)
		}
	}
	if err != nil || chosen == nil {
		return err
	}
	return a.addTraps(ctx, chosen, false)
}

// asker returns a function that puts a question to the admin. Anything but yes is no.
func (a *app) asker(ctx context.Context, yes bool) func(question string, care bool) (bool, error) {
	answers, answered := bufio.NewScanner(a.stdin), false
	return func(question string, care bool) (bool, error) {
		if yes {
			if care {
				fmt.Fprint(a.stdout, "Left out: this takes a person's answer, so run setup without --yes.\n\n")
			}
			return !care, nil
		}
		fmt.Fprint(a.stderr, question, " [y/N] ")
		defer fmt.Fprintln(a.stderr)
		read := make(chan bool, 1)
		go func() { read <- answers.Scan() }() // a read cannot be interrupted
		select {
		case <-ctx.Done():
			return false, ctx.Err()
		case more := <-read:
			if answered = answered || more; !answered {
				return false, errors.New("there is nobody to ask, so nothing was changed; give --yes or --dry-run")
			}
		}
		answer := strings.ToLower(strings.TrimSpace(answers.Text()))
		return answer == "y" || answer == "yes", nil
	}
}
