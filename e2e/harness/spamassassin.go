//go:build e2e

package harness

import (
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
)

// SpamAssassin is Debian's, with no stock rules and no plugin that uses the network.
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
			"add_header all Tests _TESTSSCORES(,)_\nadd_header all Subtests _SUBTESTS(,)_\n")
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
	mbox := WriteFile(sa.tb, filepath.Join(sa.dir, "mbox"), separator+strings.Join(messages, "\n"+separator)+"\n")
	var marked []Delivered
	for _, raw := range strings.Split(Run(sa.tb, sa.command("--mbox", mbox)), separator)[1:] {
		marked = append(marked, parseDelivered(sa.tb, raw))
	}
	if len(marked) != len(messages) {
		sa.tb.Fatalf("spamassassin returned %d of %d messages", len(marked), len(messages))
	}
	return marked
}
