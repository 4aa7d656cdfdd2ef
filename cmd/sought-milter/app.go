package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"log/slog"
	"os"
	"path/filepath"
	"strings"

	"github.com/sought-milter/sought-milter/config"
	"github.com/sought-milter/sought-milter/internal/daemon/admin"
	"github.com/sought-milter/sought-milter/internal/daemon/service"
	"github.com/sought-milter/sought-milter/internal/mail/safetext"
	"github.com/sought-milter/sought-milter/internal/store"
)

// Where the package puts the settings and the state.
const (
	systemConfig = "/etc/sought-milter/sought-milter.toml"
	systemState  = "/var/lib/sought-milter"
)

// An app is what every command shares: the standard streams and global flags.
type app struct {
	stdin          io.Reader
	stdout, stderr io.Writer

	configPath, statePath string
	json                  bool

	warned bool // that the settings cannot be used
}

// configFile returns the settings file to read, or "" for the defaults.
func (a *app) configFile() string {
	if a.configPath != "" {
		return a.configPath
	}
	f, err := os.Open(systemConfig)
	if err == nil {
		defer f.Close()
		return systemConfig
	}
	// The system's file lists the traps, so ordinary users cannot read it. One who
	// has forgotten sudo must not take an empty store of their own for the daemon's.
	if !errors.Is(err, fs.ErrNotExist) && a.statePath == "" && !a.warned {
		a.warned = true
		a.tell("%v; using the default settings and your own state folder", err)
	}
	return ""
}

// config returns the settings, with the state folder filled in.
func (a *app) config() (*config.Config, error) {
	cfg, err := config.LoadWithEnv(a.configFile(), os.Environ())
	if err != nil {
		return nil, err
	}
	systemd, _, _ := strings.Cut(os.Getenv("STATE_DIRECTORY"), ":")
	cfg.State = cmp.Or(a.statePath, cfg.State, systemd, userState())
	if cfg.State != "" {
		cfg.State, err = filepath.Abs(cfg.State)
	}
	return cfg, err
}

// userState follows the XDG Base Directory Specification.
func userState() string {
	if base := os.Getenv("XDG_STATE_HOME"); filepath.IsAbs(base) {
		return filepath.Join(base, "sought-milter")
	}
	if home, err := os.UserHomeDir(); err == nil {
		return filepath.Join(home, ".local", "state", "sought-milter")
	}
	return ""
}

// stateConfig is config for a command that needs the state folder.
func (a *app) stateConfig() (*config.Config, error) {
	cfg, err := a.config()
	if err == nil && cfg.State == "" {
		err = errors.New("there is no home folder to keep the state in; name one with --state DIR")
	}
	return cfg, err
}

// commandConfig is stateConfig for a command that a daemon can answer. That keeps
// its old settings when the file is bad, so a typo need not stop a backup or a correction.
func (a *app) commandConfig(ctx context.Context) (*config.Config, error) {
	cfg, err := a.stateConfig()
	if err == nil || errors.Is(err, fs.ErrNotExist) && a.configPath != "" {
		return cfg, err
	}
	state := cmp.Or(a.statePath, os.Getenv("SOUGHT_STATE"))
	if state == "" && a.configFile() == systemConfig {
		state = systemState
	}
	if state == "" || !admin.Running(ctx, state) {
		return nil, err
	}
	if !a.warned {
		a.warned = true
		fmt.Fprintf(a.stderr, "sought-milter: %s\n"+
			"sought-milter: going on with the running daemon, which has its old settings\n", safetext.Lines(err.Error()))
	}
	cfg = config.Default()
	cfg.State = state
	return cfg, nil
}

func (a *app) settings() (*service.Settings, error) {
	cfg, err := a.config()
	if err != nil {
		return nil, err
	}
	return service.Compile(cfg)
}

// needRoot refuses a user who cannot read the system's settings. Other commands
// fall back on the user's own state, which for doctor and setup would be the wrong one.
func (a *app) needRoot() error {
	if _, err := os.Stat(systemConfig); errors.Is(err, fs.ErrPermission) && a.configPath == "" && a.statePath == "" {
		return fmt.Errorf("cannot read %s; run this as root", systemConfig)
	}
	return nil
}

// A session is a command's connection to the state folder.
type session struct {
	*admin.Client
	config  *config.Config
	created bool // the folder had no store until now
}

// connected runs work with the daemon or, if none runs, with the store itself.
func (a *app) connected(ctx context.Context, work func(session) error) error {
	cfg, err := a.commandConfig(ctx)
	if err != nil {
		return err
	}
	log := slog.New(slog.NewTextHandler(a.stderr, &slog.HandlerOptions{Level: slog.LevelWarn}))
	collectAfter(16 << 20)
	_, missing := os.Stat(filepath.Join(cfg.State, store.FileName))
	client, err := admin.Connect(ctx, cfg.State, cfg, log)
	if err != nil {
		return shutOut(cfg.State, err)
	}
	return errors.Join(work(session{client, cfg, errors.Is(missing, fs.ErrNotExist)}), client.Close())
}

// shutOut adds the cure to err, if it is that this user may not use the state folder.
func shutOut(state string, err error) error {
	if errors.Is(err, fs.ErrPermission) {
		return fmt.Errorf("%w; run this as root or as the owner of %s", err, state)
	}
	return err
}

// call runs one operation on the state folder.
func call[In, Out any](ctx context.Context, a *app, op admin.Op[In, Out], in In) (out Out, err error) {
	err = a.connected(ctx, func(s session) error {
		out, err = op.Call(ctx, s.Client, in)
		return err
	})
	return out, err
}
