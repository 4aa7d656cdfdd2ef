// Package manual turns the help of a command tree into a Markdown reference and
// man pages, so that neither can drift from the program.
//
// Help is plain text, in which characters such as * and | mean themselves.
// Cobra's own generators read it as Markdown, and make a file for each command.
package manual

import (
	"cmp"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
)

// Commands returns cmd and the commands below it, each before its children.
func Commands(cmd *cobra.Command) []*cobra.Command {
	all := []*cobra.Command{cmd}
	for _, child := range cmd.Commands() {
		if !child.Hidden {
			all = append(all, Commands(child)...)
		}
	}
	return all
}

func synopsis(cmd *cobra.Command) string {
	if !cmd.HasParent() {
		return cmd.Name() + " COMMAND [flags]"
	}
	return cmd.UseLine()
}

func description(cmd *cobra.Command) string { return cmp.Or(cmd.Long, cmd.Short+".") }

func examples(cmd *cobra.Command) string {
	return strings.ReplaceAll(strings.TrimPrefix(cmd.Example, "  "), "\n  ", "\n")
}

// An option is a flag as help shows it.
type option struct{ form, meaning string }

// options returns the flags of cmd, with or without those that every command has.
func options(cmd *cobra.Command, global bool) []option {
	var list []option
	add := func(f *pflag.Flag) {
		if f.Hidden || !global && cmd.Root().PersistentFlags().Lookup(f.Name) == f {
			return
		}
		value, meaning := pflag.UnquoteUsage(f)
		switch f.DefValue {
		case "", "0", "0s", "false", "[]":
		default:
			meaning += " (default " + f.DefValue + ")"
		}
		list = append(list, option{strings.TrimSpace("--" + f.Name + " " + value), meaning})
	}
	cmd.LocalFlags().VisitAll(add)
	cmd.InheritedFlags().VisitAll(add)
	return list
}

// pageName is the command's path as one word.
func pageName(cmd *cobra.Command) string { return strings.ReplaceAll(cmd.CommandPath(), " ", "-") }
