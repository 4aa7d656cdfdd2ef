//go:build e2e

package e2e

import (
	"runtime"
	"strings"
	"testing"

	h "github.com/sought-milter/sought-milter/e2e/harness"
)

func TestSetupPageLeadsFromThePackageToATaggedMessage(t *testing.T) {
	t.Parallel()
	dist := buildFromCopy(t, "VERSION="+packageVersion+" DIST=$OUT packaging/build "+runtime.GOARCH)
	commands := strings.Split(strings.TrimSpace(strings.ReplaceAll(documented(t, "setup.md", "Set up"), "sudo ", "")), "\n")
	if len(commands) != 3 {
		t.Fatalf("want three commands: %q", commands)
	}
	m := freshMachine(t, dist)
	m.Boot()
	m.Shell(`useradd alice; mkdir -p /home/alice/Maildir/cur
		postconf -e myhostname=` + h.Hostname + ` myorigin=` + h.Domain + ` mydestination=` + h.Domain + ` \
			inet_interfaces=127.0.0.1 inet_protocols=ipv4 smtpd_peername_lookup=no default_transport=discard
		systemctl start postfix@-; cp -a /etc/postfix /tmp/before`)

	m.Shell("cd " + dist + "; " + commands[0])
	if out := m.Shell("yes | " + commands[1] + " 2>&1"); strings.Contains(out, "no trap was added") {
		t.Errorf("the journal was not read:\n%s", out)
	}
	m.Shell("USER=alice; " + commands[2])
	h.Eventually(t, "tagged mail", func() bool { return strings.Contains(m.Shell("cat /var/mail/alice || true"), "X-Sought-Status: clean") })
	wantOutput(t, m, "systemctl is-active sought-milter-follow; grep ^sources "+packageConfig+"; stat -c '%n %G %a' /etc/sought-milter/*",
		`["/home/*/Maildir"]`, "traps sought-milter 640", "toml sought-milter 640")

	m.Shell("sought-milter traps add " + h.Trap)
	h.DialSMTP(t, m.Network, "127.0.0.1:25").Send(novelMail(1, 0), h.Trap)
	awaitOutput(t, m, "journalctl --unit sought-milter", "trap=learned")

	wantOutput(t, m, "dpkg --remove sought-milter 2>&1", "still discards all mail for the traps", "setup --undo")
	m.Shell("cd " + dist + "; " + commands[0])
	m.Shell("sought-milter traps remove " + h.Trap + "; sought-milter setup --undo --yes; diff -r /tmp/before /etc/postfix")
	wantOutput(t, m, `test -z "$(dpkg --verify sought-milter | grep toml)"; ! systemctl is-enabled sought-milter-follow`, "disabled")
}
