package account

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"syscall"

	"github.com/sought-milter/sought-milter/internal/base/disk"
)

// maildirAccounts returns the Maildirs that a path or glob names. A match may also
// be a home folder with "Maildir" in it.
func maildirAccounts(pattern string, fail func(error)) (accounts []Account) {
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
				open := func(context.Context) (Mail, error) { return openMaildir(resolved) }
				accounts = append(accounts, Account{Name: resolved, User: userOfPath(dir), Open: open})
			} else {
				fail(fmt.Errorf("%s: %w", match, disk.Cause(err)))
			}
			break
		}
	}
	if len(accounts) == 0 {
		const cure = "for other formats, use imaps://USER@HOST"
		fail(fmt.Errorf(`%s: found no Maildir, a folder with "cur" in it; %s`, pattern, cure))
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
