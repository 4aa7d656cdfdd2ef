package config

import (
	"errors"
	"fmt"
	"path/filepath"
	"strings"
)

// Follow says whose mailboxes are learned from.
type Follow struct {
	Sources      []string // Maildirs, globs of them, or IMAP URLs
	Every        Duration // the rest between two passes
	PasswordFile string
	UsersFile    string // the users for whom the URL's user, a master user, logs in
	CAFile       string // certificates to trust in place of the system's
}

// checkSource never quotes a URL, in case it holds a password. The follower
// reads the rest of it.
func checkSource(source string) error {
	scheme, rest, isURL := strings.Cut(source, "://")
	if !isURL {
		if _, err := filepath.Match(source, ""); err != nil || strings.TrimSpace(source) == "" {
			return fmt.Errorf(`%q is not a Maildir or a glob of them, such as "/home/*/Maildir"`, source)
		}
		return nil
	}
	at := strings.LastIndexByte(rest, '@')
	switch {
	case scheme != "imaps" && scheme != "imap" || at < 1 || at == len(rest)-1:
		return errors.New("a URL must be imaps://USER@HOST, or imap://USER@HOST for STARTTLS")
	case strings.Contains(rest[:at], ":"):
		return errors.New("a URL may not hold a password; put that in a file, and name it with follow.password_file or --password-file")
	}
	return nil
}

// resolvePaths gives each path to resolve.
func (f *Follow) resolvePaths(resolve func(string) string) {
	for _, p := range []*string{&f.PasswordFile, &f.UsersFile, &f.CAFile} {
		*p = resolve(*p)
	}
	for i, source := range f.Sources {
		if !strings.Contains(source, "://") {
			f.Sources[i] = resolve(source)
		}
	}
}
