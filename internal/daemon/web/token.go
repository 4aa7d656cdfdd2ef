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

	"github.com/sought-milter/sought-milter/internal/base/disk"
)

const tokenFile = "web-token"

// Token returns the login token of a state folder, making one if there is none.
func Token(state string) (string, error) {
	token, err := readToken(state)
	if !errors.Is(err, fs.ErrNotExist) {
		return token, err
	}
	// Of two first runs, both print the winner's.
	if err := writeToken(state, disk.Create); err != nil && !errors.Is(err, fs.ErrExist) {
		return "", fmt.Errorf("make the login token: %w", err)
	}
	return readToken(state)
}

// NewToken replaces the login token, which ends every session.
func NewToken(state string) (string, error) {
	if err := writeToken(state, disk.Replace); err != nil {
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

// writeToken has write put a fresh token in the file, which goes to the folder's owner.
func writeToken(state string, write func(path string, fill func(*os.File) error) error) error {
	if err := os.MkdirAll(state, 0o700); err != nil {
		return err
	}
	folder, err := os.Stat(state)
	if err != nil {
		return err
	}
	return write(filepath.Join(state, tokenFile), func(f *os.File) error {
		_, err := f.WriteString(rand.Text() + "\n")
		return errors.Join(err, disk.HandOver(f, folder))
	})
}
