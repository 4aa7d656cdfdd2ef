package main

import (
	"bufio"
	"compress/gzip"
	"context"
	"fmt"
	"io"
	"os"

	"github.com/spf13/cobra"

	"github.com/sought-milter/sought-milter/internal/daemon/admin"
	"github.com/sought-milter/sought-milter/internal/daemon/service"
	"github.com/sought-milter/sought-milter/internal/mail/safetext"
	"github.com/sought-milter/sought-milter/internal/store"
)

func (a *app) restoreCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "restore FILE",
		Short: "Make a store from a backup",
		Long: `Checks all of a backup and makes a store from it. FILE may be gzipped, and - is
standard input.

It never replaces a store: stop the daemon and move ` + store.FileName + ` out of the state
folder first. When root restores, the store goes to the owner of that folder.`,
		Example: `  sought-milter restore /var/backups/sought-milter.gz
  zstd -dc sought-milter.zst | sought-milter restore --state /tmp/trial -`,
		Args: cobra.ExactArgs(1),
		RunE: action(func(ctx context.Context, args []string) error { return a.restore(ctx, args[0]) }),
	}
}

func (a *app) restore(ctx context.Context, name string) error {
	cfg, err := a.stateConfig()
	if err != nil {
		return err
	}
	if admin.Running(ctx, cfg.State) {
		return fmt.Errorf("restore into %s: a daemon is running there; stop it and move %s aside, "+
			"or choose another folder with --state", cfg.State, store.FileName)
	}
	source := a.stdin
	if name != "-" {
		file, err := os.Open(name)
		if err != nil {
			return fmt.Errorf("read the backup: %w", err)
		}
		defer file.Close()
		source = file
	}
	if source, err = unpacked(source); err != nil {
		return fmt.Errorf("read the backup %s: %w; use another copy", name, err)
	}
	if err := store.Restore(cfg.State, source, service.StoreOptions()); err != nil {
		return err
	}
	_, err = fmt.Fprintln(a.stdout, "restored into", safetext.Line(cfg.State))
	return err
}

// unpacked returns the content of r, which may be gzipped.
func unpacked(r io.Reader) (io.Reader, error) {
	const magic = "\x1f\x8b" // RFC 1952 section 2.3.1
	buffered := bufio.NewReader(r)
	if start, _ := buffered.Peek(len(magic)); string(start) != magic {
		return buffered, nil
	}
	return gzip.NewReader(buffered)
}
