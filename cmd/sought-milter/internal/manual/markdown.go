package manual

import (
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"github.com/sought-milter/sought-milter/internal/evidence/verdict"
)

const exitStatus = "The exit status is 0 on success, whatever the verdict, 1 on failure and 2 on bad usage."

// Markdown returns the list of commands. Their help and man pages have the rest.
func Markdown(root *cobra.Command) string {
	var b strings.Builder
	b.WriteString("<!-- Made from the help texts by: go generate ./cmd/sought-milter -->\n\n# Commands\n\n")
	fmt.Fprintf(&b, "`%s COMMAND --help` and `man %[1]s-COMMAND` have subcommands, flags and examples.\n\n", root.Name())
	b.WriteString("Results go to standard output, and progress and errors to standard error. " + exitStatus +
		"\n\n| Command | Does |\n|---|---|\n")
	escape := strings.NewReplacer("|", `\|`)
	for _, cmd := range Commands(root)[1:] {
		if cmd.Parent() == root {
			fmt.Fprintf(&b, "| `%s` | %s |\n", escape.Replace(cmd.Use), escape.Replace(cmd.Short))
		}
	}
	return b.String()
}

const (
	groundsStart = "<!-- Made from the table of grounds by: go generate ./cmd/sought-milter -->\n"
	groundsEnd   = "<!-- End of the grounds -->\n"
)

// WithGrounds returns a page with the current table of grounds between its two markers.
func WithGrounds(page string) string {
	before, rest, _ := strings.Cut(page, groundsStart)
	_, after, _ := strings.Cut(rest, groundsEnd)
	table := "\n| Ground | Bar | Senders | Rating above | Also needs |\n|---|---|---|---|---|\n"
	for _, g := range verdict.Grounds {
		table += "| " + strings.Join(g.Describe(), " | ") + " |\n"
	}
	return before + groundsStart + table + "\n" + groundsEnd + after
}
