package account

import (
	"errors"
	"fmt"
	"io/fs"
	"path/filepath"
	"slices"
	"strings"

	"github.com/sought-milter/sought-milter/internal/base/disk"
	"github.com/sought-milter/sought-milter/internal/mail/mailbox"
)

func (m *maildir) JunkFolder() (string, error) {
	var names []string
	for _, f := range m.folders {
		if f.Role == mailbox.Junk {
			names = append(names, f.Name)
		}
	}
	if len(names) > 0 {
		return topmost(names), nil
	}
	dir := ".Junk"
	if slices.ContainsFunc(m.folders, func(f mailbox.Folder) bool { return f.Dir[0] != '.' }) { // LAYOUT=fs
		dir = "Junk"
	}
	for _, sub := range []string{"", "tmp", "new", "cur"} {
		if err := m.makeDir(filepath.Join(dir, sub)); err != nil {
			return "", fmt.Errorf("make the folder %s: %w", dir, disk.Cause(err))
		}
	}
	m.folders = append(m.folders, mailbox.Folder{Name: "Junk", Dir: dir, Role: mailbox.Junk})
	return "Junk", nil
}

// topmost picks a Junk folder itself over those inside it.
func topmost(names []string) string {
	return slices.MinFunc(names, func(a, b string) int { return len(a) - len(b) })
}

// makeDir makes a directory with the owner and mode of the Maildir.
func (m *maildir) makeDir(name string) error {
	owner, err := m.root.Stat(".")
	if err != nil {
		return err
	}
	if err := m.root.Mkdir(name, owner.Mode().Perm()); err != nil && !errors.Is(err, fs.ErrExist) {
		return err
	}
	dir, err := m.root.Open(name)
	if err != nil {
		return err
	}
	return errors.Join(disk.HandOver(dir, owner), dir.Close())
}

func (m *maildir) Move(it *Item, folder string) error {
	i := slices.IndexFunc(m.folders, func(f mailbox.Folder) bool { return f.Name == folder })
	if i < 0 {
		return fmt.Errorf("there is no folder %q", folder)
	}
	from, toDir := m.fileOf(it), m.folders[i].Dir
	name, flags, hasFlags := strings.Cut(filepath.Base(from), ":2,")
	if hasFlags {
		flags, err := m.translate(flags, m.folders[it.index].Dir, toDir)
		if err != nil {
			return disk.Cause(err)
		}
		name += ":2," + flags
	}
	sub := filepath.Join(toDir, filepath.Base(filepath.Dir(from)))
	if _, err := m.root.Lstat(sub); absent(err) {
		if err := m.makeDir(sub); err != nil {
			return disk.Cause(err)
		}
	}
	if _, err := m.root.Lstat(filepath.Join(sub, name)); err == nil {
		return fmt.Errorf("folder %q has a file of the same name", folder)
	}
	return disk.Cause(m.root.Rename(from, filepath.Join(sub, name)))
}
