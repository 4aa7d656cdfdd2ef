//go:build e2e

package e2e

import (
	"debug/elf"
	"fmt"
	"net"
	"os"
	"os/exec"
	"runtime"
	"slices"
	"strings"
	"testing"
	"time"

	h "github.com/sought-milter/sought-milter/e2e/harness"
)

const (
	packageVersion = "1.2.3"
	packageConfig  = "/etc/sought-milter/sought-milter.toml"
	packageUnit    = "/lib/systemd/system/sought-milter.service"
)

// buildFromCopy runs a script in a copy of the source, which is then deleted.
// Its results go to the folder $OUT, which is returned.
func buildFromCopy(t *testing.T, script string) string {
	t.Helper()
	source, out := h.TempDir(t), h.TempDir(t)
	cmd := exec.Command("sh", "-ec", `tar -C "$1" --exclude=./.git --exclude=./dist -cf - . | tar -xf -; umask 022; `+script, "sh", h.Root())
	cmd.Dir, cmd.Env = source, append(os.Environ(), "OUT="+out)
	h.Run(t, cmd)
	h.Must(t, os.RemoveAll(source))
	return out
}

// freshMachine has no sought-milter, even if the real machine has.
func freshMachine(t *testing.T, shared string) *h.Machine {
	m := h.NewMachine(t, shared)
	m.Shell("rm -f /var/lib/man-db/auto-update") // or each run of dpkg indexes every man page
	m.Shell("dpkg --purge sought-milter; rm -rf /etc/sought-milter /var/lib/sought-milter")
	return m
}

// documented returns the first shell example after a heading of a page in docs/.
func documented(t *testing.T, page, heading string) string {
	t.Helper()
	_, section, _ := strings.Cut(h.ReadFile(t, h.Root()+"/docs/"+page), "# "+heading+"\n")
	_, example, _ := strings.Cut(section, "```sh\n")
	example, _, found := strings.Cut(example, "```")
	if !found {
		t.Fatalf("docs/%s has no example under %q", page, heading)
	}
	return example
}

func hamFile(t *testing.T, dir string) string {
	return h.WriteFile(t, dir+"/ham.mbox", mboxOf(novelMails(100, h.EnoughHam)))
}

func wantOutput(t *testing.T, m *h.Machine, script string, parts ...string) {
	t.Helper()
	out := m.Shell(script)
	for _, part := range parts {
		if !strings.Contains(out, part) {
			t.Errorf("%s: the output lacks %q:\n%s", script, part, out)
		}
	}
}

func TestGoInstallGivesAProgramThatNeedsNoSource(t *testing.T) {
	t.Parallel()
	bin := buildFromCopy(t, `GOBIN=$OUT go install ./cmd/sought-milter`)
	m, user := freshMachine(t, bin), "setpriv --reuid alice --regid users --clear-groups env HOME=/home/alice "+bin+"/sought-milter "
	m.Shell("useradd --create-home --no-user-group alice")
	wantOutput(t, m, user+"demo", "X-Sought-Flag: YES")

	m.Start("exec "+user+"serve --trap "+h.Trap).AwaitLog("msg=ready", "127.0.0.1:8894", "/home/alice/.local/state/sought-milter")
	m.Shell(user + "learn --ham " + hamFile(t, bin))
	m.Shell(user + "learn --spam - <<'EOF'\n" + novelMail(1, 0) + "EOF")
	wantOutput(t, m, user+"scan --json - <<'EOF'\n"+novelMail(1, 1)+"EOF", `"verdict":"spam"`)
}

func TestPackage(t *testing.T) {
	t.Parallel()
	dist := buildFromCopy(t, "VERSION="+packageVersion+` DIST=$OUT packaging/build && cd "$OUT" && sha256sum --check SHA256SUMS`)
	install := fmt.Sprintf("dpkg --install %s/sought-milter_%s_%s.deb", dist, packageVersion, runtime.GOARCH)
	installed := func(t *testing.T) *h.Machine {
		m := freshMachine(t, dist)
		m.Shell("rm -f /etc/dpkg/dpkg.cfg.d/*; " + install) // a container's settings leave out the manual
		return m
	}

	t.Run("tarballs are static", func(t *testing.T) {
		for arch, machine := range map[string]elf.Machine{"amd64": elf.EM_X86_64, "arm64": elf.EM_AARCH64} {
			dir := t.TempDir()
			h.Run(t, exec.Command("tar", "-C", dir, "--strip-components=1", "-xf", fmt.Sprintf("%s/sought-milter_%s_linux_%s.tar.gz", dist, packageVersion, arch)))
			binary, err := elf.Open(dir + "/sought-milter")
			h.Must(t, err)
			defer binary.Close()
			if binary.Machine != machine || slices.ContainsFunc(binary.Progs, func(p *elf.Prog) bool { return p.Type == elf.PT_INTERP }) {
				t.Errorf("the binary for %s is for %v, or is not static", arch, binary.Machine)
			}
		}
	})

	t.Run("the tarball installs as documented", func(t *testing.T) {
		m := freshMachine(t, dist)
		steps := strings.NewReplacer("amd64", runtime.GOARCH, " --now", "").Replace(documented(t, "install.md", "Tarball"))
		m.Shell("cd /tmp; ln -s " + dist + " dist\n" + steps)
		m.Start("exec "+strings.TrimSuffix(documented(t, "operations.md", "Without systemd"), "&\n")).AwaitLog("msg=ready", "state=/var/lib/sought-milter")
		wantOutput(t, m, "sought-milter status --json; man -w sought-milter; systemctl is-enabled sought-milter", `"daemon":true`, "sought-milter.1.gz", "enabled")
	})

	t.Run("files are in place", func(t *testing.T) {
		m := installed(t)
		wantOutput(t, m, "sought-milter version", "sought-milter "+packageVersion+" ")
		wantOutput(t, m, "stat -c '%n %U:%G %a' /etc/sought-milter "+packageConfig+" /var/lib/sought-milter",
			"/etc/sought-milter root:sought-milter 750", packageConfig+" root:sought-milter 640", "/var/lib/sought-milter sought-milter:sought-milter 700")
		wantOutput(t, m, "man sought-milter-learn; man sought-milter", "--ham", "sought-milter-doctor(1)")
		wantOutput(t, m, `bash -c '. /usr/share/bash-completion/completions/sought-milter; complete -p sought-milter'`, "-F __start_sought-milter")
		wantOutput(t, m, "ls /usr/share/doc/sought-milter/docs /usr/share/doc/sought-milter/contrib/", "postfix.md", "dovecot")
		m.Shell("test -x /usr/share/sought-milter/contrib/dovecot/sieve/sought-report; test -e /etc/systemd/system/multi-user.target.wants/sought-milter.service")
		wantOutput(t, m, "! setpriv --reuid nobody --regid nogroup --clear-groups sought-milter doctor", "run this as root")
		if complaints := m.Shell("systemd-analyze verify " + packageUnit + "; zcat /usr/share/man/man1/sought-milter*.gz | groff -man -ww -z"); complaints != "" {
			t.Errorf("the unit or a man page is faulty:\n%s", complaints)
		}
		m.Shell("systemd-analyze security --offline=true --threshold=20 " + packageUnit) // an exposure of 2.0 of 10
	})

	t.Run("filters for Debian's Postfix", func(t *testing.T) { followThePostfixPage(t, installed(t), hamFile(t, dist)) })

	t.Run("an upgrade keeps settings and a purge keeps samples", func(t *testing.T) {
		m := installed(t)
		m.Shell("echo '# mine' >>" + packageConfig + "; sought-milter learn --ham - <<'EOF'\n" + h.Ham(0) + "EOF")
		m.Shell(install)
		wantOutput(t, m, "tail -1 "+packageConfig+"; stat -c '%G %a' "+packageConfig+"; sought-milter status --json", "# mine", "sought-milter 640", `"ham":1,`)
		m.Shell(`dpkg --purge sought-milter; test ! -e /etc/sought-milter; test -s /var/lib/sought-milter/sought.db
			test -z "$(find /etc/systemd /usr/bin /usr/share/doc /usr/share/man -name 'sought-milter*')$(dpkg-statoverride --list '*sought*')"`)
	})
}

// A unit does systemd's part for the installed unit file, but for the sandbox.
type unit struct {
	t       *testing.T
	machine *h.Machine
	notices net.PacketConn
	daemon  *h.Process
}

// commands returns a script of the unit's lines with this key, run as its user.
func (u *unit) commands(key string) string {
	return u.machine.Shell(`sed -n 's/^` + key + `=/setpriv --reuid sought-milter --regid sought-milter --init-groups --no-new-privs /p' ` + packageUnit)
}

func startUnit(t *testing.T, m *h.Machine) *unit {
	const socket = "@notify" // abstract, so within the machine's network
	u := &unit{t: t, machine: m}
	h.Must(t, m.Do(func() (err error) {
		u.notices, err = net.ListenPacket("unixgram", socket)
		return err
	}))
	t.Cleanup(func() { _ = u.notices.Close() })
	u.daemon = m.Start("umask 077; export NOTIFY_SOCKET=" + socket + "; exec " + u.commands("ExecStart"))
	u.wantNotice("READY=1")
	return u
}

func (u *unit) reload() string {
	return fmt.Sprintf("MAINPID=%d\n", u.daemon.PID()) + u.commands("ExecReload")
}

func (u *unit) wantNotice(want string) {
	u.t.Helper()
	h.Must(u.t, u.notices.SetReadDeadline(time.Now().Add(h.Patience)))
	notice := make([]byte, 1024)
	n, _, err := u.notices.ReadFrom(notice)
	if h.Must(u.t, err); !strings.HasPrefix(string(notice[:n]), want) {
		u.t.Fatalf("systemd was told %q, want %q", notice[:n], want)
	}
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
	m.Shell("sought-milter learn --ham " + ham) // as root, before the first start
	m.Shell("grep -x ReadWritePaths=-/var/spool/postfix/sought-milter " + packageUnit)
	u := startUnit(t, m)
	m.Shell("test -S /var/spool/postfix/sought-milter/milter.sock") // ready means listening

	m.Shell(`sed -i 's|^#addresses = .*|addresses = ["no address"]|' ` + packageConfig)
	wantOutput(t, m, "! sh -e <<'EOF'\n"+u.reload()+"EOF", "traps.addresses")
	m.Shell(`sed -i 's|no address|` + h.Trap + `|' ` + packageConfig + "\n" + u.reload())
	u.wantNotice("RELOADING=1")
	u.wantNotice("READY=1")

	m.Start(`postfix check; exec "$(postconf -h daemon_directory)/master"`).AwaitPort(m.Network, "127.0.0.1:25")
	client := h.DialSMTP(t, m.Network, "127.0.0.1:25")
	client.Send(novelMail(1, 0), h.Trap)
	u.daemon.Await("the sample", func() bool { return strings.Contains(m.Shell("sought-milter status --json"), `"spam":1,`) })
	client.Send(novelMail(1, 1), h.Alice)
	h.Eventually(t, "tagged mail", func() bool { return strings.Contains(m.Shell("cat /var/mail/alice || true"), "X-Sought-Flag: YES") })

	m.Shell(": >/var/mail/alice\n" + documented(t, "postfix.md", "Try it"))
	h.Eventually(t, "the page's example", func() bool { return strings.Contains(m.Shell("cat /var/mail/alice"), `samples=1 "Purple llamas`) })

	wantOutput(t, m, "sought-milter doctor", "Postfix passes mail to the milter", "Postfix accepts mail for "+h.Trap)
	m.Shell("sought-milter backup /var/backups/sought-milter.gz")
	if status := u.daemon.Stop(); status != 0 {
		t.Errorf("exit status %d on SIGTERM", status)
	}
	u.wantNotice("STOPPING=1")
	wantOutput(t, m, `mv /var/lib/sought-milter/sought.db /var/lib/sought-milter/sought.db.old
		sought-milter restore /var/backups/sought-milter.gz
		stat -c '%U %a' /var/lib/sought-milter/sought.db; sought-milter status --json`, "sought-milter 600", `"spam":2,"ham":200,`)
}
