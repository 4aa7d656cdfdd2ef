//go:build e2e

package e2e

import (
	"fmt"
	"io"
	"net"
	"os"
	"os/exec"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	h "github.com/sought-milter/sought-milter/e2e/harness"
)

const (
	overAWeek  = 8 * 24 * time.Hour
	taggedSpam = "X-Sought-Flag: YES\nX-Sought-Status: spam, score=8.4\n"
)

// imapFlags returns the flags with which follow logs in to a Dovecot.
func imapFlags(t *testing.T, dovecot *h.Dovecot, password string) []string {
	t.Helper()
	return []string{"--ca-file", dovecot.CA, "--password-file", h.WriteFile(t, h.TempDir(t)+"/password", password+"\n")}
}

func followOnce(d *h.Daemon, args ...string) *exec.Cmd {
	return d.Command(append([]string{"follow", "--once", "--json"}, args...)...)
}

func wantFollowed(t *testing.T, d *h.Daemon, args []string, ham, spam, relabelled int) {
	t.Helper()
	want := fmt.Sprintf(`{"ham":%d,"spam":%d,"relabelled":%d}`+"\n", ham, spam, relabelled)
	if got := h.Run(t, followOnce(d, args...)); got != want {
		t.Fatalf("follow printed %swant %s", got, want)
	}
}

func TestFollowLearnsFromDovecotsMailboxesAndLeavesThemAlone(t *testing.T) {
	t.Parallel()
	for name, source := range map[string]func(*h.Dovecot) []string{
		"imaps":    func(d *h.Dovecot) []string { return append(imapFlags(t, d, "secret"), "imaps://alice@"+d.TLSAddress) },
		"starttls": func(d *h.Dovecot) []string { return append(imapFlags(t, d, "secret"), "imap://alice@"+d.Address) },
		"maildir":  func(d *h.Dovecot) []string { return []string{d.Homes + "/*/Maildir"} },
	} {
		t.Run(name, func(t *testing.T) {
			d, dovecot := h.StartDaemon(t, h.DaemonOptions{}), h.StartPlainDovecot(t)
			args, c := source(dovecot), dovecot.Login("alice")
			const junk = "Courrier ind&AOk-sirable"
			for _, folder := range []string{junk, "Papierkorb", "Lists.Go"} {
				c.Command(fmt.Sprintf("CREATE %q", folder))
			}
			c.AppendAged("Lists.Go", `\Seen \Answered`, 0, h.Ham(0))
			c.AppendAged("Papierkorb", `\Seen \Answered`, 0, h.Ham(1))
			c.AppendAged("INBOX", "", overAWeek, h.Ham(2))
			c.AppendAged("INBOX", `\Seen \Deleted`, overAWeek, h.Ham(3))
			c.AppendAged("INBOX", `\Seen`, overAWeek, h.Ham(4))
			c.AppendAged(junk, "", 0, h.Campaign(1).Message(0))
			c.AppendAged(junk, "", overAWeek, taggedSpam+h.Ham(5))

			files := func() string {
				return h.Run(t, exec.Command("find", dovecot.Homes, "-regex", `.*/\(cur\|new\)/.*`, "-printf", `%p %T@\n`)) +
					dovecot.Login("alice").Command("STATUS INBOX (RECENT UNSEEN)")
			}
			before := files()
			wantFollowed(t, d, args, 2, 1, 0)
			wantFollowed(t, d, args, 0, 0, 0)
			if after := files(); after != before {
				t.Errorf("the mail was:\n%s\nand is now:\n%s", before, after)
			}

			c.Move(junk, "Lists.Go")
			c.Move("INBOX", junk)
			wantFollowed(t, d, args, 1, 0, 1)
			wantSamples(t, d, 2, 2)
		})
	}
}

func TestFollowLogsInAsEveryUserThroughAMasterUser(t *testing.T) {
	t.Parallel()
	d, dovecot := h.NewDaemon(t, h.DaemonOptions{}), h.StartPlainDovecot(t)
	alice, bob := dovecot.Login(h.Alice), dovecot.Login(h.Bob)
	alice.AppendAged("INBOX", `\Seen \Flagged`, 0, h.Ham(0))
	bob.Command("CREATE Rubbish-heap.2026")
	bob.AppendAged("Rubbish-heap.2026", `\Seen`, overAWeek, h.Campaign(1).Message(0))
	bob.Command("CREATE Rubbish-heap")
	bob.AppendAged("Rubbish-heap", `\Seen`, overAWeek, h.Campaign(2).Message(0))
	users := h.WriteFile(t, h.TempDir(t)+"/users", "\uFEFF"+h.Alice+"\r\n# and\r\n"+h.Bob+":{PLAIN}x::\r\n")
	args := []string{"--users-file", users, "imaps://sought@" + dovecot.TLSAddress}

	out := h.Try(t, followOnce(d, append(imapFlags(t, dovecot, "wrong"), args...)...))
	if wantFailure(t, out, "imaps://sought@", "refused the user name or password"); strings.Count(out.Stderr, "refused") != 1 {
		t.Errorf("the password was tried for each user:\n%s", out.Stderr)
	}
	wantFollowed(t, d, append(imapFlags(t, dovecot, "master-secret"), args...), 1, 2, 0)
}

func TestFollowNamesWhatIsWrongAndGoesOn(t *testing.T) {
	t.Parallel()
	d, dovecot := h.NewDaemon(t, h.DaemonOptions{}), h.StartPlainDovecot(t)
	c := dovecot.Login("alice")
	c.AppendAged("INBOX", `\Seen \Flagged`, 0, h.Ham(0))
	flags := imapFlags(t, dovecot, "secret")
	for cause, args := range map[string][]string{
		"unknown authority":  append(flags[2:], "imaps://alice@"+dovecot.TLSAddress),
		"x509":               append(flags[2:], "imap://alice@"+dovecot.Address),
		"write imap://":      append(flags, "imaps://alice@"+dovecot.Address),
		"connection refused": append(flags, "imaps://alice@"+h.FreeAddress(t)),
	} {
		wantFailure(t, h.Try(t, followOnce(d, args...)), cause)
	}
	if out := h.Try(t, followOnce(d, "imaps://alice:hunter2@"+dovecot.TLSAddress)); out.Status != 2 || strings.Contains(out.Stderr, "hunter2") {
		t.Errorf("with a password in the URL: %+v", out)
	}

	c.Command("CREATE Locked")
	c.AppendAged("Locked", `\Seen \Flagged`, 0, h.Ham(1))
	h.Must(t, os.Chmod(dovecot.Homes+"/alice/Maildir/.Locked/cur", 0))
	wantFailure(t, h.Try(t, followOnce(d, append(flags, "imaps://alice@"+dovecot.TLSAddress)...)), `"Locked"`)
	wantSamples(t, d, 0, 1)
}

// cuttingProxy passes on each connection until the server has sent so many bytes.
func cuttingProxy(t *testing.T, server string, limit *atomic.Int64) string {
	t.Helper()
	ln, err := net.Listen("tcp", "127.0.0.1:0")
	h.Must(t, err)
	t.Cleanup(func() { _ = ln.Close() })
	go func() {
		for client, err := ln.Accept(); err == nil; client, err = ln.Accept() {
			if upstream, err := net.Dial("tcp", server); err == nil {
				go func() { _, _ = io.Copy(upstream, client); _ = upstream.Close() }()
				_, _ = io.CopyN(client, upstream, limit.Load())
			}
			_ = client.Close()
		}
	}()
	return ln.Addr().String()
}

func TestFollowResumesAfterALostConnectionAndANewUIDValidity(t *testing.T) {
	t.Parallel()
	d, dovecot := h.StartDaemon(t, h.DaemonOptions{}), h.StartPlainDovecot(t)
	c := dovecot.Login("alice")
	const messages = 200
	for i := range messages {
		c.AppendAged("INBOX", `\Seen`, overAWeek, h.Ham(i))
	}
	c.Command("CREATE Junk")
	c.AppendAged("Junk", "", 0, taggedSpam+h.Ham(messages))
	var limit atomic.Int64
	args := append(imapFlags(t, dovecot, "secret"), "imaps://alice@"+cuttingProxy(t, dovecot.TLSAddress, &limit))

	limit.Store(90_000)
	wantFailure(t, h.Try(t, followOnce(d, args...)), "lost the connection")
	learned := d.Status().Ham
	if learned == 0 || learned == messages {
		t.Fatalf("the cut came after %d messages", learned)
	}
	limit.Store(1 << 30)
	wantFollowed(t, d, args, messages-learned, 0, 0)

	for _, folder := range []string{"INBOX", "Junk"} {
		dovecot.Admin("mailbox", "update", "-u", "alice", "--uid-validity", "7", folder)
	}
	wantFollowed(t, d, args, 0, 0, 0)
	dovecot.Login("alice").Move("Junk", "INBOX")
	wantFollowed(t, d, args, 1, 0, 0)
	wantSamples(t, d, 0, messages+1)

	bodies := func() int { return strings.Count(dovecot.Log(), "body_count=0") }
	sessions := strings.Count(dovecot.Log(), "body_count=")
	unread := bodies()
	wantFollowed(t, d, args, 0, 0, 0)
	dovecot.Await("a session that read no body", func() bool { return strings.Count(dovecot.Log(), "body_count=") > sessions && bodies() > unread })
}

func TestFollowRunsInTheDaemonOrBesideIt(t *testing.T) {
	t.Parallel()
	dovecot := h.StartPlainDovecot(t)
	c := dovecot.Login("alice")
	c.AppendAged("INBOX", `\Seen \Flagged`, 0, h.Ham(0))
	config := fmt.Sprintf("[follow]\nsources = [%q]\nevery = \"20ms\"\n", dovecot.Homes+"/*/Maildir")
	inside := h.StartDaemon(t, h.DaemonOptions{Config: config})
	inside.AwaitLog("msg=followed", "ham=1")

	// As the package has it: the daemon's user may read no mail, but for the unit's one capability.
	d := h.StartDaemon(t, h.DaemonOptions{Config: config, User: h.ServiceUser, Args: []string{"--no-follow"}})
	wantFailure(t, h.Try(t, followOnce(d)), dovecot.Homes, "permission denied")
	h.Contrib(t, "systemd/sought-milter-follow.service", "AmbientCapabilities=CAP_DAC_READ_SEARCH\n", "")
	start := func() *h.Process {
		cmd := d.Command("follow")
		cmd.SysProcAttr.AmbientCaps = []uintptr{unix.CAP_DAC_READ_SEARCH}
		return h.Start(t, nil, cmd, h.TempDir(t)+"/log")
	}
	beside := start()
	beside.AwaitLog("msg=followed", "ham=1")
	beside.Kill()
	c.AppendAged("INBOX", `\Seen \Answered`, 0, h.Ham(1))
	beside = start()
	beside.AwaitLog("msg=followed", "ham=1")
	wantSamples(t, d, 0, 2)
	inside.Await("the second ham", func() bool { return inside.Status().Ham == 2 })
	if status := beside.Stop(); status != 0 || strings.Contains(d.Log(), "follow") {
		t.Errorf("follow exited with status %d, and the daemon logged:\n%s", status, d.Log())
	}
}
