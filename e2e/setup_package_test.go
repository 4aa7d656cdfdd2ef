//go:build e2e

package e2e

import (
	"runtime"
	"strings"
	"testing"

	h "github.com/sought-milter/sought-milter/e2e/harness"
)

// The machine has no systemd, so a script notes what it is asked.
func TestSetupPageLeadsFromThePackageToATaggedMessage(t *testing.T) {
	t.Parallel()
	dist := buildFromCopy(t, "VERSION="+packageVersion+" DIST=$OUT packaging/build "+runtime.GOARCH)
	commands := strings.Split(strings.TrimSpace(strings.ReplaceAll(documented(t, "setup.md", "Set up"), "sudo ", "")), "\n")
	if len(commands) != 3 {
		t.Fatalf("want three commands: %q", commands)
	}
	m := freshMachine(t, dist)
	m.Shell(`useradd alice; mkdir -p /home/alice/Maildir/cur
		postconf -e myhostname=` + h.Hostname + ` myorigin=` + h.Domain + ` mydestination=` + h.Domain + ` maillog_file=/var/log/postfix.log \
			inet_interfaces=127.0.0.1 inet_protocols=ipv4 smtpd_peername_lookup=no default_transport=discard
		cp -a /etc/postfix /tmp/before`)
	m.Start(`postfix check; exec "$(postconf -h daemon_directory)/master"`).AwaitPort(m.Network, "127.0.0.1:25")

	m.Shell("cd " + dist + "; " + commands[0])
	daemon := startUnit(t, m).daemon
	m.Shell(`mkdir -p /run/systemd/system; cd /usr/local/bin; printf '#!/bin/sh\necho "$*" >>/tmp/asked\n' >systemctl; chmod +x systemctl`)
	t.Log(m.Shell("yes | " + commands[1]))
	m.Shell("USER=alice; " + commands[2])
	h.Eventually(t, "tagged mail", func() bool { return strings.Contains(m.Shell("cat /var/mail/alice || true"), "X-Sought-Status: clean") })
	wantOutput(t, m, "cat /tmp/asked; grep ^sources "+packageConfig+"; stat -c '%n %G %a' /etc/sought-milter/*",
		"enable sought-milter-follow.service", `["/home/*/Maildir"]`, "traps sought-milter 640", "toml sought-milter 640")

	m.Shell("sought-milter traps add " + h.Trap)
	h.DialSMTP(t, m.Network, "127.0.0.1:25").Send(novelMail(1, 0), h.Trap)
	daemon.AwaitLog("trap=learned")

	m.Shell("sought-milter traps remove " + h.Trap + "; sought-milter setup --undo --yes; diff -r /tmp/before /etc/postfix")
	wantOutput(t, m, "cat /tmp/asked; test -z \"$(dpkg --verify sought-milter | grep toml)\"", "disable sought-milter-follow.service")
}
