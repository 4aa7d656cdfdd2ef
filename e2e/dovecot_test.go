//go:build e2e

package e2e

import (
	"os/exec"
	"strings"
	"testing"

	h "github.com/sought-milter/sought-milter/e2e/harness"
)

// reportingDaemon starts a daemon as a user of its own, and returns it with the
// path of its report socket.
func reportingDaemon(t *testing.T) (*h.Daemon, string) {
	t.Helper()
	run := h.Mkdir(t, h.TempDir(t)+"/run", h.ServiceUser, h.ServiceUser, 0o755)
	return trainedDaemon(t, h.DaemonOptions{
		User:   h.ServiceUser,
		Config: h.Contrib(t, "dovecot/sought-milter.toml", "/run/sought-milter", run),
	}), run + "/report.sock"
}

func TestDovecotLearnsFromMovesInAndOutOfJunk(t *testing.T) {
	t.Parallel()
	d, socket := reportingDaemon(t)
	dovecot := h.StartDovecot(t, socket)
	c := dovecot.Login("alice")
	for _, mailbox := range []string{"Junk", "Trash", `"Deleted Items"`, "Archive"} {
		c.Command("CREATE " + mailbox)
	}
	wantNext := func(campaign h.Campaign, verdict string) {
		t.Helper()
		status := d.Send(h.Source(0), campaign.Message(1), h.Bob).Header("X-Sought-Status")
		if h.Verdict(status) != verdict {
			t.Errorf("the next copy is %q, want %s", status, verdict)
		}
	}

	c.Append("INBOX", h.Campaign(1).Message(0))
	c.Move("INBOX", "Archive")
	wantSamples(t, d, 0, h.EnoughHam)

	c.Move("Archive", "Junk")
	wantSamples(t, d, 1, h.EnoughHam)
	wantNext(1, "spam")

	c.Move("Junk", "INBOX")
	wantSamples(t, d, 0, h.EnoughHam+1)
	wantNext(1, "clean")

	for i, trash := range []string{"Trash", "Deleted Items"} {
		campaign := h.Campaign(2 + i)
		c.Append("Junk", campaign.Message(0))
		c.Move("Junk", trash)
		wantSamples(t, d, 1+i, h.EnoughHam+1)
		wantNext(campaign, "spam")
	}
	if log := dovecot.Log(); strings.Contains(log, "Error") {
		t.Error("Dovecot logged an error")
	}

	d.Stop()
	c.Move("INBOX", "Junk")
	if got := c.Command("SELECT Junk"); !strings.Contains(got, "* 1 EXISTS") {
		t.Errorf("with the daemon down, the move left Junk as:\n%s", got)
	}
	dovecot.AwaitLog("Error", "sought-report")
}

func TestReportSocketGrantsReportsAndNothingElse(t *testing.T) {
	t.Parallel()
	d, socket := reportingDaemon(t)
	try := func(groups []string, args ...string) h.Output {
		cmd := h.As(t, exec.Command(h.Binary(), args...), h.MailUser, groups...)
		cmd.Env, cmd.Stdin = []string{}, strings.NewReader(h.Campaign(1).Message(0))
		return h.Try(t, cmd)
	}
	member := []string{h.ServiceUser}

	if out := try(nil, "report", "--spam", "--socket", socket); out.Status != 1 {
		t.Errorf("a report from outside the group: %+v", out)
	}
	if out := try(member, "learn", "--spam", "--state", d.State, "-"); out.Status != 1 {
		t.Errorf("learn from within the group: %+v", out)
	}
	wantSamples(t, d, 0, h.EnoughHam)

	if out := try(member, "report", "--spam", "--socket", socket); out.Status != 0 {
		t.Errorf("a report from within the group: %+v", out)
	}
	wantSamples(t, d, 1, h.EnoughHam)
}
