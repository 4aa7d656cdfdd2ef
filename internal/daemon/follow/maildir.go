package follow

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"syscall"

	"github.com/cespare/xxhash/v2"

	"github.com/sought-milter/sought-milter/internal/base/disk"
	"github.com/sought-milter/sought-milter/internal/daemon/service"
	"github.com/sought-milter/sought-milter/internal/mail/mailbox"
)

// maildirAccounts returns the Maildirs that a path or glob names. A match may also
// be a home folder with "Maildir" in it.
func maildirAccounts(pattern string, fail func(error)) (accounts []account) {
	matches := []string{pattern}
	if _, err := os.Lstat(pattern); err != nil {
		matches = glob(pattern, fail)
	}
	for _, match := range matches {
		for _, dir := range []string{match, filepath.Join(match, "Maildir")} {
			resolved, err := resolveMaildir(dir)
			if absent(err) {
				continue
			}
			if err == nil {
				accounts = append(accounts, account{resolved, func(context.Context) (mailstore, error) { return openMaildir(resolved) }})
			} else {
				fail(fmt.Errorf("%s: %w", match, disk.Cause(err)))
			}
			break
		}
	}
	if len(accounts) == 0 {
		fail(fmt.Errorf(`%s: found no Maildir, a folder with "cur" in it; for other formats, use imaps://USER@HOST`, pattern))
	}
	return accounts
}

// glob is filepath.Glob that does not pass over an unreadable folder in silence.
func glob(pattern string, fail func(error)) (matches []string) {
	if !strings.ContainsAny(pattern, `*?[\`) {
		return []string{pattern}
	}
	pattern = filepath.Clean(pattern)
	base := filepath.Base(pattern)
	for _, dir := range glob(filepath.Dir(pattern), fail) {
		if !strings.ContainsAny(base, `*?[\`) {
			matches = append(matches, filepath.Join(dir, base))
			continue
		}
		entries, err := os.ReadDir(dir)
		if err != nil && !absent(err) {
			fail(fmt.Errorf("%s: %w", dir, disk.Cause(err)))
		}
		for _, e := range entries {
			// As in a shell. A Maildir's own folders would otherwise pass for accounts.
			if ok, _ := filepath.Match(base, e.Name()); ok && (e.Name()[0] != '.' || base[0] == '.') {
				matches = append(matches, filepath.Join(dir, e.Name()))
			}
		}
	}
	return matches
}

func absent(err error) bool { return errors.Is(err, fs.ErrNotExist) || errors.Is(err, syscall.ENOTDIR) }

// resolveMaildir returns the real path of the Maildir at dir.
func resolveMaildir(dir string) (string, error) {
	info, err := os.Stat(filepath.Join(dir, "cur"))
	if absent(err) {
		info, err = os.Stat(filepath.Join(dir, "INBOX", "cur"))
	}
	if err != nil {
		return "", err
	}
	if dir, err = filepath.Abs(dir); err != nil {
		return "", err
	}
	// We may read all mail, and a user's link must not lend them that right.
	if link, err := os.Lstat(dir); err == nil && link.Mode()&fs.ModeSymlink != 0 {
		linker, _ := disk.Owner(link)
		if owner, _ := disk.Owner(info); linker != 0 && linker != owner {
			return "", errors.New("it is a link to the mail of another owner")
		}
	}
	return filepath.EvalSymlinks(dir)
}

// A maildir opens its files through a Root, so that no link leads out of it.
type maildir struct {
	root *os.Root
	dirs []string // the "cur" and "new" of each folder
}

func openMaildir(dir string) (mailstore, error) {
	root, err := os.OpenRoot(dir)
	return &maildir{root: root}, disk.Cause(err)
}

func (m *maildir) close() { _ = m.root.Close() }

func (m *maildir) list(fail func(error), yield func(item)) error {
	folders, err := mailbox.Folders(m.root.Name())
	if err != nil {
		fail(err)
	}
	for _, side := range listingOrder() {
		for _, f := range folders {
			if sideOf(f.Name, f.Role) != side {
				continue
			}
			dir, err := filepath.Rel(m.root.Name(), f.Dir)
			if err != nil {
				return err
			}
			for _, sub := range []string{"new", "cur"} { // the way that messages go
				m.dirs = append(m.dirs, filepath.Join(dir, sub))
				if err := m.listLast(dir, side, yield); err != nil && !absent(err) {
					fail(fmt.Errorf("read %s: %w", filepath.Join(dir, sub), disk.Cause(err)))
				}
			}
		}
	}
	return nil
}

// listLast lists the last of m.dirs, which is in the given folder.
func (m *maildir) listLast(folder string, side service.Side, yield func(item)) error {
	last := len(m.dirs) - 1
	dir, err := m.root.OpenFile(m.dirs[last], os.O_RDONLY|syscall.O_DIRECTORY, 0)
	if err != nil {
		return err
	}
	defer dir.Close()
	for {
		files, err := dir.Readdir(1024)
		for _, f := range files {
			unique, flags, _ := strings.Cut(f.Name(), ":2,")
			if f.Mode().IsRegular() && f.Size() > 0 && f.Name()[0] != '.' && !mailbox.Disowned(f.Name()) {
				yield(item{
					place: xxhash.Sum64String(folder + "/" + unique), arrived: f.ModTime().Unix(), side: side,
					seen: strings.Contains(flags, "S"), marked: strings.ContainsAny(flags, "RF"), folder: last, file: f.Name(),
				})
			}
		}
		if errors.Is(err, io.EOF) {
			return nil
		}
		if err != nil {
			return err
		}
	}
}

func (m *maildir) read(items []*item, limit int, fail func(error), yield func(*item, []byte, bool) error) error {
	for _, it := range items {
		name := filepath.Join(m.dirs[it.folder], it.file)
		message, err := m.readFile(name, limit)
		switch {
		case absent(err): // it has moved, and the next pass finds it
		case err != nil:
			fail(fmt.Errorf("read %s: %w", name, disk.Cause(err)))
		default:
			if err := yield(it, message.Raw, message.Cut); err != nil {
				return err
			}
		}
	}
	return nil
}

func (m *maildir) readFile(name string, limit int) (mailbox.Message, error) {
	f, err := m.root.OpenFile(name, os.O_RDONLY|syscall.O_NONBLOCK, 0) // it may have become a pipe
	if err != nil {
		return mailbox.Message{}, err
	}
	defer f.Close()
	for message, err := range mailbox.Read([]string{"-"}, f, limit) {
		return message, cmp.Or(errors.Unwrap(err), err) // without the name "-"
	}
	return mailbox.Message{}, nil
}
