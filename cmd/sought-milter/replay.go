package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"iter"
	"slices"
	"time"

	"github.com/spf13/cobra"

	"github.com/sought-milter/sought-milter/cmd/sought-milter/internal/replay"
	"github.com/sought-milter/sought-milter/config"
	"github.com/sought-milter/sought-milter/internal/daemon/service"
	"github.com/sought-milter/sought-milter/internal/evidence/verdict"
	"github.com/sought-milter/sought-milter/internal/mail/safetext"
)

type replayFlags struct {
	spam, ham      []string
	hamShare       float64
	mineEvery      string
	misses, errors bool
}

func (a *app) replayCommand() *cobra.Command {
	var flags replayFlags
	cmd := &cobra.Command{
		Use:   "replay INDEX | --spam PATH --ham PATH",
		Short: "Backtest on labelled mail",
		Long: `Plays labelled mail through the daemon's own code, in order of arrival and under a
simulated clock. Each message is judged and then learned; the first quarter is not
counted. The settings apply, and the state folder is not touched.

INDEX has lines of epoch<TAB>spam|ham<TAB>path, with paths absolute or relative to
it. With --spam and --ham, the order is that of the Received dates.`,
		Example: `  sought-milter replay --spam ~/Maildir/.Junk --ham ~/Maildir/.Archive --errors
  sought-milter replay corpus/index.tsv --ham-share 0.1`,
		Args: cobra.MaximumNArgs(1),
		RunE: action(func(ctx context.Context, args []string) error { return a.replay(ctx, flags, args) }),
	}
	cmd.Flags().StringArrayVar(&flags.spam, "spam", nil, "spam at `PATH` (repeatable)")
	cmd.Flags().StringArrayVar(&flags.ham, "ham", nil, "ham at `PATH` (repeatable)")
	cmd.Flags().Float64Var(&flags.hamShare, "ham-share", 1,
		"after the first verdict.min_ham, learn only this part `F` of the ham")
	cmd.Flags().StringVar(&flags.mineEvery, "mine-every", "12h", "simulated `TIME` between mining runs")
	cmd.Flags().BoolVar(&flags.misses, "misses", false, "list the spam that was not caught")
	cmd.Flags().BoolVar(&flags.errors, "errors", false, "list the ham that was tagged, with what did it")
	return a.withJSON(cmd)
}

func (f replayFlags) check(args []string) error {
	switch {
	case len(args) == 1 && len(f.spam)+len(f.ham) > 0, len(args) == 0 && (len(f.spam) == 0 || len(f.ham) == 0):
		return usagef("give either INDEX, or both --spam PATH and --ham PATH")
	case !(f.hamShare >= 0 && f.hamShare <= 1):
		return usagef("--ham-share %g: want a fraction from 0 to 1", f.hamShare)
	}
	return nil
}

func (a *app) replay(ctx context.Context, flags replayFlags, args []string) error {
	if err := flags.check(args); err != nil {
		return err
	}
	var mineEvery config.Duration
	if mineEvery.UnmarshalText([]byte(flags.mineEvery)) != nil || mineEvery <= 0 {
		return usagef("--mine-every %q: want a time above 0, such as 12h or 1d", flags.mineEvery)
	}
	settings, err := a.settings()
	if err != nil {
		return err
	}
	in := a.newInput(settings.Config)
	stream, err := openStream(ctx, in, settings, flags, args)
	if err != nil {
		return err
	}
	defer stream.Close()

	done := in.progress("replaying", stream.Len)
	judged, err := replay.Run(ctx, counted(in, stream.Messages(in.skip)), replay.Options{
		Config: settings.Config, Sampler: settings.Sampler,
		HamShare: flags.hamShare, MineEvery: time.Duration(mineEvery), WarmUp: stream.Len() / 4,
	})
	if done(); err != nil {
		return err
	}
	return errors.Join(a.printReplay(judged, flags, settings.Config.Verdict), in.err(ctx))
}

func openStream(
	ctx context.Context, in *input, settings *service.Settings, flags replayFlags, args []string,
) (*replay.Stream, error) {
	if len(args) == 1 {
		return replay.FromIndex(args[0], settings.Limits)
	}
	stream, undated, err := replay.FromMail(in.read(ctx, "reading spam", flags.spam),
		in.readHam(ctx, "reading ham", flags.ham), settings.Limits)
	if undated > 0 {
		in.note(fmt.Sprintf("%s had no Received or Date field to order by, and kept their place", count(undated, "message")))
	}
	return stream, err
}

// counted moves the progress bar as messages pass.
func counted(in *input, messages iter.Seq[replay.Message]) iter.Seq[replay.Message] {
	return func(yield func(replay.Message) bool) {
		for m := range messages {
			if in.advance(); !yield(m) {
				return
			}
		}
	}
}

// wrong is a line that --misses or --errors adds to `replay --json`.
type wrong struct {
	Label string `json:"label"`
	scanned
}

func (a *app) printReplay(judged []replay.Judgement, flags replayFlags, settings config.Verdict) error {
	var listed []wrong
	for _, j := range judged {
		if v := j.Verdict; j.Spam && flags.misses && v.Label != verdict.Spam || !j.Spam && flags.errors && v.Label.Tagged() {
			listed = append(listed, wrong{j.Label(), newScanned(j.Path, v)})
		}
	}
	r := replay.Summarise(judged)
	if a.json {
		return errors.Join(printJSON(a.stdout, listed...), printJSON(a.stdout, r))
	}
	return a.table(func(w io.Writer) {
		for _, m := range listed {
			fmt.Fprintf(w, "%s judged %s, score=%.1f tokens=%.2f: %s\n", m.Label, m.Verdict, m.Score, m.Tokens,
				safetext.Line(m.Path))
			if len(m.Matches) > 0 {
				fmt.Fprintf(w, "  %s samples=%d %s\n", m.Matches[0].ID, m.Matches[0].Samples, quote(m.Matches[0].Text, 120))
			}
		}
		fmt.Fprintf(w, "Counted %d spam and %d ham, after the first quarter.\n", r.Spam, r.Ham)
		if r.Spam == 0 || r.Ham == 0 {
			fmt.Fprintln(w, "That quarter is only learned. To measure both, give spam and ham from the same weeks.")
		}
		fmt.Fprintln(w)
		fmt.Fprintf(w, "Spam caught\t%d\t%s\n", r.Caught, percent(r.Caught, r.Spam))
		fmt.Fprintf(w, "  by rules alone\t%d\t%s\n", r.CaughtByRules, percent(r.CaughtByRules, r.Spam))
		fmt.Fprintf(w, "Spam only suspect\t%d\t%s\n", r.SuspectSpam, percent(r.SuspectSpam, r.Spam))
		fmt.Fprintf(w, "Ham tagged spam\t%d\t%s\n", r.FalsePositives, percent(r.FalsePositives, r.Ham))
		fmt.Fprintf(w, "Ham tagged suspect\t%d\t%s\n", r.SuspectHam, percent(r.SuspectHam, r.Ham))

		fmt.Fprintln(w, "\nverdict.spam\tspam caught\tham tagged spam")
		for _, row := range replay.Table(judged, settings.Spam) {
			mark := ""
			if row.Threshold == settings.Spam {
				mark = " (in use)"
			}
			fmt.Fprintf(w, "%g%s\t%d (%s)\t%d\n", row.Threshold, mark, row.Caught, percent(row.Caught, r.Spam),
				row.FalsePositives)
		}
		heldBack := func(j replay.Judgement) bool { return j.Verdict.Restraint != "" && j.Verdict.Score >= settings.Spam }
		if slices.ContainsFunc(judged, heldBack) {
			fmt.Fprintln(w, "\nSome verdicts were held at suspect, for a known sender, by verdict.min_ham or by verdict.vetting.")
		}
	})
}
