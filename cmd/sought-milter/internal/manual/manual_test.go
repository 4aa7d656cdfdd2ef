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

	if !strings.Contains(markdown, "| Find (a\\|b) |") {
		t.Errorf("the list lacks the command:\n%s", markdown)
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
