// Command sought-milter is a mail filter that learns spam campaigns from
// spamtraps and quotes the words behind each verdict. Each command has a file
// here, which turns flags into a call and its result into text.
package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/signal"
	"strings"
	"syscall"

	"github.com/spf13/cobra"

	"github.com/sought-milter/sought-milter/internal/mail/safetext"
)

func main() {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	context.AfterFunc(ctx, stop) // a second signal ends the process at once
	status := run(ctx, os.Args[1:], os.Stdin, os.Stdout, os.Stderr)
	stop()
	os.Exit(status)
}

// Exit statuses.
const (
	exitFailure = 1
	exitUsage   = 2
)

// A failure is an error in doing the work. Any other error is one of usage.
type failure struct{ error }

func (f failure) Unwrap() error { return f.error }

// A usageError is bad usage that only the command itself can detect.
type usageError struct{ error }

func usagef(format string, args ...any) error { return usageError{fmt.Errorf(format, args...)} }

func run(ctx context.Context, args []string, stdin io.Reader, stdout, stderr io.Writer) int {
	root := newRoot(&app{stdin: stdin, stdout: stdout, stderr: stderr})
	root.SetArgs(args)
	cmd, err := root.ExecuteContextC(ctx)
	if err == nil {
		return 0
	}
	if errors.Is(err, context.Canceled) {
		err = errors.New("interrupted")
	} else if !errors.As(err, new(failure)) {
		fmt.Fprintf(stderr, "sought-milter: %s\nSee '%s --help'.\n",
			safetext.Lines(strings.ReplaceAll(err.Error(), "\t", "  ")), cmd.CommandPath())
		return exitUsage
	}
	fmt.Fprintf(stderr, "sought-milter: %s\n", safetext.Lines(err.Error()))
	return exitFailure
}

// action makes a command's body into a cobra function.
func action(body func(ctx context.Context, args []string) error) func(*cobra.Command, []string) error {
	return func(cmd *cobra.Command, args []string) error {
		err := body(cmd.Context(), args)
		if err == nil || errors.As(err, new(usageError)) {
			return err
		}
		return failure{err}
	}
}

// group makes cmd a parent that does nothing by itself.
func group(cmd *cobra.Command, children ...*cobra.Command) *cobra.Command {
	cmd.Args = cobra.NoArgs
	cmd.RunE = func(cmd *cobra.Command, _ []string) error { return usagef("%s needs a subcommand", cmd.Name()) }
	cmd.AddCommand(children...)
	return cmd
}

func newRoot(a *app) *cobra.Command {
	root := &cobra.Command{
		Use:   "sought-milter",
		Short: "A mail filter that learns spam campaigns from spamtraps",
		Long: `sought-milter is a milter for Postfix and Sendmail. It learns from mail to
spamtraps and from verified ham, mines the phrases that only spam uses, and tags
matching mail with X-Sought headers that quote them.

A PATH is a message file, an mbox, a Maildir, a folder of messages, or - for
standard input; compressed files work. A command uses the daemon that runs on the
state folder, or opens the store itself when none does.`,
		Example: `  sought-milter demo
  sought-milter learn --ham ~/Maildir/.Archive
  sought-milter serve --trap old-address@example.com`,
		Version:       version(),
		SilenceErrors: true, SilenceUsage: true, DisableAutoGenTag: true,
	}
	root.SetIn(a.stdin)
	root.SetOut(a.stdout)
	root.SetErr(a.stderr)
	root.PersistentFlags().StringVar(&a.configPath, "config", "", "settings `FILE` (default "+systemConfig+", if it exists)")
	root.PersistentFlags().StringVar(&a.statePath, "state", "",
		"state folder `DIR` (default from the settings, or ~/.local/state/sought-milter)")
	root.AddCommand(
		a.serveCommand(),
		a.setupCommand(),
		a.demoCommand(),
		a.learnCommand(),
		a.followCommand(),
		a.reportCommand(),
		a.mineCommand(),
		a.scanCommand(),
		a.explainCommand(),
		a.rulesCommand(),
		a.samplesCommand(),
		a.sendersCommand(),
		a.sweepCommand(),
		a.trapsCommand(),
		a.statusCommand(),
		a.summaryCommand(),
		a.doctorCommand(),
		a.healthCommand(),
		a.tokenCommand(),
		a.exportCommand(),
		a.eraseCommand(),
		a.backupCommand(),
		a.restoreCommand(),
		a.renderCommand(),
		a.seekCommand(),
		a.replayCommand(),
		a.configCommand(),
		a.versionCommand(),
	)
	return root
}
