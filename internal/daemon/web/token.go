package web

import (
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"syscall"
)

const tokenFile = "web-token"

// Token returns the login token of a state folder, making one if there is none.
func Token(state string) (string, error) {
	token, err := readToken(state)
	if !errors.Is(err, fs.ErrNotExist) {
		return token, err
	}
	// A link fails if the name is taken, so of two first runs both print the winner's.
	if err := writeToken(state, os.Link); err != nil && !errors.Is(err, fs.ErrExist) {
		return "", fmt.Errorf("make the login token: %w", err)
	}
	return readToken(state)
}

// NewToken replaces the login token, which ends every session.
func NewToken(state string) (string, error) {
	if err := writeToken(state, os.Rename); err != nil {
		return "", fmt.Errorf("replace the login token: %w", err)
	}
	return readToken(state)
}

func readToken(state string) (string, error) {
	const shortest, longest = 26, 256 // 26 characters of base32 hold 128 bits
	path := filepath.Join(state, tokenFile)
	// Root may be reading the service user's folder, and must not print what a link there names.
	f, err := os.OpenFile(path, os.O_RDONLY|syscall.O_NOFOLLOW, 0)
	if err != nil {
		return "", fmt.Errorf("read the login token: %w", err)
	}
	defer f.Close()
	content, err := io.ReadAll(io.LimitReader(f, longest))
	if err != nil {
		return "", fmt.Errorf("read the login token: %w", err)
	}
	token := strings.TrimSpace(string(content))
	if len(token) < shortest || strings.ContainsFunc(token, func(r rune) bool { return r <= ' ' || r > '~' }) {
		return "", fmt.Errorf("read the login token: %s is damaged; replace it with: sought-milter token --new", path)
	}
	return token, nil
}

// writeToken writes a fresh token beside the file, and has install give it the file's name.
func writeToken(state string, install func(draft, path string) error) error {
	if err := os.MkdirAll(state, 0o700); err != nil {
		return err
	}
	draft, err := os.CreateTemp(state, tokenFile+".*")
	if err != nil {
		return err
	}
	defer os.Remove(draft.Name())
	_, err = draft.WriteString(rand.Text() + "\n")
	if err := errors.Join(err, handOver(draft, state), draft.Sync(), draft.Close()); err != nil {
		return err
	}
	return install(draft.Name(), filepath.Join(state, tokenFile))
}

// handOver gives a file that root made to the folder's owner, as whom the daemon runs.
func handOver(f *os.File, folder string) error {
	info, err := os.Stat(folder)
	if err != nil {
		return err
	}
	if owner, ok := info.Sys().(*syscall.Stat_t); ok && os.Geteuid() == 0 {
		return f.Chown(int(owner.Uid), int(owner.Gid))
	}
	return nil
}
