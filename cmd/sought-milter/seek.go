package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"regexp"
	"slices"

	"github.com/spf13/cobra"

	"github.com/sought-milter/sought-milter/internal/daemon/export"
	"github.com/sought-milter/sought-milter/internal/mail/safetext"
	"github.com/sought-milter/sought-milter/learner"
)

type seekFlags struct {
	spam, ham  []string
	grep       string
	minLength  int
	minHitRate float64
	rules      bool
}

func (a *app) seekCommand() *cobra.Command {
	var flags seekFlags
	cmd := &cobra.Command{
		Use:   "seek --spam PATH --ham PATH",
		Short: "Mine phrases from a corpus, with no state",
		Long: `Finds the phrases that the spam shares and no ham has, and prints them with the
share of the spam that they hit. Phrases that hit the same messages stand together.
Case, punctuation and the values of numbers are not compared.

The ham is streamed, so there may be any amount of it.`,
		Example: `  sought-milter seek --spam junk.mbox --ham ~/Maildir/.Archive
  sought-milter seek --spam junk.mbox --ham ~/Maildir/.Archive --grep OEM --rules > 20_sought.cf`,
		Args: cobra.NoArgs,
		RunE: action(func(ctx context.Context, _ []string) error { return a.seek(ctx, flags) }),
	}
	cmd.Flags().StringArrayVar(&flags.spam, "spam", nil, "spam to mine, at `PATH` (repeatable)")
	cmd.Flags().StringArrayVar(&flags.ham, "ham", nil, "ham that no phrase may hit, at `PATH` (repeatable)")
	cmd.Flags().StringVar(&flags.grep, "grep", "", "mine only the spam whose Subject or text matches `RE`")
	cmd.Flags().IntVar(&flags.minLength, "min-length", 30, "the shortest phrase, in `N` characters")
	cmd.Flags().Float64Var(&flags.minHitRate, "min-hit-rate", 1, "the least `PERCENT` of the spam that a phrase must hit")
	cmd.Flags().BoolVar(&flags.rules, "rules", false, "print a SpamAssassin rule file instead of the table")
	return cmd
}

func (f seekFlags) search() (s learner.Search, err error) {
	switch {
	case len(f.spam) == 0 || len(f.ham) == 0:
		return s, usagef("seek needs both --spam PATH and --ham PATH")
	case f.minLength < 0:
		return s, usagef("--min-length %d: want 0 or more", f.minLength)
	case !(f.minHitRate >= 0 && f.minHitRate <= 100):
		return s, usagef("--min-hit-rate %g: want a percentage from 0 to 100", f.minHitRate)
	}
	if f.grep != "" {
		if s.Grep, err = regexp.Compile(f.grep); err != nil {
			return s, usagef("--grep: %w", err)
		}
	}
	s.Settings.MinLength, s.Settings.MinHitRate = f.minLength, f.minHitRate
	return s, nil
}

func (a *app) seek(ctx context.Context, flags seekFlags) error {
	search, err := flags.search()
	if err != nil {
		return err
	}
	settings, err := a.settings()
	if err != nil {
		return err
	}
	search.Limits, search.Traps = settings.Limits, settings.Traps
	search.Settings.StockPhrases = settings.Config.Mining.StockPhrases

	releaseProgramPages()
	defer collectWithin(18 << 20)()
	in := a.newInput(settings.Config)
	found, err := search.Run(in.read(ctx, "reading spam", flags.spam), in.readHam(ctx, "reading ham", flags.ham))
	if err := errors.Join(err, ctx.Err()); err != nil {
		return err
	}
	if found.Ham == 0 {
		// Without ham, the commonest English would come out as rules.
		if err := in.err(ctx); err != nil {
			return fmt.Errorf("there is no ham to check the phrases against: %w", err)
		}
		in.note("warning: there is no ham, so nothing vetoes ordinary wording")
	}
	if len(found.Groups) == 0 {
		in.note(fmt.Sprintf("no phrases in %d spam against %d ham; try a lower --min-hit-rate or --min-length",
			found.Spam, found.Ham))
	}
	err = a.print(func(w io.Writer) {
		if flags.rules {
			a.noteOmitted(export.SpamAssassin(w, "SOUGHT_SEEK", slices.Concat(found.Groups...), found.Spam))
		} else {
			writeFindings(w, found)
		}
	})
	return errors.Join(err, in.err(ctx))
}

// writeFindings prints the article's table. RATIO is the spam's part of the hits,
// which is all of them, since a phrase that hits any ham is dropped.
func writeFindings(w io.Writer, found learner.Findings) {
	fmt.Fprintln(w, " RATIO   SPAM%    HAM%   DATA")
	for _, group := range found.Groups {
		fmt.Fprintf(w, "%6.3f %7.3f %7.3f  ", 1.0, 100*float64(group[0].Samples)/float64(found.Spam), 0.0)
		for i, r := range group {
			if i > 0 {
				fmt.Fprintf(w, ",\n%24s", "")
			}
			fmt.Fprintf(w, "/%s/", safetext.Line(r.Passage.Delimited()))
		}
		fmt.Fprintln(w)
	}
}
