//go:build e2e

package harness

import (
	"fmt"
	"io/fs"
	"maps"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"
)

// postfixSite is a small site with two mailboxes, which asks nothing of DNS
// and sends nothing out.
const postfixSite = `compatibility_level = 3.6
queue_directory = %[1]s/queue
data_directory = %[1]s/data
maillog_file = %[1]s/log
maillog_file_prefixes = %[1]s
myhostname = ` + Hostname + `
mydestination =
alias_maps =
inet_interfaces = 127.0.0.1
inet_protocols = ipv4
mynetworks = 127.0.0.0/8
smtpd_peername_lookup = no
smtpd_authorized_xclient_hosts = static:all
default_transport = discard
in_flow_delay = 0
recipient_delimiter = +
virtual_mailbox_domains = ` + Domain + `
virtual_mailbox_base = %[1]s/mail
virtual_mailbox_maps = inline:{ ` + Alice + `=` + Alice + `/, ` + Bob + `=` + Bob + `/ }
virtual_uid_maps = static:%[2]d
virtual_gid_maps = static:%[3]d
`

// Postfix is a private Postfix with Debian's master.cf, and so chrooted. It
// delivers to [Alice] and [Bob], and is set up by contrib/postfix.
type Postfix struct {
	*Process
	// Address is smtpd's HOST:PORT.
	Address string
	// ConfigDir is for the -c of Postfix's commands, or MAIL_CONFIG.
	ConfigDir string
	// Queue is the queue directory, and the root of the chroot.
	Queue string

	tb  testing.TB
	dir string
}

// NewPostfix prepares a Postfix but does not start it.
func NewPostfix(tb testing.TB) *Postfix {
	tb.Helper()
	p := &Postfix{tb: tb, dir: TempDir(tb), Address: FreeAddress(tb)}
	p.ConfigDir = Mkdir(tb, p.dir+"/etc", "root", "root", 0o755)
	p.Queue = Mkdir(tb, p.dir+"/queue", "root", "root", 0o755)
	// "postfix check" would make these, and take two seconds over it.
	for name := range strings.FieldsSeq("active bounce corrupt defer deferred flush hold incoming private saved trace") {
		Mkdir(tb, p.Queue+"/"+name, "postfix", "root", 0o700)
	}
	Mkdir(tb, p.Queue+"/maildrop", "postfix", "postdrop", 0o730)
	Mkdir(tb, p.Queue+"/public", "postfix", "postdrop", 0o710)
	Mkdir(tb, p.Queue+"/pid", "root", "root", 0o755)
	Mkdir(tb, p.dir+"/data", "postfix", "postfix", 0o700)
	Mkdir(tb, p.dir+"/mail", "nobody", "nogroup", 0o755)
	return p
}

// StartPostfix starts a Postfix. See [Postfix.Start].
func StartPostfix(tb testing.TB, milters string, settings ...string) *Postfix {
	tb.Helper()
	p := NewPostfix(tb)
	p.Start(milters, settings...)
	return p
}

// Start runs Postfix with the given smtpd_milters, which may be none. Settings
// are further lines of main.cf, and override the others.
func (p *Postfix) Start(milters string, settings ...string) {
	p.tb.Helper()
	WriteFile(p.tb, p.ConfigDir+"/sought-traps", Contrib(p.tb, "postfix/sought-traps"))
	connected := Contrib(p.tb, "postfix/main.cf", "inet:127.0.0.1:8894", milters, "/etc/postfix", p.ConfigDir)
	p.StartUnconnected("", connected+strings.Join(settings, "\n"))
}

// StartUnconnected runs a Postfix that knows nothing of the milter. Services are
// lines of master.cf that follow that of smtpd, and so can start with its options.
func (p *Postfix) StartUnconnected(services, settings string) {
	tb := p.tb
	tb.Helper()
	main := fmt.Sprintf(postfixSite, p.dir, userID(tb, "nobody"), groupID(tb, "nogroup")) + settings + "\n"
	master := regexp.MustCompile(`\nsmtp +inet.*\n`).ReplaceAllLiteralString(ReadFile(tb, "/usr/share/postfix/master.cf.dist"),
		"\n"+p.Address+" inet n - y - - smtpd\n"+services+"\n")
	if !strings.Contains(master, p.Address) {
		tb.Fatal("Debian's master.cf has no smtp service to move to " + p.Address)
	}
	// Postfix waits for a file that has only just changed to settle.
	old := time.Now().Add(-time.Minute)
	for name, content := range map[string]string{"main.cf": withoutOverridden(main), "master.cf": master} {
		Must(tb, os.Chtimes(WriteFile(tb, filepath.Join(p.ConfigDir, name), content), old, old))
	}

	daemons := strings.TrimSpace(Run(tb, exec.Command("postconf", "-c", p.ConfigDir, "-h", "daemon_directory")))
	p.Process = Start(tb, nil, exec.Command(daemons+"/master", "-c", p.ConfigDir), p.dir+"/log")
	p.AwaitPort(nil, p.Address)
}

// withoutOverridden keeps the last line for each parameter. Every daemon warns of
// the others as it starts, and postlogd can block for good on logging to itself.
func withoutOverridden(main string) string {
	last := map[string]string{}
	for line := range strings.Lines(main) {
		if name, _, found := strings.Cut(line, "="); found && !strings.HasPrefix(line, "#") {
			last[strings.TrimSpace(name)] = line
		}
	}
	return strings.Join(slices.Sorted(maps.Values(last)), "")
}

// Dial connects as if from the client's IPv4 address. Attributes are further
// ones for XCLIENT, such as LOGIN=alice.
func (p *Postfix) Dial(client string, attributes ...string) *SMTP {
	p.tb.Helper()
	c := dialSMTP(p.tb, nil, new(net.Dialer), p.Address)
	c.Command(220, strings.Join(append([]string{"XCLIENT", "ADDR=" + client}, attributes...), " "))
	c.hello()
	return c
}

// Send sends a message on a connection of its own and returns its queue id.
func (p *Postfix) Send(client, message string, recipients ...string) string {
	p.tb.Helper()
	c := p.Dial(client)
	_, id, _ := strings.Cut(c.Send(message, recipients...), "queued as ")
	c.Quit()
	return id
}

// Submit hands a message to the sendmail command.
func (p *Postfix) Submit(message string, recipients ...string) {
	p.tb.Helper()
	cmd := exec.Command("/usr/sbin/sendmail", append([]string{"-C", p.ConfigDir, "-i", "-f", Sender}, recipients...)...)
	cmd.Stdin = strings.NewReader(message)
	Run(p.tb, cmd)
}

// Receive waits for a message in a mailbox and takes it out.
func (p *Postfix) Receive(mailbox string) Delivered {
	p.tb.Helper()
	p.Await("mail for "+mailbox, func() bool { return len(p.unread(mailbox)) > 0 })
	path := p.unread(mailbox)[0]
	raw := ReadFile(p.tb, path)
	Must(p.tb, os.Remove(path))
	return parseDelivered(p.tb, raw)
}

// Unread waits until the queue has drained, and counts a mailbox's messages.
func (p *Postfix) Unread(mailbox string) int {
	p.tb.Helper()
	p.Await("an empty queue", func() bool { return p.Queued("maildrop", "incoming", "active", "deferred") == 0 })
	return len(p.unread(mailbox))
}

func (p *Postfix) unread(mailbox string) []string {
	paths, _ := filepath.Glob(filepath.Join(p.dir, "mail", mailbox, "new", "*"))
	return paths
}

// Queued counts the messages in the named queues, such as hold.
func (p *Postfix) Queued(queues ...string) (count int) {
	for _, queue := range queues {
		_ = filepath.WalkDir(filepath.Join(p.Queue, queue), func(_ string, entry fs.DirEntry, err error) error {
			if err == nil && !entry.IsDir() {
				count++
			}
			return nil
		})
	}
	return count
}

// Release delivers what is in the hold queue.
func (p *Postfix) Release() {
	p.tb.Helper()
	Run(p.tb, exec.Command("postsuper", "-c", p.ConfigDir, "-H", "ALL"))
	Run(p.tb, exec.Command("postqueue", "-c", p.ConfigDir, "-f"))
}
