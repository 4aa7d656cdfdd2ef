//go:build e2e

package e2e

import (
	"debug/elf"
	"fmt"
	"os"
	"os/exec"
	"runtime"
	"slices"
	"strings"
	"testing"

	h "github.com/sought-milter/sought-milter/e2e/harness"
)

const (
	packageVersion = "1.2.3"
	packageConfig  = "/etc/sought-milter/sought-milter.toml"
	packageUnit    = "/lib/systemd/system/sought-milter.service"
	followUnit     = "/lib/systemd/system/sought-milter-follow.service"
	mainPID        = "systemctl show --value --property MainPID sought-milter"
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
	return documentedAs(t, "sh", page, heading)
}

func documentedAs(t *testing.T, language, page, heading string) string {
	t.Helper()
	_, section, _ := strings.Cut(h.ReadFile(t, h.Root()+"/docs/"+page), "# "+heading+"\n")
	_, example, _ := strings.Cut(section, "```"+language+"\n")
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

func TestAlertRulesPassPromtool(t *testing.T) {
	t.Parallel()
	dir := h.Root() + "/contrib/prometheus/"
	h.Run(t, exec.Command("promtool", "check", "config", dir+"prometheus.yml"))
	h.Run(t, exec.Command("promtool", "test", "rules", dir+"alerts_test.yml"))
}

func TestPackage(t *testing.T) {
	t.Parallel()
	dist := buildFromCopy(t, "VERSION="+packageVersion+` DIST=$OUT packaging/build && cd "$OUT" && sha256sum --check SHA256SUMS`)
	install := fmt.Sprintf("dpkg --install %s/sought-milter_%s_%s.deb", dist, packageVersion, runtime.GOARCH)
	installed := func(t *testing.T) *h.Machine {
		m := freshMachine(t, dist)
		m.Boot()
		m.Shell("rm -f /etc/dpkg/dpkg.cfg.d/*") // a container's settings leave out the manual
		wantOutput(t, m, install, "sought-milter setup")
		return m
	}
	artifact := func(arch, ending string) string {
		return fmt.Sprintf("%s/sought-milter_%s_linux_%s.%s", dist, packageVersion, arch, ending)
	}

	t.Run("each architecture's binary is static and learns the same", func(t *testing.T) {
		for arch, qemu := range map[string]string{"amd64": "qemu-x86_64", "arm64": "qemu-aarch64"} {
			dir := h.TempDir(t)
			h.Run(t, exec.Command("tar", "-C", dir, "--strip-components=1", "-xf", artifact(arch, "tar.gz")))
			binary, err := elf.Open(dir + "/sought-milter")
			h.Must(t, err)
			defer binary.Close()
			if slices.ContainsFunc(binary.Progs, func(p *elf.Prog) bool { return p.Type == elf.PT_INTERP }) {
				t.Errorf("the binary for %s is not static", arch)
			}
			if arch != runtime.GOARCH {
				serveEmulated(t, qemu, dir+"/sought-milter")
			}
		}
	})

	t.Run("the image runs", func(t *testing.T) { runTheImage(t, artifact(runtime.GOARCH, "oci.tar")) })

	t.Run("the tarball installs as documented", func(t *testing.T) {
		m := freshMachine(t, dist)
		steps := strings.NewReplacer("amd64", runtime.GOARCH, " --now", "").Replace(documented(t, "setup.md", "Tarball"))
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
		if complaints := m.Shell("systemd-analyze verify " + packageUnit + " " + followUnit + "; zcat /usr/share/man/man1/sought-milter*.gz | groff -man -ww -z"); complaints != "" {
			t.Errorf("the unit or a man page is faulty:\n%s", complaints)
		}
		m.Shell("systemd-analyze security --offline=true --threshold=20 " + packageUnit + " " + followUnit) // an exposure of 2.0 of 10
	})

	t.Run("the sandbox holds and has room for what is documented", func(t *testing.T) { tryTheSandbox(t, installed(t)) })

	t.Run("the second unit follows mailboxes", func(t *testing.T) { tryTheFollowUnit(t, installed(t), install) })

	t.Run("filters for Debian's Postfix", func(t *testing.T) { followThePostfixPage(t, installed(t), hamFile(t, dist)) })

	t.Run("an upgrade keeps settings and a purge keeps samples", func(t *testing.T) {
		m := installed(t)
		m.Shell("echo '# mine' >>" + packageConfig + "; sought-milter learn --ham - <<'EOF'\n" + h.Ham(0) + "EOF")
		before := m.Shell(mainPID)
		if m.Shell(install); m.Shell(mainPID) == before {
			t.Error("the old daemon is still running")
		}
		wantOutput(t, m, "tail -1 "+packageConfig+"; stat -c '%G %a' "+packageConfig+"; sought-milter status --json", "# mine", "sought-milter 640", `"ham":1,`, `"daemon":true`)
		m.Shell(`dpkg --purge sought-milter; test "$(` + mainPID + `)" = 0; test ! -e /etc/sought-milter; test -s /var/lib/sought-milter/sought.db
			test -z "$(find /etc/systemd /usr/bin /usr/share/doc /usr/share/man -name 'sought-milter*')$(dpkg-statoverride --list '*sought*')"`)
	})
}

// serveEmulated has another architecture's daemon learn from a trap, and this
// one's judge by the store that it leaves.
func serveEmulated(t *testing.T, qemu, binary string) {
	d := h.NewDaemon(t, h.DaemonOptions{Config: h.TrapConfig})
	serve := exec.Command(qemu, append([]string{binary}, d.Command("serve", "--listen", d.Address).Args[1:]...)...)
	d.Process = h.Start(t, nil, serve, h.TempDir(t)+"/log")
	d.AwaitLog("msg=ready")
	d.LearnHam()
	wantJudged(t, d, novelMail(1, 0), h.Trap, "clean")
	d.Await("the sample", func() bool { return d.Status().Spam == 1 })
	wantJudged(t, d, novelMail(1, 1), h.Alice, "spam")

	d.Restart()
	d.Learn("ham", h.Ham(0)) // a repeat, if both hash alike
	wantSamples(t, d, 1, h.EnoughHam)
	wantJudged(t, d, novelMail(1, 2), h.Alice, "spam")
}
