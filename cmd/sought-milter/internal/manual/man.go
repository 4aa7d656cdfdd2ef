package manual

import (
	"fmt"
	"strings"

	"github.com/spf13/cobra"
)

// ManPages returns a page of section 1 for each command, by the name of its file.
func ManPages(root *cobra.Command, date string) map[string]string {
	pages := map[string]string{}
	for _, cmd := range Commands(root) {
		pages[pageName(cmd)+".1"] = manPage(cmd, date)
	}
	return pages
}

func manPage(cmd *cobra.Command, date string) string {
	var b strings.Builder
	root := cmd.Root()
	fmt.Fprintf(&b, ".TH %s 1 %q %q\n.nh\n.ad l\n", strings.ToUpper(pageName(cmd)), date, root.Name()+" "+root.Version)
	fmt.Fprintf(&b, ".SH NAME\n%s \\- %s\n", roff(pageName(cmd)), roff(cmd.Short))
	fmt.Fprintf(&b, ".SH SYNOPSIS\n\\fB%s\\fR%s\n", roff(cmd.CommandPath()),
		roff(strings.TrimPrefix(synopsis(cmd), cmd.CommandPath())))
	b.WriteString(".SH DESCRIPTION\n")
	for line := range strings.SplitSeq(description(cmd), "\n") {
		if line == "" {
			b.WriteString(".PP\n")
		} else {
			b.WriteString(roff(line) + "\n")
		}
	}
	if cmd.HasSubCommands() {
		b.WriteString(".SH COMMANDS\n")
		for _, child := range Commands(cmd)[1:] {
			fmt.Fprintf(&b, ".TP\n.BR %s (1)\n%s\n", roff(pageName(child)), roff(child.Short))
		}
	}
	b.WriteString(".SH OPTIONS\n")
	for _, o := range options(cmd, true) {
		fmt.Fprintf(&b, ".TP\n\\fB%s\\fR\n%s\n", roff(o.form), roff(o.meaning))
	}
	fmt.Fprintf(&b, ".SH \"EXIT STATUS\"\n%s\n.SH EXAMPLES\n.EX\n", exitStatus)
	for line := range strings.SplitSeq(examples(cmd), "\n") {
		b.WriteString(roff(line) + "\n")
	}
	b.WriteString(".EE\n.SH \"SEE ALSO\"\n")
	if cmd.HasParent() {
		fmt.Fprintf(&b, ".BR %s (1)\n", roff(pageName(cmd.Parent())))
	} else {
		fmt.Fprintf(&b, "The manual in %s\n", roff("/usr/share/doc/"+root.Name()+"/docs"))
	}
	return b.String()
}

// roff escapes one line, so that it is no request and can be pasted into a shell.
func roff(line string) string {
	line = strings.NewReplacer(`\`, `\e`, "-", `\-`, "'", `\(aq`, "`", `\(ga`, "~", `\(ti`, "^", `\(ha`).Replace(line)
	if strings.HasPrefix(line, ".") {
		return `\&` + line
	}
	return line
}
