//go:build e2e

// Package harness runs the real sought-milter binary and private copies of the
// servers around it. Everything listens on loopback, lives in a temporary
// folder, and ends with the test that started it. A failure fails that test
// and prints the servers' logs. It needs root and what e2e/run installs.
package harness

import (
	"fmt"
	"io/fs"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"
)

const (
	// Patience bounds every wait. Only a failing test waits that long.
	Patience = time.Minute
	// binaryVar names the binary under test. Set it to test an installed one.
	binaryVar = "SOUGHT_E2E_BINARY"
)

// Main builds the binary, runs the tests and exits. Call it from TestMain.
func Main(m *testing.M) {
	status, err := buildAndRun(m)
	if err != nil {
		fmt.Fprintln(os.Stderr, "build sought-milter:", err)
	}
	os.Exit(status)
}

func buildAndRun(m *testing.M) (status int, err error) {
	if err := findRoot(); err != nil {
		return 1, err
	}
	if Binary() != "" {
		return m.Run(), nil
	}
	dir, err := publicTempDir()
	if err != nil {
		return 1, err
	}
	defer os.RemoveAll(dir)
	binary := filepath.Join(dir, "sought-milter")
	build := exec.Command("go", "build", "-o", binary, "./cmd/sought-milter")
	build.Dir, build.Stderr = Root(), os.Stderr
	if err := build.Run(); err != nil {
		return 1, err
	}
	if err := os.Chmod(binary, 0o755); err != nil {
		return 1, err
	}
	if err := os.Setenv(binaryVar, binary); err != nil {
		return 1, err
	}
	return m.Run(), nil
}

// Binary returns the path of the sought-milter under test.
func Binary() string { return os.Getenv(binaryVar) }

// Root returns the top folder of the source tree.
func Root() string { return os.Getenv(rootVar) }

// rootVar passes Root on to the copies of the test binary that run in other folders.
const rootVar = "SOUGHT_E2E_ROOT"

// findRoot asks the go command, since a build with -trimpath does not know where its source is.
func findRoot() error {
	if Root() != "" {
		return nil
	}
	module, err := exec.Command("go", "env", "GOMOD").Output()
	if err != nil {
		return err
	}
	return os.Setenv(rootVar, filepath.Dir(string(module)))
}

// Must fails the test on an error.
func Must(tb testing.TB, err error) {
	tb.Helper()
	if err != nil {
		tb.Fatal(err)
	}
}

// Eventually waits until done reports true.
func Eventually(tb testing.TB, what string, done func() bool) {
	tb.Helper()
	for start := time.Now(); !done(); time.Sleep(10 * time.Millisecond) {
		if time.Since(start) > Patience {
			tb.Fatalf("waited %v for %s", Patience, what)
		}
	}
}

// TempDir is like tb.TempDir, but open to the servers' own users and short
// enough for the path of a socket.
func TempDir(tb testing.TB) string {
	tb.Helper()
	dir, err := publicTempDir()
	Must(tb, err)
	tb.Cleanup(func() { _ = os.RemoveAll(dir) })
	return dir
}

func publicTempDir() (string, error) {
	dir, err := os.MkdirTemp("/tmp", "sought-e2e-")
	if err != nil {
		return "", err
	}
	return dir, os.Chmod(dir, 0o755)
}

// Mkdir makes a folder with the given owner, group and mode, and returns its path.
func Mkdir(tb testing.TB, path, owner, group string, mode fs.FileMode) string {
	tb.Helper()
	Must(tb, os.MkdirAll(path, 0o755))
	Must(tb, os.Chown(path, int(userID(tb, owner)), int(groupID(tb, group))))
	Must(tb, os.Chmod(path, mode))
	return path
}

// WriteFile writes a file that everyone can read, and returns its path.
func WriteFile(tb testing.TB, path, content string) string {
	tb.Helper()
	Must(tb, os.WriteFile(path, []byte(content), 0o644))
	Must(tb, os.Chmod(path, 0o644))
	return path
}

// ReadFile returns a file's content.
func ReadFile(tb testing.TB, path string) string {
	tb.Helper()
	content, err := os.ReadFile(path)
	Must(tb, err)
	return string(content)
}

// Contrib returns a file from contrib/, with each of its paths, ports or names
// in oldnew replaced by the test's own. All of them must occur.
func Contrib(tb testing.TB, name string, oldnew ...string) string {
	tb.Helper()
	content := ReadFile(tb, filepath.Join(Root(), "contrib", name))
	for i := 0; i < len(oldnew); i += 2 {
		if !strings.Contains(content, oldnew[i]) {
			tb.Fatalf("contrib/%s no longer has %q", name, oldnew[i])
		}
	}
	return strings.NewReplacer(oldnew...).Replace(content)
}

// FreeAddress returns 127.0.0.1:PORT with a port that nothing listens on.
func FreeAddress(tb testing.TB) string {
	tb.Helper()
	ln, err := net.Listen("tcp", "127.0.0.1:0")
	Must(tb, err)
	defer ln.Close()
	// A connection left in TIME_WAIT keeps the kernel from handing the port
	// out again, while a server with SO_REUSEADDR can still bind it.
	client, err := net.Dial("tcp", ln.Addr().String())
	Must(tb, err)
	defer client.Close()
	server, err := ln.Accept()
	Must(tb, err)
	Must(tb, server.Close())
	return ln.Addr().String()
}
