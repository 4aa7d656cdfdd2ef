package manual

import (
	"strings"
	"testing"

	"github.com/spf13/cobra"
)

func TestHelpTextIsNeverTakenForMarkup(t *testing.T) {
	root := &cobra.Command{Use: "tool", Short: "A tool"}
	root.PersistentFlags().String("state", "", "state `DIR`")
	child := &cobra.Command{
		Use: "find PATH", Short: "Find (a|b)", Example: "  tool find 'x\\y'\n  tool find ~/mail",
		Long: "Knows *stars*.\n.{0,20} is a gap. Lines are:\n  epoch<TAB>path",
	}
	child.Flags().Int("limit", 30, "stop at `N`")
	root.AddCommand(child, &cobra.Command{Use: "secret", Hidden: true})
	markdown, pages := Markdown(root), ManPages(root, "2026-01-01")

	for _, want := range []string{
		"| [`find`](#find) | Find (a\\|b) |", `Knows \*stars\*.`, "are:\n\n    epoch<TAB>path\n",
		"| `--limit N` | stop at N (default 30) |", "```sh\ntool find 'x\\y'\ntool find ~/mail\n```",
	} {
		if !strings.Contains(markdown, want) {
			t.Errorf("the reference lacks %q:\n%s", want, markdown)
		}
	}
	if strings.Count(markdown, "--state") != 1 {
		t.Errorf("want a global flag once:\n%s", markdown)
	}
	for _, want := range []string{"\n\\&.{0,20}", `\fB\-\-state DIR\fR`, `tool find \(aqx\ey\(aq`, ".BR tool (1)"} {
		if page := pages["tool-find.1"]; !strings.Contains(page, want) {
			t.Errorf("the man page lacks %q:\n%s", want, page)
		}
	}
	if len(pages) != 2 || strings.Contains(markdown, "secret") {
		t.Error("a hidden command is documented")
	}
}
