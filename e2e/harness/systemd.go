//go:build e2e

package harness

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"syscall"
)

// systemd gets no unit to start but its journal, no real device, and no way to
// change the kernel's settings.
const (
	beforeBoot = `
rm -rf /lib/systemd/system/*.wants /lib/systemd/system-generators /etc/systemd/system/* /usr/sbin/policy-rc.d /etc/hostname
mount -t sysfs -o ro sysfs /sys
mkdir /run/dev
cp -a /dev/null /dev/zero /dev/full /dev/random /dev/urandom /dev/tty /run/dev
mount -t tmpfs -o mode=755 tmpfs /dev
mv /run/dev/* /dev
mkdir /dev/pts
mount -t devpts -o newinstance,ptmxmode=666 devpts /dev/pts
ln -s pts/ptmx /dev/ptmx`
	bootScript = `
mount -t proc proc /proc
mount -o bind,ro /proc/sys /proc/sys
mount -t cgroup2 cgroup2 /sys/fs/cgroup
exec env container=other /lib/systemd/systemd --unit=systemd-journald.service`
)

// Boot gives the machine a real systemd, and processes of its own, which all end
// with the test. Servers are then started by systemctl, not by [Machine.Start].
func (m *Machine) Boot() {
	m.tb.Helper()
	m.Shell(beforeBoot)
	group := newCgroup(m)
	defer group.Close()
	systemd := m.command(bootScript)
	systemd.SysProcAttr = &syscall.SysProcAttr{
		UseCgroupFD: true, CgroupFD: int(group.Fd()), Cloneflags: syscall.CLONE_NEWCGROUP | syscall.CLONE_NEWIPC,
		Setsid: true, Pdeathsig: syscall.SIGKILL,
	}
	Must(m.tb, m.Do(func() error {
		if err := syscall.Unshare(syscall.CLONE_NEWPID); err != nil {
			return err
		}
		return systemd.Start()
	}))
	m.tb.Cleanup(func() {
		if m.tb.Failed() {
			m.tb.Logf("the journal:\n%s", m.Try(m.tb, m.command("journalctl --lines 40")).Stdout)
		}
		_ = systemd.Process.Kill()
		_ = systemd.Wait()
	})
	Eventually(m.tb, "systemd to boot", func() bool {
		return m.Try(m.tb, m.command("test -S /run/systemd/private && systemctl is-active systemd-journald")).Stdout == "active\n"
	})
}

// newCgroup opens a control group that is removed when the test ends.
func newCgroup(m *Machine) *os.File {
	m.tb.Helper()
	top := "/sys/fs/cgroup"
	if _, err := os.Stat(top + "/unified"); err == nil { // version 1 has the top
		top += "/unified"
	}
	dir, err := os.MkdirTemp(top, "sought-e2e-")
	Must(m.tb, err)
	Must(m.tb, os.Chmod(dir, 0o755))
	m.tb.Cleanup(func() {
		var groups []string
		err := filepath.WalkDir(dir, func(path string, d fs.DirEntry, err error) error {
			if err == nil && d.IsDir() {
				groups = append(groups, path)
			}
			return err
		})
		for _, path := range slices.Backward(groups) {
			err = errors.Join(err, os.Remove(path))
		}
		Must(m.tb, err)
	})
	group, err := os.Open(dir)
	Must(m.tb, err)
	return group
}
