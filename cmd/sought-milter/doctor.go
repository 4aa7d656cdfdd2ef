package main

import (
	"context"
	"fmt"
	"io"
	"strings"

	"github.com/spf13/cobra"

	"github.com/sought-milter/sought-milter/cmd/sought-milter/internal/doctor"
	"github.com/sought-milter/sought-milter/internal/mail/safetext"
)

func (a *app) doctorCommand() *cobra.Command {
	var site doctor.Site
	cmd := &cobra.Command{
		Use:   "doctor [ADDRESS]",
		Short: "Find what is wrong with the setup, and print the cure",
		Long: `Checks the state folder, the disk, the daemon and its socket, what has been
learned, how the MTA reaches the milter, and whether Postfix accepts mail for the
traps. With an ADDRESS, it says whether that address counts as a trap.

It changes nothing and sends no mail. Exit status 1 means that it found a fault;
warnings alone give 0. Run it as root, so that it can read the MTA's tables.`,
		Example: `  sudo sought-milter doctor
  sudo sought-milter doctor old-address@example.com`,
		Args: cobra.MaximumNArgs(1),
		RunE: action(func(ctx context.Context, args []string) error {
			if len(args) == 1 && strings.LastIndex(args[0], "@") < 1 {
				return usagef("%q is not an address; write user@domain", args[0])
			}
			return a.doctor(ctx, site, args)
		}),
	}
	cmd.Flags().StringVar(&site.PostfixDir, "postfix-config", "",
		"check the Postfix whose main.cf is in `DIR` (default Postfix's own)")
	cmd.Flags().StringVar(&site.SendmailFile, "sendmail-config", "",
		"check Sendmail by this `FILE` (default "+doctor.SendmailConfig+", if there is no Postfix)")
	cmd.MarkFlagsMutuallyExclusive("postfix-config", "sendmail-config")
	return a.withJSON(cmd)
}

func (a *app) doctor(ctx context.Context, site doctor.Site, args []string) (err error) {
	if err := a.needRoot(); err != nil {
		return err
	}
	site.Config, err = a.stateConfig()
	site.ConfigFile = a.configFile()

	var findings []doctor.Finding
	switch {
	case err != nil:
		findings, err = doctor.BadSettings(err), nil
	case len(args) == 1:
		findings, err = site.CheckAddress(ctx, args[0])
	default:
		findings, err = site.Check(ctx)
	}
	if err != nil {
		return err
	}
	if a.json {
		err = printJSON(a.stdout, findings...)
	} else {
		err = a.print(func(w io.Writer) { writeDiagnosis(w, findings) })
	}
	faults := 0
	for _, f := range findings {
		if f.Level == doctor.Fault {
			faults++
		}
	}
	if err == nil && faults > 0 {
		err = fmt.Errorf("found %s", count(faults, "fault"))
	}
	return err
}

// writeDiagnosis folds no line, so that a cure can be pasted.
func writeDiagnosis(w io.Writer, findings []doctor.Finding) {
	const row = "%-8s %s\n"
	for _, f := range findings {
		fmt.Fprintf(w, row, f.Level, safetext.Line(f.Text))
		if f.Cure != "" {
			fmt.Fprintf(w, row, "", "cure: "+safetext.Line(f.Cure))
		}
	}
}
