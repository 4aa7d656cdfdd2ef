package store

import (
	"errors"
	"os"
	"path/filepath"
	"syscall"
	"time"

	"github.com/sought-milter/sought-milter/internal/base/disk"
)

// lockPatience lets a short command finish, and still tells a second daemon at once.
const lockPatience = 100 * time.Millisecond

// FileName is the store's file in a state folder.
const FileName = "sought.db"

func storePath(dir string) string { return filepath.Join(dir, FileName) }

// A folder is a locked state folder. The lock is on the folder, not the file,
// so it also covers creating and replacing the file.
type folder struct {
	handle       *os.File
	store, draft string
}

func lockFolder(dir string) (*folder, error) {
	if err := os.MkdirAll(dir, 0o700); err != nil {
		return nil, err
	}
	handle, err := os.Open(dir)
	if err != nil {
		return nil, err
	}
	deadline := time.Now().Add(lockPatience)
	for {
		err := syscall.Flock(int(handle.Fd()), syscall.LOCK_EX|syscall.LOCK_NB)
		if err == nil {
			return &folder{handle: handle, store: storePath(dir), draft: storePath(dir) + ".new"}, nil
		}
		if errors.Is(err, syscall.EWOULDBLOCK) {
			if time.Now().Before(deadline) {
				time.Sleep(lockPatience / 10)
				continue
			}
			err = ErrLocked
		}
		_ = handle.Close()
		return nil, err
	}
}

// unlock is explicit because a child between fork and exec shares the lock.
func (d *folder) unlock() {
	_ = syscall.Flock(int(d.handle.Fd()), syscall.LOCK_UN)
	_ = d.handle.Close()
}

// adopt gives a file that root made to the owner of the store, or else of the folder.
func (d *folder) adopt(f *os.File) error {
	info, err := os.Stat(d.store)
	if err != nil {
		if info, err = d.handle.Stat(); err != nil {
			return err
		}
	}
	return disk.HandOver(f, info)
}
