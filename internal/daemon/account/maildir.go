package account

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"
	"syscall"

	"github.com/cespare/xxhash/v2"

	"github.com/sought-milter/sought-milter/internal/base/disk"
	"github.com/sought-milter/sought-milter/internal/mail/mailbox"
)

// A maildir opens its files through a Root, so that no link leads out of it.
type maildir struct {
	root    *os.Root
	folders []mailbox.Folder // with each Dir relative to root
}

func openMaildir(dir string) (Mail, error) {
	root, err := os.OpenRoot(dir)
	return &maildir{root: root}, disk.Cause(err)
}

func (m *maildir) Close() { _ = m.root.Close() }

func (m *maildir) List(fail func(error), yield func(Item)) (err error) {
	if m.folders, err = mailbox.Folders(m.root.Name()); err != nil {
		fail(err)
	}
	for i := range m.folders {
		if m.folders[i].Dir, err = filepath.Rel(m.root.Name(), m.folders[i].Dir); err != nil {
			return err
		}
	}
	for _, side := range []Side{Elsewhere, InJunk} { // as in listingOrder; no Maildir folder is virtual
		for i, f := range m.folders {
			if sideOf(f.Name, f.Role) != side {
				continue
			}
			keywords, err := m.keywords(f.Dir)
			if err != nil {
				fail(err)
				continue // or mail that is marked as junk would pass for kept
			}
			for _, sub := range []string{"new", "cur"} { // the way that messages go
				if err := m.listDir(i, sub, keywords, yield); err != nil && !absent(err) {
					fail(fmt.Errorf("read %s: %w", filepath.Join(f.Dir, sub), disk.Cause(err)))
				}
			}
		}
	}
	return nil
}

// listDir lists the "cur" or the "new" of a folder.
func (m *maildir) listDir(folder int, sub string, keywords *keywordTable, yield func(Item)) error {
	f := m.folders[folder]
	side, path := sideOf(f.Name, f.Role), filepath.Join(m.root.Name(), f.Dir, sub)
	dir, err := m.root.OpenFile(filepath.Join(f.Dir, sub), os.O_RDONLY|syscall.O_DIRECTORY, 0)
	if err != nil {
		return err
	}
	defer dir.Close()
	for {
		files, err := dir.Readdir(1024)
		for _, file := range files {
			name := file.Name()
			if !file.Mode().IsRegular() || file.Size() == 0 || name[0] == '.' || mailbox.Disowned(name) {
				continue
			}
			unique, flags, _ := strings.Cut(name, ":2,")
			yield(Item{
				Place:    xxhash.Sum64String(f.Dir + "/" + unique),
				Path:     path + "/" + name,
				Folder:   f.Name,
				Arrived:  file.ModTime().Unix(),
				Side:     side,
				Keyword:  keywordOf(keywords.named(flags)),
				Seen:     strings.Contains(flags, "S"),
				Answered: strings.Contains(flags, "R"),
				Flagged:  strings.Contains(flags, "F"),
				index:    folder,
			})
		}
		if errors.Is(err, io.EOF) {
			return nil
		}
		if err != nil {
			return err
		}
	}
}

// fileOf returns an item's path below the root.
func (m *maildir) fileOf(it *Item) string {
	return filepath.Join(m.folders[it.index].Dir, filepath.Base(filepath.Dir(it.Path)), filepath.Base(it.Path))
}

func (m *maildir) Read(items []*Item, limit int, fail func(error), yield func(*Item, []byte, bool) error) error {
	for _, it := range items {
		name := m.fileOf(it)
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
