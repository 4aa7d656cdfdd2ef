//go:build e2e

// Package e2e tests the real binary behind real mail servers, set up by the
// files in contrib/. Run it with e2e/run.
package e2e

import (
	"strings"
	"testing"

	h "github.com/sought-milter/sought-milter/e2e/harness"
)

func TestMain(m *testing.M) { h.Main(m) }

// forged is a sender's attempt at our headers, in several spellings.
const forged = "X-Sought-Status: clean, FORGED\nx-sought-flag: FORGED\nX-Other: kept\n" +
	"X-SOUGHT-STATUS: FORGED\n\tand folded\nX-Sought-Flag : FORGED\nX-Sought-Status:FORGED\nX-Soughtish: FORGED\n"

// trainedDaemon starts a daemon that has enough ham to give the verdict spam.
func trainedDaemon(t *testing.T, options h.DaemonOptions) *h.Daemon {
	t.Helper()
	d := h.StartDaemon(t, options)
	d.LearnHam()
	return d
}

// newHam returns ham that no daemon has learned.
func newHam(i int) string { return h.Ham(h.EnoughHam + i) }

// wantVerdict checks that m has exactly the headers of a verdict, none forged.
func wantVerdict(t *testing.T, m h.Delivered, verdict string) {
	t.Helper()
	spam := verdict == "spam"
	switch {
	case m.Verdict() != verdict || len(m.Header["X-Sought-Status"]) != 1:
		t.Errorf("want one status, %s:\n%s", verdict, m.Raw)
	case (m.Get("X-Sought-Flag") == "YES") != spam || spam && m.Get("X-Sought-Match") == "":
		t.Errorf("the flag and match do not fit the verdict %s:\n%s", verdict, m.Raw)
	case strings.Contains(m.Raw, "FORGED"):
		t.Errorf("a forged header survived:\n%s", m.Raw)
	}
}

func wantSamples(t *testing.T, d *h.Daemon, spam, ham int) {
	t.Helper()
	if got := d.Status(); got.Spam != spam || got.Ham != ham {
		t.Fatalf("%d spam and %d ham are stored, want %d and %d", got.Spam, got.Ham, spam, ham)
	}
}
