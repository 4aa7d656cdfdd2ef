//go:build e2e

package harness

import (
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
)

// SendmailMilter is where contrib/sendmail expects the daemon.
const SendmailMilter = "inet:8894@127.0.0.1"

// sendmailSite queues all mail and asks nothing of DNS. It has ~ for m4's
// opening quote.
const sendmailSite = `include(~%[1]s/usr/share/sendmail/cf/m4/cf.m4')dnl
OSTYPE(~linux')dnl
define(~confDOMAIN_NAME', ~` + Hostname + `')dnl
define(~QUEUE_DIR', ~%[2]s/queue')dnl
define(~ALIAS_FILE', ~%[2]s/aliases')dnl
define(~STATUS_FILE', ~%[2]s/statistics')dnl
define(~confPID_FILE', ~%[2]s/pid')dnl
define(~confSERVICE_SWITCH_FILE', ~%[2]s/service.switch')dnl
define(~confHOSTS_FILE', ~%[2]s/hosts')dnl
define(~confDELIVERY_MODE', ~queueonly')dnl
define(~confTO_IDENT', ~0')dnl
define(~confDONT_PROBE_INTERFACES', ~True')dnl
define(~confDONT_BLAME_SENDMAIL', ~AssumeSafeChown,GroupWritableDirPathSafe,MapInUnsafeDirPath,WriteMapToHardLink')dnl
define(~confQUEUE_LA', ~1000')dnl
define(~confREFUSE_LA', ~1000')dnl
FEATURE(~nocanonify')dnl
FEATURE(~accept_unresolvable_domains')dnl
FEATURE(~no_default_msa')dnl
DAEMON_OPTIONS(~Name=v4, Family=inet, Addr=127.0.0.1, Port=25')dnl
DAEMON_OPTIONS(~Name=v6, Family=inet6, Addr=::1, Port=25')dnl
LOCAL_DOMAIN(~` + Domain + `')dnl
%[3]s
MAILER(~local')dnl
MAILER(~smtp')dnl
`

// Sendmail is a private Sendmail, set up by contrib/sendmail. It accepts mail
// for [Alice] and [Bob], and leaves it in its queue.
type Sendmail struct {
	*Process
	ConfigFile string

	tb      testing.TB
	network *Network
	dir     string
}

// StartSendmail starts a Sendmail in a private network, where the daemon should
// listen on [SendmailMilter].
func StartSendmail(tb testing.TB, network *Network) *Sendmail {
	tb.Helper()
	root := os.Getenv("SOUGHT_E2E_SENDMAIL")
	if root == "" {
		tb.Fatal("SOUGHT_E2E_SENDMAIL is not set; e2e/run unpacks Sendmail and sets it")
	}
	s := &Sendmail{tb: tb, network: network, dir: TempDir(tb)}
	Mkdir(tb, s.dir+"/queue", "root", "root", 0o700)
	WriteFile(tb, s.dir+"/service.switch", "hosts files\naliases files\npasswd files\n")
	WriteFile(tb, s.dir+"/hosts", "127.0.0.1 "+Hostname+" localhost\n")
	WriteFile(tb, s.dir+"/aliases", "alice: nobody\nbob: daemon\n"+Contrib(tb, "sendmail/aliases"))

	site := strings.ReplaceAll(sendmailSite, "~", "`")
	m4 := exec.Command("m4", "-D_CF_DIR_="+root+"/usr/share/sendmail/cf/")
	m4.Stdin = strings.NewReader(fmt.Sprintf(site, root, s.dir, Contrib(tb, "sendmail/sought-milter.mc")))
	s.ConfigFile = WriteFile(tb, s.dir+"/sendmail.cf", Run(tb, m4))
	config := "-C" + s.ConfigFile

	binary := root + "/usr/libexec/sendmail/sendmail"
	network.Run(tb, exec.Command(binary, config, "-bi"))
	s.Process = Start(tb, network, exec.Command(binary, config, "-bD"), s.dir+"/log")
	s.AwaitPort(network, "[::1]:25")
	return s
}

// Dial connects from an address of the network's loopback interface.
func (s *Sendmail) Dial(client string) *SMTP {
	s.tb.Helper()
	server := "127.0.0.1:25"
	if strings.Contains(client, ":") {
		server = "[::1]:25"
	}
	return dialSMTP(s.tb, s.network, &net.Dialer{LocalAddr: &net.TCPAddr{IP: net.ParseIP(client)}}, server)
}

// Queued is a message in Sendmail's queue, without its body.
type Queued struct {
	Delivered
	ID         string
	Recipients []string
	// Quarantine is the reason for which it is held, if it is.
	Quarantine string
}

// Find reads the message that an SMTP reply acknowledged from the queue. The
// format is that of appendix B of the Sendmail Installation and Operation Guide.
func (s *Sendmail) Find(reply string) Queued {
	s.tb.Helper()
	q := Queued{ID: strings.Fields(reply)[1]}
	paths, _ := filepath.Glob(s.dir + "/queue/[qh]f" + q.ID)
	if len(paths) != 1 {
		s.tb.Fatalf("%d queue files for %q", len(paths), reply)
	}
	var header strings.Builder
	records := regexp.MustCompile(`(?m)^([HRq])(?:\?[^?\n]*\?|[A-Z]+:)?(.*(?:\n[ \t].*)*)`)
	for _, record := range records.FindAllStringSubmatch(ReadFile(s.tb, paths[0]), -1) {
		switch record[1] {
		case "H":
			header.WriteString(record[2] + "\n")
		case "R":
			q.Recipients = append(q.Recipients, strings.Trim(record[2], "<>"))
		case "q":
			q.Quarantine = record[2]
		}
	}
	q.Delivered = parseDelivered(s.tb, header.String()+"\n")
	return q
}
