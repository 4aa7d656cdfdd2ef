//go:build e2e

package harness

import (
	"errors"
	"net"
	"os"
	"os/exec"
	"os/user"
	"path/filepath"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"
)

// Output is how a command ended.
type Output struct {
	Stdout, Stderr string
	Status         int
}

// Try runs a command to its end, whatever its exit status.
func Try(tb testing.TB, cmd *exec.Cmd) Output {
	tb.Helper()
	return (*Network)(nil).Try(tb, cmd)
}

// Try runs a command to its end in the network, whatever its exit status.
func (n *Network) Try(tb testing.TB, cmd *exec.Cmd) Output {
	tb.Helper()
	var stdout, stderr strings.Builder
	cmd.Stdout, cmd.Stderr = &stdout, &stderr
	if err := n.Do(cmd.Run); !errors.As(err, new(*exec.ExitError)) {
		Must(tb, err)
	}
	return Output{stdout.String(), stderr.String(), cmd.ProcessState.ExitCode()}
}

// Run runs a command that must succeed, and returns its standard output.
func Run(tb testing.TB, cmd *exec.Cmd) string {
	tb.Helper()
	out := Try(tb, cmd)
	if out.Status != 0 {
		tb.Fatalf("%s: exit status %d\n%s%s", cmd, out.Status, out.Stdout, out.Stderr)
	}
	return out.Stdout
}

// As makes cmd run as a user, in that user's group and the given others.
func As(tb testing.TB, cmd *exec.Cmd, name string, groups ...string) *exec.Cmd {
	tb.Helper()
	u, err := user.Lookup(name)
	Must(tb, err)
	who := &syscall.Credential{Uid: parseID(tb, u.Uid), Gid: parseID(tb, u.Gid)}
	for _, group := range groups {
		who.Groups = append(who.Groups, groupID(tb, group))
	}
	cmd.SysProcAttr, cmd.Dir = &syscall.SysProcAttr{Credential: who}, "/"
	return cmd
}

func userID(tb testing.TB, name string) uint32 {
	tb.Helper()
	u, err := user.Lookup(name)
	Must(tb, err)
	return parseID(tb, u.Uid)
}

func groupID(tb testing.TB, name string) uint32 {
	tb.Helper()
	g, err := user.LookupGroup(name)
	Must(tb, err)
	return parseID(tb, g.Gid)
}

func parseID(tb testing.TB, id string) uint32 {
	tb.Helper()
	n, err := strconv.ParseUint(id, 10, 32)
	Must(tb, err)
	return uint32(n)
}

// Process is a server running in the foreground.
type Process struct {
	tb     testing.TB
	cmd    *exec.Cmd
	log    string
	exited chan struct{}
}

// Start starts a server, with its output appended to the file log, and stops it
// when the test ends. A nil network is the machine's own.
func Start(tb testing.TB, network *Network, cmd *exec.Cmd, log string) *Process {
	tb.Helper()
	file, err := os.OpenFile(log, os.O_WRONLY|os.O_CREATE|os.O_APPEND, 0o644)
	Must(tb, err)
	defer file.Close()
	cmd.Stdout, cmd.Stderr = file, file
	if cmd.SysProcAttr == nil {
		cmd.SysProcAttr = new(syscall.SysProcAttr)
	}
	cmd.SysProcAttr.Setsid = true
	cmd.SysProcAttr.Pdeathsig = syscall.SIGTERM // should the test binary be killed
	Must(tb, network.Do(cmd.Start))

	p := &Process{tb: tb, cmd: cmd, log: log, exited: make(chan struct{})}
	go func() {
		_ = cmd.Wait()
		close(p.exited)
	}()
	tb.Cleanup(func() {
		p.Stop()
		if tb.Failed() {
			const tail = 8 << 10
			text := p.Log()
			tb.Logf("log of %s:\n%s", filepath.Base(cmd.Path), text[max(0, len(text)-tail):])
		}
	})
	return p
}

// PID returns the process's id.
func (p *Process) PID() int { return p.cmd.Process.Pid }

// Log returns what the process has logged so far.
func (p *Process) Log() string {
	p.tb.Helper()
	return ReadFile(p.tb, p.log)
}

// Signal sends a signal.
func (p *Process) Signal(sig os.Signal) {
	p.tb.Helper()
	Must(p.tb, p.cmd.Process.Signal(sig))
}

// Stop sends SIGTERM, unless the process has ended, and returns its exit status.
func (p *Process) Stop() int {
	p.tb.Helper()
	_ = p.cmd.Process.Signal(syscall.SIGTERM)
	select {
	case <-p.exited:
	case <-time.After(Patience):
		p.tb.Errorf("%s ignored SIGTERM", p.cmd.Path)
		p.Kill()
	}
	return p.cmd.ProcessState.ExitCode()
}

// Kill sends SIGKILL and waits for the process to go.
func (p *Process) Kill() {
	_ = p.cmd.Process.Kill()
	<-p.exited
}

// Await is [Eventually], but fails at once if the process exits.
func (p *Process) Await(what string, done func() bool) {
	p.tb.Helper()
	Eventually(p.tb, what, func() bool {
		select {
		case <-p.exited:
			if !done() {
				p.tb.Fatalf("%s ended (%v) before %s", p.cmd.Path, p.cmd.ProcessState, what)
			}
			return true
		default:
			return done()
		}
	})
}

// AwaitLog waits for a line that has every one of parts, and returns it.
func (p *Process) AwaitLog(parts ...string) (found string) {
	p.tb.Helper()
	p.Await("a log line with "+strings.Join(parts, " and "), func() bool {
	lines:
		for line := range strings.Lines(p.Log()) {
			for _, part := range parts {
				if !strings.Contains(line, part) {
					continue lines
				}
			}
			found = line
			return true
		}
		return false
	})
	return found
}

// AwaitPort waits until the process accepts connections at HOST:PORT.
func (p *Process) AwaitPort(network *Network, address string) {
	p.tb.Helper()
	p.Await("a listener on "+address, func() bool {
		return network.Do(func() error {
			conn, err := net.Dial("tcp", address)
			if err != nil {
				return err
			}
			return conn.Close()
		}) == nil
	})
}
