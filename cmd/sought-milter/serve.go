package main

import (
	"context"
	"io"
	"log/slog"
	"os"
	"os/signal"
	"syscall"

	"github.com/spf13/cobra"

	"github.com/sought-milter/sought-milter/cmd/sought-milter/internal/logqueue"
	"github.com/sought-milter/sought-milter/config"
	"github.com/sought-milter/sought-milter/internal/daemon"
)

// serveFlags override the settings, at start and at every reload.
type serveFlags struct {
	listen, web, cluster string
	traps                []string
	noFollow             bool
}

func (f *serveFlags) apply(cfg *config.Config) error {
	flags := map[*string]string{&cfg.Milter.Listen: f.listen, &cfg.Web.Listen: f.web, &cfg.Cluster.URL: f.cluster}
	for setting, flag := range flags {
		if flag != "" {
			*setting = flag
		}
	}
	cfg.Traps.Addresses = append(cfg.Traps.Addresses, f.traps...)
	return cfg.Validate()
}

func (a *app) serveCommand() *cobra.Command {
	var flags serveFlags
	cmd := &cobra.Command{
		Use:   "serve",
		Short: "Run the milter",
		Long: `Runs the milter until SIGTERM or SIGINT, which lets messages in flight finish.
SIGHUP reloads the settings and the trap file; if they are bad, the old ones stay.

A trap is user@domain, @domain or /regexp/; a leading ! makes it an exception.
Case and +extension are ignored.`,
		Example: `  sought-milter serve --trap old-address@example.com
  sought-milter serve --listen unix:/run/sought-milter/milter.sock --trap @dead.example.com`,
		Args: cobra.NoArgs,
		RunE: action(func(ctx context.Context, _ []string) error { return a.serve(ctx, &flags) }),
	}
	cmd.Flags().StringVar(&flags.listen, "listen", "",
		"`ADDRESS` for the MTA: inet:HOST:PORT, inet:PORT@HOST or unix:PATH (default "+config.Default().Milter.Listen+")")
	cmd.Flags().StringArrayVar(&flags.traps, "trap", nil,
		"learn mail to `ADDR` as spam, besides the traps in the settings (repeatable)")
	cmd.Flags().StringVar(&flags.web, "web", "", "serve the review page and metrics on `HOST:PORT`")
	cmd.Flags().StringVar(&flags.cluster, "cluster", "", "share samples with other hosts through the Redis at `URL`")
	cmd.Flags().BoolVar(&flags.noFollow, "no-follow", false, "leave follow.sources to a follow command that runs beside it")
	return cmd
}

func (a *app) serve(ctx context.Context, flags *serveFlags) error {
	reloads := make(chan os.Signal, 1)
	signal.Notify(reloads, syscall.SIGHUP)
	defer signal.Stop(reloads)
	signal.Ignore(syscall.SIGPIPE) // a log reader that goes away must not stop the mail

	// If the file is gone or unreadable at a reload, that is an error, and not
	// a return to the defaults, which have no traps.
	a.configPath = a.configFile()
	cfg, err := a.stateConfig()
	if err != nil {
		return err
	}
	if err := flags.apply(cfg); err != nil {
		return usageError{err}
	}
	queue := logqueue.New(a.stderr)
	defer queue.Close()
	log, err := newLogger(queue, cfg.Log)
	if err != nil {
		return err
	}
	queue.Lost = func(lines int) { log.Warn("log lines were lost because the log's reader stalled", "lines", lines) }
	slog.SetDefault(log) // for the libraries that write to package log

	collectAfter(32 << 20)
	spareThreads()
	reload := func() (*config.Config, error) {
		cfg, err := a.stateConfig()
		if err != nil {
			return nil, err
		}
		return cfg, flags.apply(cfg)
	}
	d := &daemon.Daemon{State: cfg.State, Config: cfg, Log: log, NoFollow: flags.noFollow, Reloads: reloads, Reload: reload}
	return d.Run(ctx)
}

func newLogger(w io.Writer, settings config.Log) (*slog.Logger, error) {
	var level slog.Level
	if err := level.UnmarshalText([]byte(settings.Level)); err != nil {
		return nil, err
	}
	options := &slog.HandlerOptions{Level: level}
	if settings.Format == "json" {
		return slog.New(slog.NewJSONHandler(w, options)), nil
	}
	return slog.New(slog.NewTextHandler(w, options)), nil
}
