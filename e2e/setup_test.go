//go:build e2e

package e2e

import (
	"fmt"
	"maps"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	h "github.com/sought-milter/sought-milter/e2e/harness"
)

func setupCommand(d *h.Daemon, p *h.Postfix, answers string, args ...string) *exec.Cmd {
	cmd := exec.Command(h.Binary(), slices.Concat([]string{"setup", "--config", d.ConfigFile, "--state", d.State, "--postfix-config", p.ConfigDir}, args)...)
	cmd.Stdin = strings.NewReader(answers)
	return cmd
}

// runSetup runs setup as root, and returns all its output.
func runSetup(t *testing.T, d *h.Daemon, p *h.Postfix, status int, answers string, args ...string) string {
	t.Helper()
	out := h.Try(t, setupCommand(d, p, answers, args...))
	if out.Status != status {
		t.Fatalf("setup %q: want status %d, got %d:\n%s%s", args, status, out.Status, out.Stdout, out.Stderr)
	}
	return out.Stdout + out.Stderr
}

func postconf(t *testing.T, p *h.Postfix, args ...string) string {
	t.Helper()
	defer settle(t, p)
	return strings.TrimSpace(h.Run(t, exec.Command("postconf", append([]string{"-c", p.ConfigDir}, args...)...)))
}

// files returns the mode and text of Postfix's settings and the daemon's.
func files(t *testing.T, d *h.Daemon, p *h.Postfix) map[string]string {
	t.Helper()
	found := map[string]string{}
	for _, dir := range []string{p.ConfigDir, filepath.Dir(d.ConfigFile)} {
		paths, _ := filepath.Glob(dir + "/*")
		for _, path := range paths {
			if info, err := os.Stat(path); err == nil && !info.IsDir() && !slices.Contains([]string{".log", ".db"}, filepath.Ext(path)) {
				found[path] = info.Mode().String() + "\n" + h.ReadFile(t, path)
			}
		}
	}
	return found
}

func wantFiles(t *testing.T, d *h.Daemon, p *h.Postfix, want map[string]string) {
	t.Helper()
	got := files(t, d, p)
	for _, path := range slices.Concat(slices.Collect(maps.Keys(got)), slices.Collect(maps.Keys(want))) {
		if got[path] != want[path] {
			t.Fatalf("%s is:\n%s\nwant:\n%s", path, got[path], want[path])
		}
	}
}

func unconnected(t *testing.T, config string) (*h.Daemon, *h.Postfix) {
	t.Helper()
	d := h.StartDaemon(t, h.DaemonOptions{Config: config, User: h.ServiceUser})
	p, _ := shape{}.start(t, d)
	return d, p
}

func TestSetupChangesOnlyWhatIsAgreedTo(t *testing.T) {
	t.Parallel()
	d, p := unconnected(t, "# ours\n")
	before := files(t, d, p)
	if out := runSetup(t, d, p, 0, "", "--dry-run"); !strings.Contains(out, "+ smtpd_milters = ") || !strings.Contains(out, "+ verify_dkim = true") {
		t.Errorf("the changes are not shown:\n%s", out)
	}
	runSetup(t, d, p, 1, "")
	runSetup(t, d, p, 1, "n\ny\ny\ny\n")
	runSetup(t, d, p, 2, "", "--yes", "--follow", "imaps://user:secret@localhost")
	runSetup(t, d, p, 0, "", "--undo")
	wantFiles(t, d, p, before)

	runSetup(t, d, p, 0, "y\nn\n\nYes\n") // the milter, its own mail, traps, DKIM
	got := postconf(t, p, "-n") + h.ReadFile(t, d.ConfigFile)
	for text, want := range map[string]bool{d.Address: true, "non_smtpd": false, "trap": false, "# ours\n": true, "verify_dkim = true": true} {
		if strings.Contains(got, text) != want {
			t.Errorf("want %q to be there: %v\n%s", text, want, got)
		}
	}
	runSetup(t, d, p, 0, "", "--yes")
	after := files(t, d, p)
	runSetup(t, d, p, 0, "", "--yes")
	runSetup(t, d, p, 0, "", "--undo", "--dry-run")
	runSetup(t, d, p, 1, "n\n", "--undo")
	wantFiles(t, d, p, after)
	runSetup(t, d, p, 0, "y\n", "--undo")
	wantFiles(t, d, p, before)
}

func TestSetupUndoKeepsLaterChanges(t *testing.T) {
	t.Parallel()
	d, p := unconnected(t, "")
	runSetup(t, d, p, 0, "", "--yes")
	h.Run(t, exec.Command(h.Binary(), "traps", "add", h.Trap, "--config", d.ConfigFile, "--state", d.State))
	p.Send(h.Source(1), h.Campaign(1).Message(0), h.Trap)
	d.AwaitLog("trap=learned")
	postconf(t, p, "-e", "smtpd_milters = "+postconf(t, p, "-h", "smtpd_milters")+", unix:later", "biff = no")
	h.WriteFile(t, d.ConfigFile, h.ReadFile(t, d.ConfigFile)+"[log]\nlevel = 'debug'\n")

	runSetup(t, d, p, 0, "", "--undo", "--yes")
	got := postconf(t, p, "-n") + "\n" + h.ReadFile(t, d.ConfigFile)
	for text, want := range map[string]bool{
		"smtpd_milters = unix:later\n": true, "biff = no": true, "'debug'": true, d.Address: false, "sought-traps": false, "verify_dkim": false,
	} {
		if strings.Contains(got, text) != want {
			t.Errorf("want %q to be there: %v\n%s", text, want, got)
		}
	}
	postconf(t, p, "-X", "smtpd_milters")
	runSetup(t, d, p, 0, "", "--yes") // the list of traps was kept
	p.Send(h.Source(2), h.Campaign(2).Message(0), h.Trap)
	d.AwaitLog("trap=learned", h.Source(2))
}

func TestSetupPutsEverythingBackWhenAStepFails(t *testing.T) {
	t.Parallel()
	for _, step := range []string{"check", "reload"} {
		t.Run(step, func(t *testing.T) {
			t.Parallel()
			d, p := unconnected(t, "")
			before, bin := files(t, d, p), t.TempDir()
			h.Must(t, os.Chmod(h.WriteFile(t, bin+"/postfix", "#!/bin/sh\n[ $3 != "+step+" ] || { echo fatal: out of order >&2; exit 1; }\n"), 0o755))
			cmd := setupCommand(d, p, "", "--yes")
			cmd.Env = append(os.Environ(), "PATH="+bin+":"+os.Getenv("PATH"))
			if out := h.Try(t, cmd); out.Status != 1 || !strings.Contains(out.Stderr, step+": out of order; everything is as it was") {
				t.Errorf("got %+v", out)
			}
			wantFiles(t, d, p, before)
		})
	}
}

func TestSetupLeavesATrapDomainToAPerson(t *testing.T) {
	t.Parallel()
	d, p := unconnected(t, "[traps]\naddresses = ['@"+h.Domain+"']\n")
	runSetup(t, d, p, 1, "", "--yes") // doctor finds that Postfix rejects the trap
	p.Send(h.Source(1), newHam(0), h.Alice)
	wantVerdict(t, p.Receive(h.Alice), "clean")
}

func TestSetupKeepsTheTrapsAndExceptionsThatWereAddedBeforeIt(t *testing.T) {
	t.Parallel()
	d, p := unconnected(t, "[traps]\naddresses = ['@"+h.Domain+"']\n")
	traps := func(args ...string) string {
		return h.Run(t, exec.Command(h.Binary(), append([]string{"traps", "--config", d.ConfigFile, "--state", d.State}, args...)...))
	}
	traps("add", "!"+h.Alice, "!"+h.Bob, h.Trap)
	before, listed := files(t, d, p), traps("list")
	runSetup(t, d, p, 0, "y\ny\ny\ny\n")
	if got := traps("list"); got != listed {
		t.Fatalf("the list was:\n%sand is:\n%s", listed, got)
	}
	traps("sync")
	p.Send(h.Source(1), newHam(0), h.Alice)
	wantVerdict(t, p.Receive(h.Alice), "clean")
	runSetup(t, d, p, 0, "", "--undo", "--yes")
	wantFiles(t, d, p, before)
}

func TestSetupTakesNoFolderForAUser(t *testing.T) {
	t.Parallel()
	d, p := unconnected(t, "")
	base := postconf(t, p, "-h", "virtual_mailbox_base")
	h.Must(t, os.MkdirAll(base+"/alice/INBOX/cur", 0o700))
	if out := runSetup(t, d, p, 0, "", "--dry-run"); !strings.Contains(out, base+`/*"]`) {
		t.Errorf("want the users' own folders followed:\n%s", out)
	}
}

func TestSetupOffersMaildirsAndTraps(t *testing.T) {
	t.Parallel()
	const dead = "j.mcwhirter@example.org"
	d, p := unconnected(t, "")
	p.Send(h.Source(1), newHam(0), h.Alice)
	p.Receive(h.Alice)
	var log strings.Builder
	for i := range 60 {
		fmt.Fprintf(&log, "%s mx postfix/smtpd[1]: NOQUEUE: reject: RCPT from unknown[%s]: 550 5.1.1 <%[3]s>: Recipient address rejected: "+
			"User unknown in virtual mailbox table; from=<a@shop%d.example> to=<%[3]s> proto=ESMTP helo=<x>\n",
			time.Now().Add(time.Duration(i-60)*12*time.Hour).Format(time.Stamp), h.Source(i), dead, i)
	}
	h.WriteFile(t, postconf(t, p, "-h", "maillog_file")+".1", log.String())

	out := runSetup(t, d, p, 0, "", "--yes")
	if want := postconf(t, p, "-h", "virtual_mailbox_base") + `/*"]`; !strings.Contains(h.ReadFile(t, d.ConfigFile), want) {
		t.Errorf("the Maildirs are not followed:\n%s", out)
	}
	if !strings.Contains(out, dead) || h.DialSMTP(t, nil, p.Address).Accepts(dead) {
		t.Errorf("want the trap shown but not taken unasked:\n%s", out)
	}
	runSetup(t, d, p, 0, "y\n")
	p.Send(h.Source(1), h.Campaign(1).Message(0), dead)
	d.AwaitLog("trap=learned")
}
