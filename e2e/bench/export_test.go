//go:build e2e

package bench

import (
	"encoding/json"
	"regexp"
	"slices"
	"strings"
	"testing"

	h "github.com/sought-milter/sought-milter/e2e/harness"
	"github.com/sought-milter/sought-milter/internal/evidence/verdict"
)

// BenchmarkExportHits learns a whole corpus, and counts how much of the spam that
// hits a rule, and of every tenth ham, the exported rules hit in each filter.
func BenchmarkExportHits(b *testing.B) {
	once(b)
	messages, d := readCorpus(b, "spamassassin"), h.StartDaemon(b, h.DaemonOptions{})
	teach(d, messages)
	b.ReportMetric(float64(d.Status().Rules), "rules")
	ruled := hitByRules(b, d.Run("scan", "--json", corpusDir(b, "spamassassin")+"/spam"))

	sets, ham := map[string][]string{}, 0
	fromLine := regexp.MustCompile(`(?m)^From `) // SpamAssassin is given an mbox
	for _, m := range messages {
		raw := fromLine.ReplaceAllString(string(m.raw), ">From ")
		if ruled[m.path] {
			sets["spam"] = append(sets["spam"], raw)
		} else if !m.spam {
			if ham++; ham%10 == 0 {
				sets["ham"] = append(sets["ham"], raw)
			}
		}
	}

	sa := h.NewSpamAssassin(b, d.Run("export", "--format", "spamassassin"))
	rspamd := h.StartRspamd(b, d.Run("export", "--format", "rspamd"))
	for label, set := range sets {
		var inSpamAssassin, inRspamd float64
		for i, m := range sa.Scan(set...) {
			if strings.Contains(m.Get("X-Spam-Tests"), "SOUGHT_RULE_") {
				inSpamAssassin++
			}
			if symbols := rspamd.Scan(set[i]); symbols["SOUGHT_RULE"].Score+symbols["SOUGHT_RULE_SUBJECT"].Score > 0 {
				inRspamd++
			}
		}
		b.ReportMetric(float64(len(set)), label)
		b.ReportMetric(inSpamAssassin, label+"-in-spamassassin")
		b.ReportMetric(inRspamd, label+"-in-rspamd")
	}
}

// hitByRules returns the paths that have a rule among their matches in scan --json.
func hitByRules(b *testing.B, lines string) map[string]bool {
	b.Helper()
	paths := map[string]bool{}
	for line := range strings.Lines(lines) {
		var scanned struct {
			Path    string
			Matches []verdict.Match
		}
		h.Must(b, json.Unmarshal([]byte(line), &scanned))
		paths[scanned.Path] = slices.ContainsFunc(scanned.Matches, func(m verdict.Match) bool { return m.Kind == verdict.Rule })
	}
	return paths
}
