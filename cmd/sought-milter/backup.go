package main

import (
	"compress/gzip"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"

	"github.com/sought-milter/sought-milter/internal/base/disk"
	"github.com/sought-milter/sought-milter/internal/store"
)

func (a *app) backupCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "backup FILE",
		Short: "Copy the store to a file, also while the daemon runs",
		Long: `Writes the samples, rules, bans and history as they are at one moment. Mail and
learning go on meanwhile. The settings are not included.

FILE is private to its owner, and is replaced only once the new copy is whole and
on disk. A name that ends in .gz is compressed, and - is standard output.`,
		Example: `  sought-milter backup /var/backups/sought-milter.gz
  sought-milter backup - | zstd > sought-milter.zst`,
		Args: cobra.ExactArgs(1),
		RunE: action(func(ctx context.Context, args []string) error {
			if args[0] == "" {
				return usagef("the name of the backup is empty")
			}
			if args[0] == "-" && isTerminal(a.stdout) {
				return usagef("a backup is not text; name a file, or redirect standard output")
			}
			if err := a.backup(ctx, args[0]); err != nil {
				return fmt.Errorf("back up to %s: %w", args[0], err)
			}
			return nil
		}),
	}
}

func (a *app) backup(ctx context.Context, name string) error {
	cfg, err := a.commandConfig(ctx)
	if err != nil {
		return err
	}
	// Connecting would create a store, and its empty copy would replace a good one.
	live := filepath.Join(cfg.State, store.FileName)
	if _, err := os.Stat(live); errors.Is(err, fs.ErrNotExist) {
		return fmt.Errorf("there is no store in %s; name the daemon's folder with --state, or run this as root", cfg.State)
	}
	write := func(w io.Writer) error {
		return a.connected(ctx, func(s session) error { return s.Backup(ctx, w) })
	}
	if name == "-" {
		return write(a.stdout)
	}
	path, err := backupTarget(name, live)
	if err != nil {
		return err
	}
	err = disk.Replace(path, func(f *os.File) error {
		if !strings.HasSuffix(name, ".gz") {
			return write(f)
		}
		// Much of a store is hashes, on which trying harder gains little.
		packed, _ := gzip.NewWriterLevel(f, gzip.BestSpeed) // only an unknown level fails
		if err := write(packed); err != nil {
			return err
		}
		return packed.Close()
	})
	if err != nil {
		return err
	}
	return syncFolder(filepath.Dir(path))
}

// backupTarget returns the file that name stands for, if a backup may replace it.
func backupTarget(name, live string) (string, error) {
	path := disk.Resolve(name)
	if base := filepath.Base(path); base == store.FileName || base == store.FileName+".new" {
		return "", fmt.Errorf("%s is the name of a live store; choose another", base)
	}
	info, err := os.Lstat(path)
	if err != nil {
		return path, nil // it is new, or else creating it says what is wrong
	}
	if !info.Mode().IsRegular() {
		return "", errors.New("it is not a plain file; name one, or - for standard output")
	}
	if store, err := os.Stat(live); err == nil && os.SameFile(info, store) {
		return "", errors.New("it is the live store; choose another name")
	}
	return path, nil
}

// syncFolder waits until the names in a folder are on disk.
func syncFolder(path string) error {
	dir, err := os.Open(path)
	if err != nil {
		return err
	}
	defer dir.Close()
	return dir.Sync()
}
