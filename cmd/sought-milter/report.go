package main

import (
	"context"
	"fmt"
	"io"

	"github.com/spf13/cobra"

	"github.com/sought-milter/sought-milter/internal/daemon/admin"
	"github.com/sought-milter/sought-milter/internal/daemon/service"
)

func (a *app) reportCommand() *cobra.Command {
	var socket string
	cmd := &cobra.Command{
		Use:   "report --spam|--ham",
		Short: "Label one message as the mail user, without admin rights",
		Long: `Sends the message on standard input to the daemon's report socket (the setting
reports.socket). It needs no settings and no access to the state folder, and the
socket can do nothing else. The Dovecot scripts use it.`,
		Example: "  sought-milter report --spam < message.eml",
		Args:    cobra.NoArgs,
	}
	chosen := labelFlags(cmd, service.Spam, service.Ham)
	cmd.Flags().StringVar(&socket, "socket", "/run/sought-milter/report.sock", "the report socket's `PATH`")
	cmd.RunE = action(func(ctx context.Context, _ []string) error {
		label, err := chosen()
		if err != nil {
			return err
		}
		answer, err := admin.Report(ctx, socket, label, a.stdin)
		if err != nil {
			return fmt.Errorf("report %s: %w", label, err)
		}
		// Dovecot takes a program that leaves input unread for one that failed.
		if _, err := io.Copy(io.Discard, a.stdin); err != nil {
			return err
		}
		_, err = fmt.Fprintln(a.stdout, answer)
		return err
	})
	return cmd
}
