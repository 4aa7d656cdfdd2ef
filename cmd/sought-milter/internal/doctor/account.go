package doctor

import (
	"io/fs"
	"os"
	"os/user"
	"path/filepath"
	"slices"
	"strconv"

	"golang.org/x/sys/unix"

	"github.com/sought-milter/sought-milter/internal/base/disk"
)

// The permission bits of one class of users.
const (
	read   fs.FileMode = 4
	write  fs.FileMode = 2
	search fs.FileMode = 1
)

// An account is a user whose access to files is worked out from their modes,
// since doctor cannot become that user to try.
type account struct {
	name, group string
	uid         string
	gids        []string
}

func accountOf(u *user.User) account {
	gids, _ := u.GroupIds() // the primary group is known regardless
	a := account{name: u.Username, group: u.Gid, uid: u.Uid, gids: append(gids, u.Gid)}
	if g, err := user.LookupGroupId(u.Gid); err == nil {
		a.group = g.Name
	}
	return a
}

func ownerOf(info fs.FileInfo) account {
	uid, gid := ids(info)
	if u, err := user.LookupId(uid); err == nil {
		return accountOf(u)
	}
	return account{name: uid, group: gid, uid: uid, gids: []string{gid}}
}

// may reports whether a has the wanted access to path. Where that cannot be
// told, as under an access control list, it gets the benefit of the doubt.
func (a account) may(path string, want fs.FileMode) bool {
	info, err := os.Stat(path)
	if err != nil || a.uid == "0" {
		return true
	}
	if _, err := unix.Getxattr(path, "system.posix_acl_access", nil); err == nil {
		return true
	}
	mode := info.Mode().Perm()
	switch uid, gid := ids(info); {
	case uid == a.uid:
		mode >>= 6
	case slices.Contains(a.gids, gid):
		mode >>= 3
	}
	return mode&want == want
}

// closedFolder returns a folder on the way from top down to path that a cannot
// enter, or "".
func (a account) closedFolder(top, path string) string {
	for dir := filepath.Dir(path); ; dir = filepath.Dir(dir) {
		if !a.may(dir, search) {
			return dir
		}
		if dir == top || dir == filepath.Dir(dir) {
			return ""
		}
	}
}

// ids returns a file's owner as package user writes one.
func ids(info fs.FileInfo) (uid, gid string) {
	u, g := disk.Owner(info)
	return strconv.Itoa(u), strconv.Itoa(g)
}
