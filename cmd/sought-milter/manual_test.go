package main

//go:generate go run -tags manual . reference ../../docs

import (
	"os"
	"strings"
	"testing"

	"github.com/sought-milter/sought-milter/cmd/sought-milter/internal/manual"
)

func TestTheCommandReferenceIsCurrent(t *testing.T) {
	written, err := os.ReadFile("../../docs/commands.md")
	if err != nil {
		t.Fatal(err)
	}
	if string(written) != manual.Markdown(newRoot(&app{})) {
		t.Error("docs/commands.md differs from the help; run: go generate ./cmd/sought-milter")
	}
}

func TestEveryCommandHasHelpWithAnExample(t *testing.T) {
	for _, cmd := range manual.Commands(newRoot(&app{})) {
		t.Run(cmd.CommandPath(), func(t *testing.T) {
			var help, stderr strings.Builder
			status := run(t.Context(), append(strings.Fields(cmd.CommandPath())[1:], "--help"), strings.NewReader(""), &help, &stderr)
			_, examples, _ := strings.Cut(help.String(), "\nExamples:\n")
			examples, _, _ = strings.Cut(examples, "\nFlags:\n")
			if status != 0 || cmd.Short == "" || !strings.Contains(examples, cmd.CommandPath()) {
				t.Errorf("want status 0, a summary and an example of the command; got status %d:\n%s%s", status, &help, &stderr)
			}
		})
	}
}

func TestTheManualsGroundsAreCurrent(t *testing.T) {
	page, err := os.ReadFile("../../docs/how-it-works.md")
	if err != nil {
		t.Fatal(err)
	}
	if string(page) != manual.WithGrounds(string(page)) {
		t.Error("docs/how-it-works.md differs from the table of grounds; run: go generate ./cmd/sought-milter")
	}
}
