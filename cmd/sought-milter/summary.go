package main

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/sought-milter/sought-milter/internal/daemon/admin"
	"github.com/sought-milter/sought-milter/internal/daemon/service"
	"github.com/sought-milter/sought-milter/internal/evidence/senderlist"
	"github.com/sought-milter/sought-milter/internal/mail/safetext"
)

func (a *app) summaryCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "summary [--since 7d] [--domain DOMAIN]",
		Short: "Say what the filter did, and what users corrected",
		Long: `Prints this host's verdicts by recipient domain, the largest campaigns, and what users
have rescued and junked in the followed mailboxes. Where that mail has another filter's
headers, it compares the two. It counts whole days in UTC, up to 90.`,
		Example: "  sought-milter summary --since 30d --domain example.org\n" +
			"  sought-milter summary | mail -s 'Spam this week' postmaster",
		Args: cobra.NoArgs,
	}
	period, domain := sinceFlag(cmd), cmd.Flags().String("domain", "", "count only the mail for `DOMAIN`")
	cmd.RunE = action(func(ctx context.Context, _ []string) error {
		since, err := period()
		if err != nil {
			return err
		}
		if _, err := senderlist.Parse("a@" + strings.TrimPrefix(*domain, "@")); err != nil && cmd.Flags().Changed("domain") {
			return usagef("--domain %q is not a domain", *domain)
		}
		s, err := call(ctx, a, admin.Summary, service.SummaryQuery{Period: since, Domain: *domain})
		if err != nil {
			return err
		}
		if a.json {
			s.Domains = append([]service.DomainVerdicts{}, s.Domains...) // never null
			s.Campaigns = append([]service.Campaign{}, s.Campaigns...)
			return printJSON(a.stdout, s)
		}
		return a.table(func(w io.Writer) { writeSummary(w, s) })
	})
	return a.withJSON(cmd)
}

func writeSummary(w io.Writer, s service.Summary) {
	const mostDomains = 30
	fmt.Fprintf(w, "Mail for %s since %s: %d spam, %d suspect, %d clean.\n",
		cmp.Or(safetext.Line(s.Domain), "all domains"), s.Since.Format(time.DateOnly), s.Spam, s.Suspect, s.Clean)
	if s.Followed == 0 {
		fmt.Fprintln(w, "\nNo followed mailbox has mail of that time, so users' corrections are unknown.")
	} else {
		fmt.Fprintf(w, "\nOf %s in followed mailboxes:\n", count(s.Followed, "message"))
		fmt.Fprintf(w, "  %d wrongly tagged: users took them out of Junk\n  %d missed: users put them in Junk\n",
			s.WronglyTagged, s.Missed)
	}
	if o := s.OtherFilter; o != nil {
		fmt.Fprintf(w, "  %d caught that the other filter missed\n  %d caught only by the other filter\n"+
			"  %d caught by both\n", o.OnlyOurs, o.OnlyTheirs, o.Both)
	}
	if s.Domain == "" && len(s.Domains) > 0 {
		fmt.Fprintln(w, "\nDOMAIN\tSPAM\tSUSPECT\tCLEAN")
		for _, d := range s.Domains[:min(len(s.Domains), mostDomains)] {
			fmt.Fprintf(w, "%s\t%d\t%d\t%d\n", cmp.Or(safetext.Line(d.Domain), "(none)"), d.Spam, d.Suspect, d.Clean)
		}
		if more := len(s.Domains) - mostDomains; more > 0 {
			fmt.Fprintf(w, "And %d more; --json lists them.\n", more)
		}
	}
	if len(s.Campaigns) > 0 {
		fmt.Fprintln(w, "\nCOPIES\tREF\tLARGEST CAMPAIGNS")
		for _, c := range s.Campaigns {
			// Cut short, so that the summary is not itself a copy of spam when it is mailed.
			fmt.Fprintf(w, "%d\t%s\t%s\n", c.Messages, c.Ref, quote(c.Subject, 40))
		}
	}
}
