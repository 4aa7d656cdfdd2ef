//go:build e2e

package e2e

import (
	"strings"
	"testing"

	h "github.com/sought-milter/sought-milter/e2e/harness"
)

// tryTheSandbox looks at the installed daemon's limits, and turns on the settings
// that come closest to them.
func tryTheSandbox(t *testing.T, m *h.Machine) {
	wantOutput(t, m, "cat /proc/$("+mainPID+")/status", "CapBnd:\t0000000000000000", "NoNewPrivs:\t1", "Seccomp:\t2")
	m.Shell(`install -d -o sought-milter /srv/sockets /home/open
		inside() { nsenter --target "$(` + mainPID + `)" --mount --root --wd runuser -u sought-milter -- "$@"; }
		inside touch /var/lib/sought-milter/file /run/sought-milter/file
		if inside touch /srv/sockets/file || inside ls /home/open; then exit 1; fi`)

	m.Shell(`groupadd --force vmail
		mkdir /etc/systemd/system/sought-milter.service.d
		echo '` + documentedAs(t, "ini", "operations.md", "The sandbox") + `' >/etc/systemd/system/sought-milter.service.d/override.conf
		echo 'state = "/var/lib/sought-milter"
			reports = {socket = "/srv/sockets/report.sock", socket_group = "vmail"}
			web.listen = "127.0.0.1:8895"' >` + packageConfig + `
		systemctl daemon-reload; systemctl restart sought-milter`)
	wantOutput(t, m, "stat -c '%G %a' /srv/sockets/report.sock", "vmail 660")
	const scrape = `bash -c 'exec 3<>/dev/tcp/127.0.0.1/8895; printf "GET /metrics HTTP/1.0\r\n\r\n" >&3; cat <&3'`
	wantOutput(t, m, scrape, "sought_healthy 1", "process_resident_memory_bytes")
	m.Shell(scrape + ` | sed '1,/^\r$/d' | promtool check metrics`)

	killed := m.Shell(mainPID)
	m.Shell("kill -KILL " + killed)
	h.Eventually(t, "a restart", func() bool {
		return m.Shell(mainPID) != killed && m.Shell("systemctl is-active sought-milter || true") == "active\n"
	})
	m.Shell("sought-milter health")
}

// tryTheFollowUnit has it learn from a Maildir that only its owner can enter.
func tryTheFollowUnit(t *testing.T, m *h.Machine, upgrade string) {
	flag := func(name, message string) {
		m.Shell("umask 077; cat >/tmp/message <<'END'\n" + message + "END\nchown alice /tmp/message; mv /tmp/message /home/alice/Maildir/cur/" + name + ":2,FS")
	}
	m.Shell(`! systemctl is-enabled sought-milter-follow`)
	m.Shell(`useradd --create-home alice; chmod 700 /home/alice
		install -d -o alice -m 700 /home/alice/Maildir /home/alice/Maildir/cur /home/alice/Maildir/new /home/alice/Maildir/tmp
		sed -i 's|^#sources = .*|sources = ["/home/*/Maildir"]|' ` + packageConfig)
	flag("1", novelMail(1, 0))
	m.Shell("systemctl enable --now sought-milter-follow")
	awaitOutput(t, m, "sought-milter status --json", `"ham":1,`)

	flag("2", novelMail(2, 0))
	before := m.Shell(mainPID + "-follow")
	m.Shell(upgrade)
	awaitOutput(t, m, "sought-milter status --json", `"ham":2,`)
	if m.Shell(mainPID+"-follow") == before {
		t.Error("an upgrade left the old program running")
	}
	m.Shell(`dpkg --purge sought-milter; test -z "$(find /etc/systemd -name 'sought-milter*')"`)
	awaitOutput(t, m, mainPID+"-follow | sed s/^/pid=/", "pid=0")
}

// followThePostfixPage sets up the machine's own Postfix with the unix socket,
// from the installed files.
func followThePostfixPage(t *testing.T, m *h.Machine, ham string) {
	m.Shell(`useradd alice
		cd /usr/share/sought-milter/contrib/postfix
		cp unix-socket/tmpfiles.conf /etc/tmpfiles.d/sought-milter-postfix.conf
		systemd-tmpfiles --create sought-milter-postfix.conf
		sed -i "s|^#listen = \"inet.*|$(grep ^listen unix-socket/sought-milter.toml)|" ` + packageConfig + `
		cp sought-traps /etc/postfix
		grep -hv '^#' main.cf unix-socket/main.cf | grep . | while read -r line; do postconf -e "$line"; done
		postconf -e myhostname=` + h.Hostname + ` mydestination=` + h.Domain + ` maillog_file=/var/log/postfix.log \
			inet_interfaces=127.0.0.1 inet_protocols=ipv4 smtpd_peername_lookup=no default_transport=discard`)
	// A store that root makes must be the daemon's, and started must mean listening.
	m.Shell("systemctl stop sought-milter; rm /var/lib/sought-milter/sought.db; sought-milter learn --ham " + ham)
	m.Shell("systemctl start sought-milter; test -S /var/spool/postfix/sought-milter/milter.sock")

	m.Shell(`sed -i '/^.traps.$/,/^#addresses/s|^#addresses = .*|addresses = ["no address"]|' ` + packageConfig)
	m.Shell("! systemctl reload sought-milter")
	awaitOutput(t, m, "journalctl", "traps.addresses")
	m.Shell(`sed -i 's|no address|` + h.Trap + `|' ` + packageConfig + "; systemctl reload sought-milter")
	awaitOutput(t, m, "journalctl --unit sought-milter", "msg=reloaded traps=1")

	m.Shell("systemctl start postfix@-")
	client := h.DialSMTP(t, m.Network, "127.0.0.1:25")
	client.Send(novelMail(1, 0), h.Trap)
	awaitOutput(t, m, "sought-milter status --json", `"spam":1,`)
	client.Send(novelMail(1, 1), h.Alice)
	awaitOutput(t, m, "cat /var/mail/alice || true", "X-Sought-Flag: YES")

	m.Shell(": >/var/mail/alice\n" + documented(t, "postfix.md", "Try it"))
	awaitOutput(t, m, "cat /var/mail/alice", `samples=1 "Purple llamas`)

	wantOutput(t, m, "sought-milter doctor", "Postfix passes mail to the milter", "Postfix accepts mail for "+h.Trap)
	m.Shell(documented(t, "operations.md", "Backup"))
	wantOutput(t, m, "systemctl stop sought-milter; systemctl show --property Result sought-milter", "Result=success")
	m.Shell(documented(t, "operations.md", "Restore"))
	wantOutput(t, m, "stat -c '%U %a' /var/lib/sought-milter/sought.db; sought-milter status --json", "sought-milter 600", `"spam":2,"ham":200,`, `"daemon":true`)
}

func awaitOutput(t *testing.T, m *h.Machine, script, part string) {
	t.Helper()
	h.Eventually(t, part+" from "+script, func() bool { return strings.Contains(m.Shell(script), part) })
}
