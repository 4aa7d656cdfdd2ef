package admin

import (
	"context"
	"errors"
	"log/slog"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/sought-milter/sought-milter/config"
)

// The operations are tested through a real daemon, in package daemon, and both
// with and without one in the command's tests.

func TestTheSocketIsPrivateAndWorksInAFolderOfAnyDepth(t *testing.T) {
	dir := filepath.Join(t.TempDir(), strings.Repeat("deep/", 40))
	path := filepath.Join(dir, socketName)
	if err := errors.Join(os.MkdirAll(dir, 0o700), os.WriteFile(path, nil, 0o600)); err != nil {
		t.Fatal(err)
	}
	if Running(t.Context(), dir) {
		t.Error("what a crash left behind passes for a daemon")
	}

	ln, err := Listen(dir)
	if err != nil {
		t.Fatal(err)
	}
	if info, err := os.Stat(path); err != nil || info.Mode().Perm() != 0o600 || !Running(t.Context(), dir) {
		t.Errorf("want a working socket of mode 0600, got %v, %v", info, err)
	}
	if err := ln.Close(); err != nil {
		t.Error(err)
	}
	if _, err := os.Stat(path); !errors.Is(err, os.ErrNotExist) {
		t.Errorf("the socket is left behind: %v", err)
	}
}

func TestACommandWaitsItsTurnForTheStore(t *testing.T) {
	dir := t.TempDir()
	first, err := Connect(t.Context(), dir, config.Default(), slog.New(slog.DiscardHandler))
	if err != nil || first.Daemon() {
		t.Fatalf("want the store itself, got %v", err)
	}

	interrupted, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := Acquire(interrupted, dir, func() {}); !errors.Is(err, context.Canceled) {
		t.Errorf("an interrupted wait gives %v", err)
	}

	// The first command ends only once the second has said that it is waiting.
	st, err := Acquire(t.Context(), dir, func() { _ = first.Close() })
	if err != nil || st == nil {
		t.Fatalf("got %v, %v", st, err)
	}
	if err := st.Close(); err != nil {
		t.Error(err)
	}
}
