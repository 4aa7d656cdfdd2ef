package main

import (
	"cmp"
	"context"
	"fmt"

	"github.com/spf13/cobra"
)

func (a *app) configCommand() *cobra.Command {
	// Both take the file as an argument too, which is what people try first.
	useFile := func(args []string) {
		if len(args) > 0 {
			a.configPath = args[0]
		}
	}
	return group(&cobra.Command{
		Use:     "config",
		Short:   "Check or print the settings",
		Example: "  sought-milter config check --config sought-milter.toml",
	}, &cobra.Command{
		Use:     "check [FILE]",
		Short:   "Check the settings and the trap file",
		Example: "  sought-milter config check && systemctl reload sought-milter",
		Args:    cobra.MaximumNArgs(1),
		RunE: action(func(_ context.Context, args []string) error {
			useFile(args)
			settings, err := a.settings()
			if err != nil {
				return err
			}
			_, err = fmt.Fprintf(a.stdout, "%s: ok, %s\n", cmp.Or(a.configFile(), "no file"), count(settings.Traps.Len(), "trap"))
			return err
		}),
	}, &cobra.Command{
		Use:     "print [FILE]",
		Short:   "Print every setting in force, as TOML",
		Example: "  sought-milter config print",
		Args:    cobra.MaximumNArgs(1),
		RunE: action(func(_ context.Context, args []string) error {
			useFile(args)
			cfg, err := a.config()
			if err != nil {
				return err
			}
			return cfg.Write(a.stdout)
		}),
	})
}
