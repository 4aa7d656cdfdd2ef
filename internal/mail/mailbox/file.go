package mailbox

import (
	"errors"
	"io"
	"syscall"
)

// A file is a bare descriptor. os.Open offers each file to the network poller,
// which takes more system calls than reading a message does.
type file int

func open(path string) (file, error) {
	for {
		if fd, err := syscall.Open(path, syscall.O_RDONLY|syscall.O_CLOEXEC, 0); !errors.Is(err, syscall.EINTR) {
			return file(fd), err
		}
	}
}

func (f file) Read(p []byte) (int, error) {
	for {
		switch n, err := syscall.Read(int(f), p); {
		case errors.Is(err, syscall.EINTR):
		case err == nil && n == 0 && len(p) > 0:
			return 0, io.EOF
		default:
			return max(n, 0), err
		}
	}
}

func (f file) close() { _ = syscall.Close(int(f)) } // nothing was written
