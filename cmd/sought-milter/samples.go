package main

import (
	"context"
	"fmt"
	"io"

	"github.com/spf13/cobra"

	"github.com/sought-milter/sought-milter/internal/daemon/admin"
	"github.com/sought-milter/sought-milter/internal/daemon/service"
	"github.com/sought-milter/sought-milter/internal/mail/safetext"
	"github.com/sought-milter/sought-milter/internal/store"
)

func (a *app) samplesCommand() *cobra.Command {
	return a.withJSON(group(&cobra.Command{
		Use:   "samples",
		Short: "List, show, approve or forget samples",
		Long: "Manages the samples, and the trap mail that is held for review. An ID may be\n" +
			"shortened, and the name of an echo stands for its sample.",
		Example: "  sought-milter samples list --held\n  sought-milter samples approve 3f9a1c20b7e4",
	}, a.listSamplesCommand(), &cobra.Command{
		Use:     "show ID",
		Short:   "Show a sample and its text",
		Example: "  sought-milter samples show 3f9a1c20b7e4",
		Args:    cobra.ExactArgs(1),
		RunE:    action(func(ctx context.Context, args []string) error { return a.showSample(ctx, args[0]) }),
	}, &cobra.Command{
		Use:     "approve ID",
		Short:   "Learn a held sample as spam",
		Example: "  sought-milter samples approve 3f9a1c20b7e4",
		Args:    cobra.ExactArgs(1),
		RunE:    a.decision("approved", admin.ApproveSample),
	}, a.forgetSampleCommand()))
}

func (a *app) forgetSampleCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "forget ID",
		Short:   "Take back all that a sample taught, or drop a held one",
		Example: "  sought-milter samples forget 3f9a1c20b7e4",
		Args:    cobra.ExactArgs(1),
	}
	cancelling := cmd.Flags().Bool("cancelling", false, "forget instead all the ham that cancels this spam sample")
	forgetHam := action(func(ctx context.Context, args []string) error {
		n, err := call(ctx, a, admin.ForgetCancelling, args[0])
		if err != nil {
			return err
		}
		return a.printLearned(service.Forget, learned{Learned: n})
	})
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		if *cancelling {
			return forgetHam(cmd, args)
		}
		return a.decision("forgotten", admin.ForgetSample)(cmd, args)
	}
	return cmd
}

// shortID returns enough of a sample's ID to name it.
func shortID(id string) string { return id[:12] }

func (a *app) listSamplesCommand() *cobra.Command {
	var q service.SampleQuery
	kinds := []store.Kind{store.Spam, store.Ham, store.Held}
	wanted := make([]bool, len(kinds))
	cmd := &cobra.Command{
		Use:     "list",
		Short:   "List the samples, newest first",
		Example: "  sought-milter samples list --spam --limit 20",
		Args:    cobra.NoArgs,
		RunE: action(func(ctx context.Context, _ []string) error {
			for i, kind := range kinds {
				if wanted[i] {
					q.Kinds = append(q.Kinds, kind)
				}
			}
			if q.Kinds == nil {
				q.Kinds = kinds
			}
			return a.listSamples(ctx, q)
		}),
	}
	for i, kind := range kinds {
		cmd.Flags().BoolVar(&wanted[i], kind.String(), false, "list the "+kind.String()+" samples")
	}
	cmd.Flags().IntVar(&q.Limit, "limit", 0, "list only the newest `N`")
	return cmd
}

func (a *app) listSamples(ctx context.Context, q service.SampleQuery) error {
	samples, err := call(ctx, a, admin.Samples, q)
	if err != nil {
		return err
	}
	return printList(a, samples, "No such samples.", a.printSamples)
}

func (a *app) printSamples(samples []service.Sample) error {
	return a.table(func(w io.Writer) {
		fmt.Fprintln(w, "ID\tLABEL\tLEARNED\tORIGIN\tSOURCE\tSUBJECT")
		for _, s := range samples {
			fmt.Fprintf(w, "%s\t%s\t%s\t%s\t%s\t%s\n",
				shortID(s.ID), s.Label+either(s.SetAside != "", " (set aside)", ""), when(s.Time), s.Origin,
				safetext.Line(safetext.Shorten(s.Source, 30)), a.fit(s.Subject, 84))
		}
	})
}

func (a *app) showSample(ctx context.Context, id string) error {
	s, err := call(ctx, a, admin.Sample, id)
	if err != nil {
		return err
	}
	if a.json {
		return printJSON(a.stdout, s)
	}
	return a.print(func(w io.Writer) {
		fmt.Fprintf(w, "%s: %s, %s, by %s (%s)\n", s.ID, s.Label, when(s.Time), s.Origin, s.Authority)
		if s.SetAside != "" {
			fmt.Fprintf(w, "It is set aside because %s.\n", s.SetAside)
		}
		if len(s.CancelledBy) > 0 {
			fmt.Fprintln(w, "It is cancelled by ham with the same wording:")
			writeCancelling(w, s.CancelledBy)
		}
		if s.Label == store.Ham.String() {
			fmt.Fprintln(w, "Ham is kept as hashes only.")
			return
		}
		if s.Note != "" {
			fmt.Fprintf(w, "Held because %s.\n", safetext.Line(s.Note))
		}
		if s.Mixed {
			fmt.Fprintln(w, "It also went to real people, so it counts towards rules but gives no echo.")
		}
		fmt.Fprintf(w, "Source: %s\nSubject: %s\n\n%s\n", safetext.Line(s.Source), safetext.Line(s.Subject),
			safetext.Lines(s.Text))
		if s.Attached != "" {
			fmt.Fprintf(w, "\nIn its invitations and attachments:\n%s\n", safetext.Lines(s.Attached))
		}
	})
}
