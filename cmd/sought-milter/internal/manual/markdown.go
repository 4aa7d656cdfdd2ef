package manual

import (
	"fmt"
	"strings"

	"github.com/spf13/cobra"
)

// Markdown returns the reference of every command, as one page.
func Markdown(root *cobra.Command) string {
	var b strings.Builder
	b.WriteString("<!-- Made from the help texts by: go generate ./cmd/sought-milter -->\n\n# Commands\n")
	writeCommand(&b, root)
	b.WriteString("\nResults go to standard output, and progress and errors to standard error.\n" + exitStatus + "\n")

	b.WriteString("\n| Command | Does |\n|---|---|\n")
	commands := Commands(root)[1:]
	title := func(cmd *cobra.Command) string { return strings.TrimPrefix(cmd.CommandPath(), root.Name()+" ") }
	for _, cmd := range commands {
		fmt.Fprintf(&b, "| [`%s`](#%s) | %s |\n", title(cmd), strings.ReplaceAll(title(cmd), " ", "-"), escapeMarkdown(cmd.Short))
	}
	for _, cmd := range commands {
		fmt.Fprintf(&b, "\n%s %s\n", strings.Repeat("#", len(strings.Fields(cmd.CommandPath()))), title(cmd))
		writeCommand(&b, cmd)
	}
	return b.String()
}

const exitStatus = "The exit status is 0 on success, whatever the verdict, 1 on failure and 2 on bad usage."

func writeCommand(b *strings.Builder, cmd *cobra.Command) {
	fmt.Fprintf(b, "\n`%s`\n\n%s\n", synopsis(cmd), escapeMarkdown(description(cmd)))
	if list := options(cmd, !cmd.HasParent()); len(list) > 0 {
		b.WriteString("\n| Flag | Meaning |\n|---|---|\n")
		for _, o := range list {
			fmt.Fprintf(b, "| `%s` | %s |\n", strings.ReplaceAll(o.form, "|", `\|`), escapeMarkdown(o.meaning))
		}
	}
	fmt.Fprintf(b, "\n```sh\n%s\n```\n", examples(cmd))
}

// escapeMarkdown leaves indented lines alone: they are shown as code, as written.
func escapeMarkdown(text string) string {
	escape := strings.NewReplacer(`\`, `\\`, "*", `\*`, "<", `\<`, "|", `\|`, "~", `\~`)
	var b strings.Builder
	wasIndented := false
	for line := range strings.Lines(text) {
		indented := strings.HasPrefix(line, "  ")
		if indented != wasIndented && line != "\n" && !strings.HasSuffix(b.String(), "\n\n") {
			b.WriteByte('\n')
		}
		if wasIndented = indented; indented {
			b.WriteString("  " + line)
		} else {
			b.WriteString(escape.Replace(line))
		}
	}
	return b.String()
}
