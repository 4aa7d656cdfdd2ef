// Package traplist edits the file of traps, and derives from the whole list the
// table that makes Postfix accept their mail. So a trap is named once.
package traplist

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"slices"
	"strings"
	"syscall"
	"unicode/utf8"

	"github.com/sought-milter/sought-milter/config"
	"github.com/sought-milter/sought-milter/internal/base/address"
	"github.com/sought-milter/sought-milter/internal/base/disk"
)

// Add appends to the trap file those entries that the list lacks, and returns
// them. If one is not valid, it adds none.
func Add(cfg *config.Config, entries []string) (added []string, err error) {
	if _, err := address.Parse(entries); err != nil {
		return nil, err
	}
	err = edit(cfg, func(lines []string) ([]string, error) {
		listed, err := cfg.TrapList()
		for _, entry := range entries {
			if entry = strings.TrimSpace(entry); address.OnLine(entry) != entry || strings.ContainsAny(entry, "\r\n") {
				return nil, fmt.Errorf("address %q: it would not be read back from a file, where # starts a comment", entry)
			}
			if !slices.ContainsFunc(listed, sameAs(entry)) {
				lines, listed, added = append(lines, entry+"\n"), append(listed, entry), append(added, entry)
			}
		}
		return lines, err
	})
	return added, err
}

// Remove takes entries out of the trap file. If one is not there, it takes none.
func Remove(cfg *config.Config, entries []string) error {
	return edit(cfg, func(lines []string) ([]string, error) {
		kept := slices.Clone(lines)
		for _, entry := range entries {
			same := sameAs(entry)
			holds := func(line string) bool { return same(address.OnLine(line)) }
			if slices.ContainsFunc(cfg.Traps.Addresses, same) {
				return nil, fmt.Errorf("%s is in traps.addresses; take it out of the settings file", entry)
			}
			if !slices.ContainsFunc(lines, holds) {
				return nil, fmt.Errorf("%q is not in %s; to except it from a wider entry, add it with a ! in front",
					entry, cfg.TrapFile())
			}
			kept = slices.DeleteFunc(kept, holds)
		}
		return kept, nil
	})
}

// Without returns list less any spelling of entries.
func Without(list, entries []string) []string {
	gone := map[string]bool{}
	for _, entry := range entries {
		gone[spelling(entry)] = true
	}
	return slices.DeleteFunc(slices.Clone(list), func(entry string) bool { return gone[spelling(entry)] })
}

func sameAs(entry string) func(other string) bool {
	entry = spelling(entry)
	return func(other string) bool { return other != "" && spelling(other) == entry }
}

// spelling is the same for entries that mean the same.
func spelling(entry string) string {
	entry = strings.TrimSpace(entry)
	rest := strings.TrimPrefix(entry, "!")
	if strings.HasPrefix(rest, "/") {
		return entry
	}
	local, domain := address.Split(rest)
	return entry[:len(entry)-len(rest)] + local + "@" + domain
}

// edit replaces the lines of the trap file, which keep their line ends.
func edit(cfg *config.Config, change func(lines []string) ([]string, error)) error {
	path := cfg.TrapFile()
	unlock, err := lock(path)
	if err != nil {
		return err
	}
	defer unlock()
	if cfg.Traps.File != "" {
		// An admin's link stays a link. In the state folder, the daemon could plant one for root.
		path = disk.Resolve(path)
	}
	content, err := os.ReadFile(path)
	if err != nil {
		return err
	}
	if !utf8.Valid(content) {
		return fmt.Errorf("%s is not UTF-8 text; save it as UTF-8", path)
	}
	text := strings.NewReplacer("\r\n", "\r\n", "\r", "\n").Replace(string(content))
	if text != "" && !strings.HasSuffix(text, "\n") {
		text += "\n"
	}
	lines, err := change(slices.Collect(strings.Lines(text)))
	if changed := strings.Join(lines, ""); err == nil && changed != text {
		err = replace(path, []byte(changed))
	}
	return err
}

// lock makes commands take turns at a file, which it creates if need be.
func lock(path string) (unlock func(), err error) {
	f, err := os.OpenFile(path, os.O_CREATE|os.O_EXCL, readable)
	if err == nil {
		err = errors.Join(f.Chmod(readable), f.Close()) // whatever the umask
	}
	for err == nil || errors.Is(err, fs.ErrExist) {
		if f, err = os.Open(path); err != nil {
			break
		}
		err = syscall.Flock(int(f.Fd()), syscall.LOCK_EX)
		// Whoever had the turn before may have replaced the file.
		locked, _ := f.Stat()
		if current, _ := os.Stat(path); err == nil && os.SameFile(locked, current) {
			return func() { _ = f.Close() }, nil
		}
		err = errors.Join(err, f.Close())
	}
	return nil, err
}

// readable is the mode of a new file: root writes it, the daemon or Postfix reads it.
const readable fs.FileMode = 0o644

// replace writes a file whole or not at all, and keeps its owner and mode.
func replace(path string, content []byte) error {
	err := disk.Replace(path, func(f *os.File) error {
		_, err := f.Write(content)
		if old, missing := os.Lstat(path); missing == nil && old.Mode().IsRegular() {
			return errors.Join(err, f.Chown(disk.Owner(old)), f.Chmod(old.Mode().Perm()))
		}
		return errors.Join(err, f.Chmod(readable))
	})
	if err != nil {
		return fmt.Errorf("write %s: %w", path, err)
	}
	return nil
}
