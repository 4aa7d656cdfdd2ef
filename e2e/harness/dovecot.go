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
	"time"
)

// MailUser owns the mailboxes, and has no other rights.
const MailUser = "nobody"

const dovecotSite = `base_dir = %[1]s/run
state_dir = %[1]s/state
log_path = %[1]s/log
protocols = imap
listen = 127.0.0.1
ssl_cert = <%[4]s
ssl_key = <%[5]s
auth_failure_delay = 0
mail_location = maildir:~/Maildir
service imap-login {
  inet_listener imap {
    port = %[2]s
  }
  inet_listener imaps {
    port = %[3]s
  }
}
service anvil {
  unix_listener anvil-auth-penalty {
    mode = 0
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
  mailbox Rubbish-heap {
    special_use = \Junk
  }
}
`

// Dovecot is a private Dovecot IMAP server. Every user's password is "secret",
// and the master user "sought" has "master-secret". The folder "Rubbish-heap" is
// Junk by SPECIAL-USE.
type Dovecot struct {
	*Process
	Address    string // with STARTTLS
	TLSAddress string
	CA         string // the file that vouches for its certificate
	Homes      string // the folder of the users' home folders

	tb     testing.TB
	dir    string
	config string
}

func newDovecot(tb testing.TB, more string) *Dovecot {
	tb.Helper()
	certificates := NewCertificates(tb)
	d := &Dovecot{tb: tb, dir: TempDir(tb), Address: FreeAddress(tb), TLSAddress: FreeAddress(tb), CA: certificates.CA}
	d.Homes = Mkdir(tb, d.dir+"/mail", MailUser, "nogroup", 0o700)
	port := func(address string) string { return address[strings.LastIndexByte(address, ':')+1:] }
	masters := WriteFile(tb, d.dir+"/masters", "sought:{PLAIN}master-secret\n")
	d.config = WriteFile(tb, d.dir+"/dovecot.conf",
		fmt.Sprintf(dovecotSite, d.dir, port(d.Address), port(d.TLSAddress), certificates.Cert, certificates.Key)+
			Contrib(tb, "dovecot/95-sought-follow.conf", "/etc/dovecot/sought-master", masters)+more)
	return d
}

func (d *Dovecot) start() *Dovecot {
	d.tb.Helper()
	d.Process = Start(d.tb, nil, exec.Command("dovecot", "-F", "-c", d.config), d.dir+"/log")
	d.AwaitPort(nil, d.Address)
	return d
}

// StartPlainDovecot starts a Dovecot that reports nothing.
func StartPlainDovecot(tb testing.TB) *Dovecot {
	tb.Helper()
	return newDovecot(tb, "").start()
}

// StartDovecotWith starts a Dovecot that has further settings, and knows only the given users.
func StartDovecotWith(tb testing.TB, settings string, users ...string) *Dovecot {
	tb.Helper()
	d := newDovecot(tb, settings)
	known := WriteFile(tb, d.dir+"/users", strings.Join(users, ":::::::\n")+":::::::\n")
	WriteFile(tb, d.config, strings.Replace(ReadFile(tb, d.config), "userdb {\n  driver = static\n  args =",
		"userdb {\n  driver = passwd-file\n  args = "+known+"\n  default_fields =", 1))
	return d.start()
}

// StartDovecot starts a Dovecot that reports to the socket of a daemon run by
// [ServiceUser], as contrib/dovecot sets it up.
func StartDovecot(tb testing.TB, reportSocket string) *Dovecot {
	tb.Helper()
	scripts := TempDir(tb)
	d := newDovecot(tb, Contrib(tb, "dovecot/95-sought-milter.conf", "/etc/dovecot/sought-milter", scripts,
		"= sought-milter", "= "+ServiceUser))
	program := WriteFile(tb, scripts+"/sought-report", Contrib(tb, "dovecot/sieve/sought-report",
		"/usr/bin/sought-milter", Binary(), "/run/sought-milter/report.sock", reportSocket))
	Must(tb, os.Chmod(program, 0o755))
	for _, name := range []string{"report-spam.sieve", "report-ham.sieve"} {
		WriteFile(tb, scripts+"/"+name, Contrib(tb, "dovecot/sieve/"+name))
	}
	Run(tb, exec.Command("sievec", "-c", d.config, scripts))
	return d.start()
}

// Admin runs doveadm.
func (d *Dovecot) Admin(args ...string) {
	d.tb.Helper()
	Run(d.tb, exec.Command("doveadm", append([]string{"-c", d.config}, args...)...))
}

// IMAP is a logged-in client's connection.
type IMAP struct {
	tb   testing.TB
	text *textproto.Conn
}

// Login connects as a user, whose mail starts as an empty INBOX.
func (d *Dovecot) Login(user string) *IMAP {
	d.tb.Helper()
	conn, err := net.Dial("tcp", d.Address)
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

// Append uploads a message that is new and unread.
func (c *IMAP) Append(mailbox, message string) {
	c.tb.Helper()
	c.AppendAged(mailbox, "", 0, message)
}

// AppendAged uploads a message with flags and an age, as a literal of RFC 7888.
func (c *IMAP) AppendAged(mailbox, flags string, age time.Duration, message string) {
	c.tb.Helper()
	message = strings.ReplaceAll(message, "\n", "\r\n")
	date := time.Now().Add(-age).Format("02-Jan-2006 15:04:05 -0700")
	c.Command(fmt.Sprintf("APPEND %q (%s) %q {%d+}\r\n%s", mailbox, flags, date, len(message), message))
}

// Move moves a mailbox's last message to another.
func (c *IMAP) Move(from, to string) {
	c.tb.Helper()
	c.Command(fmt.Sprintf("SELECT %q", from))
	c.Command(fmt.Sprintf("MOVE * %q", to))
}
