//go:build e2e

package e2e

import (
	"fmt"
	"net"
	"os"
	"path/filepath"
	"strings"
	"testing"

	h "github.com/sought-milter/sought-milter/e2e/harness"
)

func asMaster(t *testing.T, dovecot *h.Dovecot, users ...string) []string {
	t.Helper()
	file := h.WriteFile(t, h.TempDir(t)+"/users", strings.Join(users, "\n"))
	return append(imapFlags(t, dovecot, "master-secret"), "--users-file", file, "imaps://sought@"+dovecot.TLSAddress)
}

func TestFollowNamesAnUnknownUserAndAnUnreadableMessageAndLearnsTheRest(t *testing.T) {
	t.Parallel()
	d, dovecot := h.NewDaemon(t, h.DaemonOptions{}), h.StartDovecotWith(t, "", "alice", "bob")
	for i := range 6 {
		dovecot.Login([]string{"alice", "bob"}[i/5]).AppendAged("INBOX", `\Seen \Answered`, 0, h.Ham(i))
	}
	files, err := filepath.Glob(dovecot.Homes + "/alice/Maildir/cur/*")
	h.Must(t, err)
	h.Must(t, os.Chmod(files[2], 0))

	out := h.Try(t, followOnce(d, asMaster(t, dovecot, "gone", "alice", "bob")...))
	wantFailure(t, out, "imaps://gone@", "imaps://alice@", `of folder "INBOX"`, "2 errors")
	wantSamples(t, d, 0, 5)
}

func TestFollowReadsKeywordsThroughAMasterUserUnderTheACLPlugin(t *testing.T) {
	t.Parallel()
	const acl = "mail_plugins = acl\nplugin {\n  acl = vfile\n}\n"
	dovecot := h.StartDovecotWith(t, acl, "alice")
	c := dovecot.Login("alice")
	c.AppendAged("INBOX", `\Seen $Label1 $Junk`, overAWeek, h.Campaign(1).Message(0))
	c.Command("CREATE Junk")
	c.AppendAged("Junk", `$NotJunk`, 0, taggedSpam+h.Ham(0))
	for _, source := range [][]string{asMaster(t, dovecot, "alice"), {dovecot.Homes + "/*"}} {
		wantFollowed(t, h.NewDaemon(t, h.DaemonOptions{}), source, 1, 1, 0)
	}

	dovecot = h.StartDovecotWith(t, acl+"plugin {\n  acl_user =\n}\n", "alice")
	wantFailure(t, h.Try(t, followOnce(h.NewDaemon(t, h.DaemonOptions{}), asMaster(t, dovecot, "alice")...)), "acl_user = %u")
}

func TestFollowIsNotMisledByVirtualOrSharedFoldersOrIMAP4rev2(t *testing.T) {
	t.Parallel()
	dir := h.TempDir(t)
	h.Must(t, os.MkdirAll(dir+"/virtual/Everything", 0o755))
	h.WriteFile(t, dir+"/virtual/Everything/dovecot-virtual", "INBOX\nTrash\nJunk\n  all\n")
	h.Mkdir(t, dir+"/public", h.MailUser, "nogroup", 0o700)
	dovecot := h.StartDovecotWith(t, fmt.Sprintf(`mail_plugins = virtual
imap_capability = +IMAP4rev2
namespace views {
  prefix = Views.
  separator = .
  location = virtual:%[1]s/virtual:INDEX=~/views
}
namespace public {
  type = public
  prefix = Öffentlich.
  location = maildir:%[1]s/public
}
`, dir), "alice")
	c := dovecot.Login("alice")
	for _, folder := range []string{"Trash", "Junk", "&ANY-ffentlich.News", "R&-D &AOk-t&AOk-"} {
		c.Command(fmt.Sprintf("CREATE %q", folder))
	}
	c.AppendAged("Trash", `\Seen`, overAWeek, h.Campaign(1).Message(0))
	c.AppendAged("Junk", `\Seen`, overAWeek, h.Campaign(2).Message(0))
	c.AppendAged("&ANY-ffentlich.News", `\Seen`, overAWeek, h.Ham(0))
	c.AppendAged("R&-D &AOk-t&AOk-", `\Seen`, overAWeek, h.Ham(1))
	c.AppendAged("INBOX", `\Seen`, overAWeek, h.Ham(2))
	if got := c.Command("STATUS Views.Everything (MESSAGES)"); !strings.Contains(got, "MESSAGES 3") {
		t.Fatalf("the virtual folder has %s", got)
	}
	d := h.NewDaemon(t, h.DaemonOptions{})
	wantFollowed(t, d, asMaster(t, dovecot, "alice"), 2, 1, 0)
	wantFollowed(t, d, asMaster(t, dovecot, "alice"), 0, 0, 0)
}

func TestAStalledServerDelaysNoOtherSource(t *testing.T) {
	t.Parallel()
	silent, err := net.Listen("tcp", "127.0.0.1:0") // it never accepts
	h.Must(t, err)
	defer silent.Close()
	dovecot := h.StartPlainDovecot(t)
	c := dovecot.Login("alice")
	c.AppendAged("INBOX", `\Seen \Answered`, 0, h.Ham(0))
	d := h.StartDaemon(t, h.DaemonOptions{Config: fmt.Sprintf("[follow]\nevery = '100ms'\npassword_file = %q\nsources = ['imaps://alice@%s', %q]\n",
		h.WriteFile(t, h.TempDir(t)+"/password", "secret"), silent.Addr(), dovecot.Homes+"/*")})
	for i := 1; i <= 2; i++ {
		d.Await("ham from the Maildir", func() bool { return d.Status().Ham == i })
		c.AppendAged("INBOX", `\Seen \Answered`, 0, h.Ham(i))
	}
	if strings.Contains(d.Log(), "cannot follow") {
		t.Errorf("the Maildir waited for the server's time to run out:\n%s", d.Log())
	}
}
