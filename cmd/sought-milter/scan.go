package main

import (
	"context"
	"fmt"
	"io"

	"github.com/spf13/cobra"

	"github.com/sought-milter/sought-milter/internal/daemon/admin"
	"github.com/sought-milter/sought-milter/internal/evidence/verdict"
	"github.com/sought-milter/sought-milter/internal/mail/pipeline"
	"github.com/sought-milter/sought-milter/internal/mail/safetext"
)

func (a *app) scanCommand() *cobra.Command {
	return a.withJSON(&cobra.Command{
		Use:   "scan PATH...",
		Short: "Judge messages without learning from them",
		Long: "Judges messages as the milter would, and prints each verdict with its cause.\n" +
			"The exit status is 0 whatever the verdict.",
		Example: "  sought-milter scan message.eml\n  sought-milter scan --json ~/Maildir/.Junk",
		Args:    cobra.MinimumNArgs(1),
		RunE: action(func(ctx context.Context, paths []string) error {
			return a.connected(ctx, func(s session) error { return a.scan(ctx, s, paths) })
		}),
	})
}

// scanned is a line of `scan --json`.
type scanned struct {
	Path    string           `json:"path"`
	Verdict verdict.Label    `json:"verdict"`
	Score   float64          `json:"score"`
	Tokens  float64          `json:"tokens"`
	Matches []verdict.Match  `json:"matches"`
	Sender  verdict.Standing `json:"sender"`
	Reason  string           `json:"reason,omitempty"` // for tagged mail, as in X-Sought-Reason
}

func newScanned(path string, v *verdict.Verdict) scanned {
	line := scanned{path, v.Label, v.Score, v.Tokens, append([]verdict.Match{}, v.Matches...), v.Sender.Standing, ""}
	if v.Label.Tagged() {
		line.Reason = v.Summary()
	}
	return line
}

func (a *app) scan(ctx context.Context, s session, paths []string) error {
	in := a.newInput(s.config)
	if s.created {
		in.note("warning: " + s.config.State + " had no store, so nothing is known to be spam")
	}
	for batch := range pipeline.Ahead(pipeline.Batches(in.read(ctx, a.quietTask("scanning"), paths), batchMessages, batchBytes)) {
		verdicts, err := admin.Scan.Call(ctx, s.Client, batch)
		if err != nil {
			return err
		}
		lines := make([]scanned, len(batch))
		for i, v := range verdicts {
			lines[i] = newScanned(batch[i].Path, v)
			if batch[i].Cut {
				in.note(in.tooLarge(batch[i]).Error() + "; judged on its start")
			}
		}
		if err := a.printScanned(lines); err != nil {
			return err
		}
	}
	return in.err(ctx)
}

func (a *app) printScanned(lines []scanned) error {
	if a.json {
		return printJSON(a.stdout, lines...)
	}
	return a.print(func(w io.Writer) {
		for _, line := range lines {
			fmt.Fprintf(w, "%s: %s, score=%.1f tokens=%.2f\n", safetext.Line(line.Path), line.Verdict, line.Score, line.Tokens)
			if line.Reason != "" {
				fmt.Fprintf(w, "  %s\n", line.Reason)
			}
			for _, m := range line.Matches[:min(len(line.Matches), 3)] {
				fmt.Fprintf(w, "  %s samples=%d %s\n", m.ID, m.Samples, quote(m.Text, 120))
			}
		}
	})
}
