package admin

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"net"
	"os"
	"path/filepath"
)

const socketName = "admin.sock"

// atSocket calls fn with a name for the socket in dir. A socket's name is limited
// to about 100 bytes, so a deep folder is reached through a descriptor for it.
func atSocket[T any](dir string, fn func(name string) (T, error)) (result T, err error) {
	const longest = 100
	if name := filepath.Join(dir, socketName); len(name) <= longest {
		return fn(name)
	}
	folder, err := os.Open(dir)
	if err != nil {
		return result, err
	}
	defer folder.Close()
	return fn(fmt.Sprintf("/proc/self/fd/%d/%s", folder.Fd(), socketName))
}

// Listen opens the admin socket of a state folder. The caller holds the store's
// lock, so a socket that is already there is stale.
func Listen(dir string) (net.Listener, error) {
	path := filepath.Join(dir, socketName)
	if err := os.Remove(path); err != nil && !errors.Is(err, fs.ErrNotExist) {
		return nil, fmt.Errorf("remove the stale admin socket: %w", err)
	}
	ln, err := atSocket(dir, func(name string) (*net.UnixListener, error) {
		return net.ListenUnix("unix", &net.UnixAddr{Name: name, Net: "unix"})
	})
	if err != nil {
		return nil, fmt.Errorf("listen on %s: %w", path, err)
	}
	ln.SetUnlinkOnClose(false)
	if err := os.Chmod(path, 0o600); err != nil {
		return nil, errors.Join(err, ln.Close())
	}
	return listener{ln, path}, nil
}

// A listener removes its socket by the real path when it closes.
type listener struct {
	net.Listener
	path string
}

func (l listener) Close() error {
	if err := l.Listener.Close(); err != nil {
		return err
	}
	return os.Remove(l.path)
}

func dial(ctx context.Context, dir string) (net.Conn, error) {
	return atSocket(dir, func(name string) (net.Conn, error) { return new(net.Dialer).DialContext(ctx, "unix", name) })
}

// Running reports whether a daemon is listening in the state folder.
func Running(ctx context.Context, dir string) bool {
	conn, err := dial(ctx, dir)
	return err == nil && conn.Close() == nil
}
