//go:build manual

package main

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"

	"github.com/sought-milter/sought-milter/cmd/sought-milter/internal/manual"
)

// Built with the tag "manual", the program writes its own manual instead of
// running. No other program can import the commands to do that.
func init() {
	if err := writeManual(os.Args[1:]); err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(exitFailure)
	}
	os.Exit(0)
}

func writeManual(args []string) error {
	root := newRoot(&app{})
	switch {
	case len(args) == 2 && args[0] == "reference":
		scoring := filepath.Join(args[1], "how-it-works.md")
		page, err := os.ReadFile(scoring)
		if err != nil {
			return err
		}
		return errors.Join(os.WriteFile(filepath.Join(args[1], "commands.md"), []byte(manual.Markdown(root)), 0o644),
			os.WriteFile(scoring, []byte(manual.WithGrounds(string(page))), 0o644))
	case len(args) == 3 && args[0] == "pages":
		man, completions := filepath.Join(args[1], "man"), filepath.Join(args[1], "completions")
		err := errors.Join(os.MkdirAll(man, 0o755), os.MkdirAll(completions, 0o755))
		for name, page := range manual.ManPages(root, args[2]) {
			err = errors.Join(err, os.WriteFile(filepath.Join(man, name), []byte(page), 0o644))
		}
		return errors.Join(err,
			root.GenBashCompletionFileV2(filepath.Join(completions, "sought-milter.bash"), true),
			root.GenZshCompletionFile(filepath.Join(completions, "_sought-milter")),
			root.GenFishCompletionFile(filepath.Join(completions, "sought-milter.fish"), true))
	}
	return errors.New("usage: go run -tags manual ./cmd/sought-milter reference FILE | pages DIR DATE")
}
