package main

import (
	"context"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/sought-milter/sought-milter/internal/daemon/admin"
	"github.com/sought-milter/sought-milter/internal/mail/mta"
)

func (a *app) healthCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "health",
		Short: "Exit with 0 if the daemon answers as a milter",
		Long: `Greets the running daemon as an MTA would. It is a container's health check, so
it passes while mail is judged, even if a full disk has stopped learning.`,
		Example: "  sought-milter health",
		Args:    cobra.NoArgs,
		RunE:    action(func(ctx context.Context, _ []string) error { return a.health(ctx) }),
	}
}

func (a *app) health(ctx context.Context) error {
	cfg, err := a.commandConfig(ctx)
	if err != nil {
		return err
	}
	// Connecting would open the store, and so hold up a daemon that is starting.
	if !admin.Running(ctx, cfg.State) {
		return fmt.Errorf("no daemon answers in %s", cfg.State)
	}
	listen, err := call(ctx, a, admin.Listening, admin.None{})
	if err != nil {
		return err
	}
	conn, err := mta.Dial(listen)
	if err != nil {
		return err
	}
	defer conn.Close()
	_, err = fmt.Fprintf(a.stdout, "ok: the milter answers on %s\n", listen)
	return err
}
