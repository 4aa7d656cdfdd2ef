//go:build e2e

package harness

import (
	"errors"
	"os"
	"os/exec"
	"path/filepath"
	"syscall"
	"testing"
)

// Machine is a throwaway copy of this machine, in which to install things. What
// is written there stays in memory and is seen nowhere else. It has a network of
// its own, no init system, and no source tree.
type Machine struct {
	*Network
	tb   testing.TB
	root string
}

// NewMachine makes a Machine. Its /tmp and /run are empty, but for
// the shared folders.
func NewMachine(tb testing.TB, shared ...string) *Machine {
	tb.Helper()
	dir := TempDir(tb)
	m := &Machine{Network: NewNetwork(tb), tb: tb, root: dir + "/root"}
	Must(tb, m.Do(func() (err error) {
		step := func(do func() error) {
			if err == nil {
				err = do()
			}
		}
		mount := func(source, target, kind string, flags uintptr, options string) {
			step(func() error { return os.MkdirAll(target, 0o755) })
			step(func() error {
				return os.NewSyscallError("mount "+target, syscall.Mount(source, target, kind, flags, options))
			})
		}
		step(func() error { return syscall.Unshare(syscall.CLONE_NEWNS) })
		mount("", "/", "", syscall.MS_REC|syscall.MS_PRIVATE, "")
		mount("tmpfs", dir, "tmpfs", 0, "mode=0755")
		step(func() error { return errors.Join(os.Mkdir(dir+"/upper", 0o755), os.Mkdir(dir+"/work", 0o755)) })
		mount("overlay", m.root, "overlay", 0, "lowerdir=/,upperdir="+dir+"/upper,workdir="+dir+"/work")
		mount("proc", m.root+"/proc", "proc", 0, "")
		mount("/dev", m.root+"/dev", "", syscall.MS_BIND, "")
		mount("tmpfs", m.root+"/run", "tmpfs", 0, "mode=0755")
		mount("tmpfs", m.root+"/tmp", "tmpfs", 0, "mode=1777")
		mount("tmpfs", filepath.Join(m.root, Root()), "tmpfs", 0, "")
		for _, folder := range shared {
			mount(folder, filepath.Join(m.root, folder), "", syscall.MS_BIND, "")
		}
		step(func() error { return syscall.Chroot(m.root) })
		step(func() error { return syscall.Chdir("/") })
		return err
	}))
	return m
}

// command prepares a shell script. It is confined only if [Network.Do] starts it.
func (m *Machine) command(script string) *exec.Cmd {
	cmd := exec.Command("/bin/sh", "-ec", script)
	cmd.Env = []string{"PATH=/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin", "HOME=/root", "LANG=C.UTF-8",
		"DEBIAN_FRONTEND=noninteractive"}
	return cmd
}

// Shell runs a script as root, which must succeed, and returns all its output.
func (m *Machine) Shell(script string) string {
	m.tb.Helper()
	return m.Run(m.tb, m.command(script))
}

// Start runs a script that ends by becoming a server.
func (m *Machine) Start(script string) *Process {
	m.tb.Helper()
	return Start(m.tb, m.Network, m.command(script), filepath.Join(TempDir(m.tb), "log"))
}
