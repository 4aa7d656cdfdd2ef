package main

import (
	"context"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/sought-milter/sought-milter/internal/daemon/web"
)

func (a *app) tokenCommand() *cobra.Command {
	var replace bool
	cmd := &cobra.Command{
		Use:   "token",
		Short: "Print the login token of the review page",
		Long: `Prints the token that the review page asks for, making one the first time. It is
kept in the state folder. The daemon need not be running, and needs no restart.`,
		Example: "  sought-milter token\n  sought-milter token --new",
		Args:    cobra.NoArgs,
		RunE:    action(func(context.Context, []string) error { return a.printToken(replace) }),
	}
	cmd.Flags().BoolVar(&replace, "new", false, "replace the token, which logs everyone out")
	return cmd
}

func (a *app) printToken(replace bool) error {
	cfg, err := a.stateConfig()
	if err != nil {
		return err
	}
	get := web.Token
	if replace {
		get = web.NewToken
	}
	token, err := get(cfg.State)
	if err != nil {
		return shutOut(cfg.State, err)
	}
	_, err = fmt.Fprintln(a.stdout, token)
	return err
}
