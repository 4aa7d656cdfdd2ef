package main

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"os"
	"slices"
	"strings"
	"text/tabwriter"

	"github.com/spf13/cobra"

	"github.com/sought-milter/sought-milter/internal/daemon/admin"
	"github.com/sought-milter/sought-milter/internal/daemon/service"
	"github.com/sought-milter/sought-milter/internal/evidence/kit"
	"github.com/sought-milter/sought-milter/internal/evidence/mark"
	"github.com/sought-milter/sought-milter/internal/evidence/verdict"
	"github.com/sought-milter/sought-milter/internal/mail/safetext"
)

func (a *app) explainCommand() *cobra.Command {
	return a.withJSON(&cobra.Command{
		Use:   "explain ID|REF|PATH",
		Short: "Say why a message got its verdict",
		Long: `Shows the standing of the sender, the passages and marks behind a verdict, the
samples behind those, the wording that weighed most with the model, and the command
that would correct it.

Give the ref from an X-Sought-Status header or a queue id to see a verdict as it
was given, a message to have it judged now, or a name from X-Sought-Match.`,
		Example: "  sought-milter explain K3F7Q2AB\n  sought-milter explain message.eml",
		Args:    cobra.ExactArgs(1),
		RunE:    action(func(ctx context.Context, args []string) error { return a.explain(ctx, args[0]) }),
	})
}

func (a *app) explain(ctx context.Context, what string) error {
	if strings.TrimSpace(what) == "" {
		return usagef("nothing to explain; give a ref, a queue id, a rule's name or a message file")
	}
	names := service.Pasted(what)
	ref, rule := cmp.Or(names.Ref, names.QueueID), names.Rule
	_, missing := os.Stat(what)
	switch {
	case missing == nil, what == "-", ref == "" && rule == "" && strings.ContainsAny(what, "/."):
		return a.connected(ctx, func(s session) error { return a.explainMessages(ctx, s, what) })
	case rule != "" && names.Ref == "":
		return a.showRule(ctx, rule)
	}
	e, err := call(ctx, a, admin.ExplainRef, cmp.Or(ref, what))
	if err != nil {
		return err
	}
	if e.Kept {
		return a.printExplanation(e, e.Entry.Ref)
	}
	return a.printExplanation(e, "MESSAGE")
}

func (a *app) explainMessages(ctx context.Context, s session, path string) error {
	in := a.newInput(s.config)
	for m := range in.read(ctx, "", []string{path}) {
		e, err := admin.ExplainMessage.Call(ctx, s.Client, m.Raw)
		if err != nil {
			return err
		}
		file := "MESSAGE"
		if m.Path == path && path != "-" {
			file = shellWord(path)
		} else if !a.json && path != "-" {
			fmt.Fprintf(a.stdout, "\n==> %s <==\n", safetext.Line(m.Path))
		}
		if err := a.printExplanation(e, file); err != nil {
			return err
		}
	}
	return in.err(ctx)
}

// shellWord quotes a file name, if need be, for a command that may be pasted.
func shellWord(s string) string {
	if s = safetext.Line(s); strings.ContainsAny(s, " \"'`$&|;<>()*?[]{}\\!#~") {
		return "'" + strings.ReplaceAll(s, "'", `'\''`) + "'"
	}
	return s
}

func (a *app) printExplanation(e service.Explanation, file string) error {
	if a.json {
		return printJSON(a.stdout, e)
	}
	return a.print(func(w io.Writer) {
		writeHeading(w, e)
		if e.Verdict != nil {
			writeEvidence(w, e)
		} else {
			fmt.Fprintln(w)
			paragraph(w, "", e.Entry.Reason()+" Its text is not kept: for more, explain the message itself.")
		}
		for _, remark := range e.Remarks() {
			fmt.Fprintln(w)
			paragraph(w, "", safetext.Line(remark))
		}
		if e.Cancelled != nil {
			writeCancelling(w, e.Cancelled.Ham)
		}
		writeCorrections(w, correctionsOf(e, file))
	})
}

func writeCancelling(w io.Writer, ham []service.Sample) {
	for _, s := range ham {
		fmt.Fprintf(w, "  ham %s  %s  by %s (%s)\n", shortID(s.ID), when(s.Time), s.Origin, s.Authority)
	}
}

// correctionsOf returns the commands that could change a verdict. file names the message to them.
func correctionsOf(e service.Explanation, file string) (fixes []correction) {
	v := e.Verdict
	if c := e.Cancelled; c != nil && len(c.Ham) == 1 {
		fixes = append(fixes, correction{"samples forget " + shortID(c.Ham[0].ID), "that ham was spam"})
	} else if c != nil {
		fixes = append(fixes, correction{"samples forget --cancelling " + shortID(c.Spam.ID), "all that ham was spam"})
	}
	switch {
	case v != nil && v.Entry != "":
		return []correction{{"senders remove " + shellWord(v.Entry), "judge this sender like any other"}}
	case e.Entry != nil && e.Entry.Allowed:
		return []correction{{"senders list", "find the entry, and remove it"}}
	case e.Entry != nil && e.Entry.Skipped != "":
		return []correction{{"explain " + file, "see the verdict that it would get"}}
	case v == nil || !v.Label.Tagged():
		if e.Own == nil || e.Own.Label == "ham" {
			fixes = append(fixes, correction{"learn --spam " + file, "it is spam: catch its next copy"})
		}
		return fixes
	case e.OnlyOwn:
		return append(fixes, correction{"learn --ham " + file, "it is not spam after all"})
	case len(e.Details) < len(v.Matches) || slices.ContainsFunc(e.Details, inForce):
		fixes = append(fixes, correction{"learn --ham " + file, "it is not spam: disarm all of the above"})
	}
	for _, g := range e.Details {
		fixes = append(fixes, corrections(g)...)
	}
	return fixes
}

func inForce(g service.RuleDetail) bool { return !g.State.Spent() }

func writeHeading(w io.Writer, e service.Explanation) {
	if e.Entry == nil {
		fmt.Fprintf(w, "%s, score=%.1f tokens=%.2f\n", e.Verdict.Label, e.Verdict.Score, e.Verdict.Tokens)
		return
	}
	entry := e.Entry
	if entry.Skipped != "" {
		fmt.Fprintf(w, "%s, reason=%s\n", entry.Label, entry.Skipped)
	} else {
		fmt.Fprintf(w, "%s, score=%.1f tokens=%.2f ref=%s\n", entry.Label, entry.Score, entry.Tokens, entry.Ref)
	}
	fmt.Fprintf(w, "  Judged:   %s, queue id %s\n", when(entry.Time), safetext.Line(entry.QueueID))
	if d := entry.Detail; d != nil {
		fmt.Fprintf(w, "  From:     <%s>, client %s\n", safetext.Line(d.Sender), d.Client)
		if d.Login != "" {
			fmt.Fprintf(w, "  Login:    %s\n", safetext.Line(d.Login))
		}
		fmt.Fprintf(w, "  To:       %s\n", safetext.Line(strings.Join(d.Recipients, ", ")))
		fmt.Fprintf(w, "  Subject:  %s\n  Action:   %s\n", safetext.Line(d.Subject), d.Action)
	}
}

func writeEvidence(w io.Writer, e service.Explanation) {
	fmt.Fprintln(w)
	paragraph(w, "", safetext.Line(e.Verdict.Reason()))
	for i, g := range e.Details {
		m := e.Verdict.Matches[i]
		fmt.Fprintf(w, "\n%s (%s, now %s)\n", m.ID, m.Describe(), g.State)
		if m.Kind == verdict.Kit {
			fmt.Fprintln(w, "  "+strings.Join(kit.Split(safetext.Line(m.Text)), "\n  "))
		} else {
			paragraph(w, "  ", quote(m.Text, 600))
		}
		writeSamples(w, "  ", g, 3)
	}
	if more := len(e.Verdict.Matches) - len(e.Details); more > 0 {
		fmt.Fprintf(w, "\nAnd %d weaker; --json lists them.\n", more)
	}
	if m := e.Verdict.Model; m != nil && m.Rating > 0 && len(m.Words) > 0 {
		fmt.Fprintln(w)
		paragraph(w, "", "What weighed most with the model: "+safetext.Line(safetext.Shorten(strings.Join(m.Words, ", "), 400)))
	}
	if len(e.Verdict.Clues) > 0 {
		fmt.Fprintln(w, "\nStrongest tokens (probability of spam; spam and ham samples):")
		for _, c := range e.Verdict.Clues {
			fmt.Fprintf(w, "  %.2f %6d %6d  %s\n", c.Probability, c.Spam, c.Ham, safetext.Line(safetext.Shorten(c.Token, 60)))
		}
	}
}

// writeSamples says where a rule or an echo was learned, with up to most examples.
func writeSamples(w io.Writer, indent string, g service.RuleDetail, most int) {
	if len(g.Examples) == 0 {
		return
	}
	period := when(g.First)
	if last := when(g.Last); last != period {
		period += " to " + last
	}
	if verdict.IsEchoID(g.ID) {
		fmt.Fprintf(w, "%sShared with this sample:\n", indent)
	} else { // the counts are as of the last mining, and the examples as of now
		fmt.Fprintf(w, "%sMined from %s and %s. Seen %s, lately in:\n",
			indent, count(g.Samples, "sample"), count(g.Sources, "source"), period)
	}
	for _, s := range g.Examples[:min(len(g.Examples), most)] {
		fmt.Fprintf(w, "%s  %s  %s  %s  %s  %s\n", indent, shortID(s.ID), when(s.Time), s.Origin,
			safetext.Line(safetext.Shorten(s.Source, 40)), quote(s.Subject, 50))
	}
}

// A correction is a command, without the program's name, and when to use it.
type correction struct{ command, purpose string }

func corrections(g service.RuleDetail) []correction {
	ban := correction{"rules ban " + g.ID, "this passage is not spam's alone"}
	if kit.IsID(g.ID) {
		ban.purpose = "honest mail is built like this too"
	}
	hash, isMark := mark.ParseID(g.ID)
	switch {
	case g.State == service.Gone, g.State == service.Disarmed && (isMark || len(g.CancelledBy) > 0):
		return nil
	case g.State == service.Banned:
		return []correction{{"rules unban " + g.ID, "let it count again"}}
	case isMark && g.ID == mark.ModelID(hash):
		return []correction{{ban.command, "stop the model from tagging such mail by itself"}}
	case isMark:
		return []correction{{ban.command, "this mark is not spam's alone"}}
	case verdict.IsEchoID(g.ID) && g.State != service.Replaced:
		return []correction{{"samples forget " + g.ID, "that sample was not spam"}}
	case g.State == service.Unvetted:
		return []correction{{"rules approve " + g.ID, "let this rule give spam"}, ban}
	default:
		return []correction{ban}
	}
}

func writeCorrections(w io.Writer, fixes []correction) {
	if len(fixes) == 0 {
		fmt.Fprintln(w, "\nThere is nothing to correct: none of this counts against it now.")
		return
	}
	fmt.Fprintln(w, "\nTo correct it:")
	columns := tabwriter.NewWriter(w, 0, 0, 2, ' ', 0)
	for _, fix := range slices.Compact(fixes) {
		fmt.Fprintf(columns, "  sought-milter %s\t# %s\n", fix.command, fix.purpose)
	}
	_ = columns.Flush() // w reports its own errors
}
