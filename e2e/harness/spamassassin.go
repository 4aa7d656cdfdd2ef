//go:build e2e

package harness

import (
	"fmt"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"testing"
)

// SpamAssassin is Debian's, with one stock rule and no plugin that uses the network.
type SpamAssassin struct {
	tb  testing.TB
	dir string
}

// NewSpamAssassin loads a rule file, which "spamassassin --lint" must accept in silence.
func NewSpamAssassin(tb testing.TB, rules string) *SpamAssassin {
	tb.Helper()
	sa := &SpamAssassin{tb, TempDir(tb)}
	stock := Mkdir(tb, filepath.Join(sa.dir, "stock"), "root", "root", 0o755)
	site := Mkdir(tb, filepath.Join(sa.dir, "site"), "root", "root", 0o755)
	WriteFile(tb, filepath.Join(site, "init.pre"), "loadplugin Mail::SpamAssassin::Plugin::Check\n")
	WriteFile(tb, filepath.Join(site, "70_sought.cf"), rules)
	WriteFile(tb, filepath.Join(stock, "10_test.cf"),
		"dns_available no\nuse_bayes 0\nutil_rb_tld com net org\nreport_safe 0\nfold_headers 0\n"+
			"add_header all Tests _TESTSSCORES(,)_\nadd_header all Subtests _SUBTESTS(,)_\n"+
			"header STOCK exists:X-Stock\n") // it refuses to start with no rule at all
	if out := Try(tb, sa.command("--lint")); out.Status != 0 || out.Stderr != "" {
		tb.Fatalf("spamassassin --lint: exit status %d\n%s", out.Status, out.Stderr)
	}
	return sa
}

func (sa *SpamAssassin) command(args ...string) *exec.Cmd {
	cmd := exec.Command("spamassassin", append([]string{
		"--local", "--nocreate-prefs", "--prefspath=/dev/null",
		"--configpath=" + filepath.Join(sa.dir, "stock"), "--siteconfigpath=" + filepath.Join(sa.dir, "site"),
	}, args...)...)
	cmd.Env = append(cmd.Environ(), "HOME="+sa.dir)
	return cmd
}

// Scan returns the messages as one run of SpamAssassin marks them. The header
// X-Spam-Tests lists NAME=SCORE or says none; X-Spam-Subtests lists the sub-rules.
func (sa *SpamAssassin) Scan(messages ...string) []Delivered {
	sa.tb.Helper()
	const separator = "From sender@example.net Thu Jan  1 00:00:00 2026\n"
	// It goes through an mbox in no fixed order, so each message is numbered.
	var mbox strings.Builder
	for i, m := range messages {
		fmt.Fprintf(&mbox, "%sX-Number: %d\n%s\n", separator, i, m)
	}
	file := WriteFile(sa.tb, filepath.Join(sa.dir, "mbox"), mbox.String())
	returned := strings.Split(Run(sa.tb, sa.command("--mbox", file)), separator)[1:]
	if len(returned) != len(messages) {
		sa.tb.Fatalf("spamassassin returned %d of %d messages", len(returned), len(messages))
	}
	marked := make([]Delivered, len(messages))
	for _, raw := range returned {
		m := parseDelivered(sa.tb, raw)
		i, err := strconv.Atoi(m.Get("X-Number"))
		Must(sa.tb, err)
		marked[i] = m
	}
	return marked
}
