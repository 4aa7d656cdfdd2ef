package doctor

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"

	"golang.org/x/sys/unix"

	"github.com/sought-milter/sought-milter/internal/store"
)

const (
	// With less free than fullDisk, the store cannot count on growing by one step.
	fullDisk = 2 << 20
	// lowDisk is about a day of heavy trap mail: time enough to act on a warning.
	lowDisk = 100 << 20
)

// checkState examines the state folder, and reports whether a daemon in it could
// be reached.
func (e *exam) checkState() bool {
	dir := e.Config.State
	folder, err := os.Stat(dir)
	if errors.Is(err, fs.ErrNotExist) {
		return true // the daemon makes it
	}
	storePath := filepath.Join(dir, store.FileName)
	store, err := os.Stat(storePath)
	switch {
	case errors.Is(err, fs.ErrPermission):
		e.add(Fault, "state-unreadable", "this user cannot look into the state folder "+dir,
			"run doctor as root, or as the folder's owner")
		return false
	case folder == nil || err != nil && !errors.Is(err, fs.ErrNotExist):
		e.add(Fault, "state-unreadable", fmt.Sprintf("the state folder cannot be used: %v", err),
			"name a folder in the setting state, or with --state")
		return false
	}

	owner := ownerOf(folder)
	if mode := folder.Mode().Perm(); mode&0o077 != 0 {
		e.add(Warning, "state-not-private", fmt.Sprintf("the state folder is open to other users (mode %04o)", mode),
			"chmod 700 "+dir)
	}
	var storeSize int64
	if store != nil {
		storeSize = store.Size()
		if !owner.may(storePath, read|write) {
			e.add(Fault, "store-owner", fmt.Sprintf("%s owns the state folder but cannot write to its store", owner.name),
				fmt.Sprintf("chown %s %s && chmod 600 %[2]s", owner.name, storePath))
		} else if mode := store.Mode().Perm(); mode&0o077 != 0 {
			e.add(Warning, "state-not-private", fmt.Sprintf("the store is open to other users (mode %04o)", mode),
				"chmod 600 "+storePath)
		}
	}
	for _, file := range []string{e.ConfigFile, e.Config.Traps.File, e.Config.Cluster.KeyFile} {
		if file != "" && !owner.may(file, read) {
			e.add(Fault, "settings-unreadable", fmt.Sprintf("%s, who owns the state folder, cannot read %s", owner.name, file),
				fmt.Sprintf("chgrp %s %s && chmod 640 %[2]s", owner.group, file))
		}
	}
	e.checkDisk(storeSize)
	return true
}

func (e *exam) checkDisk(storeSize int64) {
	dir := e.Config.State
	var disk unix.Statfs_t
	if err := unix.Statfs(dir, &disk); err != nil {
		e.add(Warning, "disk-unknown", fmt.Sprintf("cannot measure the disk of %s: %v", dir, err), "df -h "+dir)
		return
	}
	free := int64(disk.Bavail) * int64(disk.Bsize) //nolint:unconvert // the types differ between systems
	room := fmt.Sprintf("%d MB free for %s", free/1e6, dir)
	const cure = "free some space; learning resumes by itself"
	switch {
	case free < fullDisk:
		e.add(Fault, "disk-full", "the disk is full, so mail is judged but not learned: "+room, cure)
	case free < max(lowDisk, storeSize):
		e.add(Warning, "disk-low", "the disk is nearly full: "+room,
			"free some space; shrinking the store takes room for a copy of it")
	default:
		e.ok("disk", "%s", room)
	}
}
