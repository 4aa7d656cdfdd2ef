package milter

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"net"
	"os"
	"os/user"
	"path/filepath"
	"strconv"
	"syscall"
	"time"

	"github.com/sought-milter/sought-milter/internal/mail/socket"
)

// maxSocketPath is the room for a path in Linux's sockaddr_un.
const maxSocketPath = 107

// Listen opens a socket named as an MTA would name it: inet:HOST:PORT,
// inet:PORT@HOST, the same with inet6, unix:PATH or local:PATH.
//
// A unix socket gets the given mode (0660 if zero) and, unless it is empty,
// group. One left behind by a dead process is replaced.
func Listen(address string, mode fs.FileMode, group string) (net.Listener, error) {
	network, target, err := socket.Parse(address)
	if err != nil {
		return nil, fmt.Errorf("listen %s: %w", address, err)
	}
	var ln net.Listener
	if network == "unix" {
		ln, err = listenUnix(target, mode, group)
	} else {
		ln, err = listen(network, target)
	}
	if err != nil {
		return nil, fmt.Errorf("listen %s: %w", address, err)
	}
	return ln, nil
}

func listen(network, target string) (net.Listener, error) {
	// The idle timeout finds dead peers; keep-alive would cost four system
	// calls a connection to do the same.
	config := net.ListenConfig{KeepAlive: -1, Control: limitSegments}
	ln, err := config.Listen(context.Background(), network, target)
	var errno syscall.Errno
	if !errors.As(err, &errno) {
		return ln, err
	}
	switch {
	case errno == syscall.EADDRINUSE:
		return nil, fmt.Errorf("%w; is another sought-milter running?", errno)
	case errno == syscall.EADDRNOTAVAIL:
		return nil, fmt.Errorf("%w; use an address of this machine, such as 127.0.0.1", errno)
	case errno == syscall.ENOENT:
		return nil, fmt.Errorf("%w; create the folder %s", errno, filepath.Dir(target))
	case network == "unix" && (errno == syscall.EACCES || errno == syscall.EROFS):
		return nil, fmt.Errorf("%w; let this user write to %s", errno, filepath.Dir(target))
	case errno == syscall.EACCES:
		return nil, fmt.Errorf("%w; use a port above 1023", errno)
	}
	return nil, errno
}

func listenUnix(path string, mode fs.FileMode, group string) (net.Listener, error) {
	if len(path) > maxSocketPath {
		return nil, fmt.Errorf("path is %d bytes long; choose one of at most %d", len(path), maxSocketPath)
	}
	gid, err := groupID(group)
	if err != nil {
		return nil, err
	}
	if err := removeStale(path); err != nil {
		return nil, err
	}
	ln, err := listen("unix", path)
	if err != nil {
		return nil, err
	}
	if mode == 0 {
		mode = 0o660
	}
	if err = os.Chown(path, -1, gid); err != nil {
		err = fmt.Errorf("%w; add this user to the group %s", err, group)
	} else {
		err = os.Chmod(path, mode)
	}
	if err != nil {
		_ = ln.Close()
		return nil, err
	}
	return ln, nil
}

// groupID resolves a group's name or number. No group is -1, which chown
// takes as no change.
func groupID(group string) (int, error) {
	if group == "" {
		return -1, nil
	}
	if gid, err := strconv.Atoi(group); err == nil {
		return gid, nil
	}
	g, err := user.LookupGroup(group)
	if err != nil {
		return 0, fmt.Errorf("%w; name a group that the MTA's user is in", err)
	}
	return strconv.Atoi(g.Gid)
}

// removeStale deletes the socket at path if nothing listens on it. Any other
// obstacle but a plain file is left for bind to report.
func removeStale(path string) error {
	if info, err := os.Lstat(path); err == nil && info.Mode().Type() != fs.ModeSocket {
		return errors.New("the path exists and is not a socket; move it away or choose another")
	}
	dialer := net.Dialer{Timeout: time.Second}
	conn, err := dialer.Dial("unix", path)
	if err == nil {
		return conn.Close()
	}
	if errors.Is(err, syscall.ECONNREFUSED) {
		if err := os.Remove(path); err != nil {
			return fmt.Errorf("%w; delete this stale socket", err)
		}
	}
	return nil
}
