//go:build e2e

package harness

import (
	"fmt"
	"os/exec"
	"runtime"
	"syscall"
	"testing"
)

// Hostname is the name of every mail server here.
const Hostname = "mx." + Domain

// Network is a private network and host name, with nothing in it but a
// loopback interface. Nil stands for the machine's own.
type Network struct{ calls chan func() }

// NewNetwork makes a Network whose loopback has the given further addresses.
func NewNetwork(tb testing.TB, addresses ...string) *Network {
	tb.Helper()
	n := &Network{calls: make(chan func())}
	// Namespaces belong to a thread. It never ends, since that would signal
	// any server it happened to start earlier.
	go func() {
		runtime.LockOSThread()
		for call := range n.calls {
			call()
		}
	}()
	Must(tb, n.Do(func() error {
		if err := syscall.Unshare(syscall.CLONE_NEWNET | syscall.CLONE_NEWUTS); err != nil {
			return fmt.Errorf("make a network namespace: %w; a container needs CAP_SYS_ADMIN and CAP_NET_ADMIN", err)
		}
		return syscall.Sethostname([]byte(Hostname))
	}))
	n.Run(tb, exec.Command("ip", "link", "set", "lo", "up"))
	for _, address := range addresses {
		n.Run(tb, exec.Command("ip", "address", "add", address, "dev", "lo"))
	}
	return n
}

// Do calls f so that the sockets and processes it makes are in the network.
func (n *Network) Do(f func() error) error {
	if n == nil {
		return f()
	}
	done := make(chan error)
	n.calls <- func() { done <- f() }
	return <-done
}

// Run runs a command that must succeed in the network, and returns its output.
func (n *Network) Run(tb testing.TB, cmd *exec.Cmd) string {
	tb.Helper()
	var out []byte
	if err := n.Do(func() (err error) { out, err = cmd.CombinedOutput(); return err }); err != nil {
		tb.Fatalf("%s: %v\n%s", cmd, err, out)
	}
	return string(out)
}
