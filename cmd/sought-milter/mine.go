package main

import (
	"context"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/sought-milter/sought-milter/internal/daemon/admin"
)

func (a *app) mineCommand() *cobra.Command {
	return a.withJSON(&cobra.Command{
		Use:   "mine",
		Short: "Recompute the rules now",
		Long: `Recomputes the rules from the samples and returns once they are live. The daemon
does this by itself when samples have changed (the setting mining.every).`,
		Example: "  sought-milter mine",
		Args:    cobra.NoArgs,
		RunE: action(func(ctx context.Context, _ []string) error {
			var result struct {
				Rules int `json:"rules"`
			}
			var err error
			done := a.spin("mining")
			result.Rules, err = call(ctx, a, admin.Mine, admin.None{})
			if done(); err != nil {
				return err
			}
			if a.json {
				return printJSON(a.stdout, result)
			}
			_, err = fmt.Fprintln(a.stdout, count(result.Rules, "rule"), "live")
			return err
		}),
	})
}
