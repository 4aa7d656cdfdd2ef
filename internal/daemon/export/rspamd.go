package export

import (
	_ "embed"
	"fmt"
	"io"
	"strings"

	"github.com/sought-milter/sought-milter/internal/evidence/rule"
)

// multimapConfig is a copy of contrib/rspamd/multimap.conf, which embed cannot reach.
//
//go:embed multimap.conf
var multimapConfig string

// Rspamd writes a regexp map, headed by its configuration as a comment. It
// returns the rules that it had to leave out.
func Rspamd(w io.Writer, rules []*rule.Rule) (omitted []string) {
	fmt.Fprint(w, "# An Rspamd regexp map mined by sought-milter. Its configuration:\n#\n")
	for line := range strings.Lines(multimapConfig) {
		fmt.Fprintln(w, strings.TrimSpace("#   "+line))
	}
	for _, r := range rules {
		part, expr := excerpt(r)
		if expr == "" {
			omitted = append(omitted, r.ID)
			continue
		}
		comment(w, r, part)
		fmt.Fprintf(w, "/%s/s %s\n", expr, r.ID)
	}
	return omitted
}
