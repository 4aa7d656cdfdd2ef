//go:build e2e

package harness

import (
	"fmt"
	"net"
	"net/textproto"
	"os"
	"os/exec"
	"strings"
	"testing"
)

// MailUser owns the mailboxes, and has no other rights.
const MailUser = "nobody"

const dovecotSite = `base_dir = %[1]s/run
state_dir = %[1]s/state
log_path = %[1]s/log
protocols = imap
listen = 127.0.0.1
ssl = no
mail_location = maildir:~/Maildir
service imap-login {
  inet_listener imap {
    port = %[2]s
  }
}
passdb {
  driver = static
  args = password=secret
}
userdb {
  driver = static
  args = uid=` + MailUser + ` gid=nogroup home=%[1]s/mail/%%u
}
namespace inbox {
  inbox = yes
}
`

// Dovecot is a private Dovecot IMAP server, set up by contrib/dovecot.
type Dovecot struct {
	*Process
	tb      testing.TB
	address string
}

// StartDovecot starts a Dovecot that reports to the socket of a daemon run by
// [ServiceUser].
func StartDovecot(tb testing.TB, reportSocket string) *Dovecot {
	tb.Helper()
	dir := TempDir(tb)
	d := &Dovecot{tb: tb, address: FreeAddress(tb)}
	Mkdir(tb, dir+"/mail", MailUser, "nogroup", 0o700)
	scripts := Mkdir(tb, dir+"/sieve", "root", "root", 0o755)
	_, port, err := net.SplitHostPort(d.address)
	Must(tb, err)
	config := WriteFile(tb, dir+"/dovecot.conf", fmt.Sprintf(dovecotSite, dir, port)+
		Contrib(tb, "dovecot/95-sought-milter.conf", "/etc/dovecot/sought-milter", scripts, "= sought-milter", "= "+ServiceUser))

	program := WriteFile(tb, scripts+"/sought-report", Contrib(tb, "dovecot/sieve/sought-report",
		"/usr/bin/sought-milter", Binary(), "/run/sought-milter/report.sock", reportSocket))
	Must(tb, os.Chmod(program, 0o755))
	for _, name := range []string{"report-spam.sieve", "report-ham.sieve"} {
		WriteFile(tb, scripts+"/"+name, Contrib(tb, "dovecot/sieve/"+name))
	}
	Run(tb, exec.Command("sievec", "-c", config, scripts))

	d.Process = Start(tb, nil, exec.Command("dovecot", "-F", "-c", config), dir+"/log")
	d.AwaitPort(nil, d.address)
	return d
}

// IMAP is a logged-in client's connection.
type IMAP struct {
	tb   testing.TB
	text *textproto.Conn
}

// Login connects as a user, whose mail starts as an empty INBOX.
func (d *Dovecot) Login(user string) *IMAP {
	d.tb.Helper()
	conn, err := net.Dial("tcp", d.address)
	Must(d.tb, err)
	d.tb.Cleanup(func() { _ = conn.Close() })
	c := &IMAP{tb: d.tb, text: textproto.NewConn(patientConn{conn})}
	c.Command("LOGIN " + user + " secret")
	return c
}

// Command sends a command that must succeed, and returns the untagged replies.
func (c *IMAP) Command(command string) string {
	c.tb.Helper()
	Must(c.tb, c.text.PrintfLine("a %s", command))
	var replies strings.Builder
	for {
		line, err := c.text.ReadLine()
		Must(c.tb, err)
		if status, tagged := strings.CutPrefix(line, "a "); tagged {
			if !strings.HasPrefix(status, "OK") {
				c.tb.Fatalf("%.60q: %s", command, status)
			}
			return replies.String()
		}
		replies.WriteString(line + "\n")
	}
}

// Append uploads a message to a mailbox, as a literal of RFC 7888.
func (c *IMAP) Append(mailbox, message string) {
	c.tb.Helper()
	message = strings.ReplaceAll(message, "\n", "\r\n")
	c.Command(fmt.Sprintf("APPEND %q {%d+}\r\n%s", mailbox, len(message), message))
}

// Move moves a mailbox's last message to another.
func (c *IMAP) Move(from, to string) {
	c.tb.Helper()
	c.Command(fmt.Sprintf("SELECT %q", from))
	c.Command(fmt.Sprintf("MOVE * %q", to))
}
