package disk

import (
	"io/fs"
	"os"
	"syscall"
)

// Owner returns the user and group of a file that package os has described.
func Owner(info fs.FileInfo) (uid, gid int) {
	stat := info.Sys().(*syscall.Stat_t)
	return int(stat.Uid), int(stat.Gid)
}

// HandOver gives a file that root made to the owner of another. A command run with
// sudo would otherwise lock the daemon out.
func HandOver(f *os.File, to fs.FileInfo) error {
	if uid, gid := Owner(to); os.Geteuid() == 0 && uid != 0 {
		return f.Chown(uid, gid)
	}
	return nil
}
