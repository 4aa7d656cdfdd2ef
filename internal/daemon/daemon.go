// Package daemon puts a Service on its sockets and keeps it running.
package daemon

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/http"
	"os"
	"time"

	systemd "github.com/coreos/go-systemd/v22/daemon"
	"golang.org/x/sync/errgroup"

	"github.com/sought-milter/sought-milter/config"
	"github.com/sought-milter/sought-milter/internal/daemon/admin"
	"github.com/sought-milter/sought-milter/internal/daemon/service"
	"github.com/sought-milter/sought-milter/internal/store"
	"github.com/sought-milter/sought-milter/milter"
)

// A Daemon is one `serve`.
type Daemon struct {
	State  string
	Config *config.Config
	Log    *slog.Logger

	// NoFollow leaves the mailboxes of the settings to another process.
	NoFollow bool

	// On each signal from Reloads, the settings are replaced by those from Reload.
	Reloads <-chan os.Signal
	Reload  func() (*config.Config, error)

	// Ready, if set, is called once mail is being filtered.
	Ready func(Addresses)
}

// Addresses are those that the daemon listens on, with any port 0 resolved.
type Addresses struct {
	Milter net.Addr
	Web    net.Addr // nil without the page
}

// Run serves until ctx ends, then finishes the messages in flight.
func (d *Daemon) Run(ctx context.Context) (err error) {
	st, err := admin.Acquire(ctx, d.State, func() {
		d.Log.Warn("waiting for a command to finish with the store", "state", d.State)
	})
	if err != nil {
		return err
	}
	if st == nil {
		return fmt.Errorf("another sought-milter is already running on %s; stop it, or give this one its own --state", d.State)
	}
	// Commands can connect from here on, and are answered once the samples are loaded.
	adminSocket, err := admin.Listen(d.State)
	if err != nil {
		return errors.Join(err, st.Close())
	}
	defer adminSocket.Close()
	s, err := service.New(st, d.Config, d.Log, time.Now)
	if err != nil {
		return err
	}

	ctx, stop := context.WithCancel(ctx)
	group, ctx := errgroup.WithContext(ctx)
	defer func() {
		stop()
		err = errors.Join(err, group.Wait(), s.Close())
	}()
	addresses, err := d.start(ctx, group, s, st, adminSocket)
	if err != nil {
		return err
	}

	stats := s.Monitor.Stats()
	d.Log.Info("ready", "listen", addresses.Milter, "state", d.State,
		"traps", s.Settings().Traps.Len(), "spam", stats.Spam, "ham", stats.Ham, "rules", s.Monitor.RuleCount())
	d.notify(systemd.SdNotifyReady)
	if d.Ready != nil {
		d.Ready(addresses)
	}
	for {
		select {
		case <-d.Reloads:
			d.reload(s)
		case <-ctx.Done():
			d.Log.Info("stopping")
			d.notify(systemd.SdNotifyStopping)
			return nil
		}
	}
}

// start opens the other sockets and runs every part of the daemon in group.
func (d *Daemon) start(
	ctx context.Context, group *errgroup.Group, s *service.Service, st *store.Store, adminSocket net.Listener,
) (Addresses, error) {
	cfg := d.Config
	group.Go(func() error { return d.serveHTTP(ctx, adminSocket, admin.Handler(s)) })

	if cfg.Reports.Socket != "" {
		ln, err := milter.Listen("unix:"+cfg.Reports.Socket, 0o660, cfg.Reports.SocketGroup)
		if err != nil {
			return Addresses{}, fmt.Errorf("reports.socket: %w", err)
		}
		group.Go(func() error { return d.serveHTTP(ctx, ln, admin.ReportHandler(s.Corrections)) })
	}

	if err := d.startCluster(ctx, group, s.Replica, st); err != nil {
		return Addresses{}, err
	}
	web, err := d.startWeb(ctx, group, s)
	if err != nil {
		return Addresses{}, err
	}

	ln, err := milter.Listen(cfg.Milter.Listen, os.FileMode(cfg.Milter.SocketMode), cfg.Milter.SocketGroup)
	if err != nil {
		return Addresses{}, err
	}
	server := &milter.Server{
		Handler:        s.Mail.Filter,
		Log:            d.Log,
		SkippedMessage: s.Mail.Skipped,
		Favoured:       s.Mail.TakesReports,
		Rejected:       s.Traps.Rejected,
		Limits: func() milter.Limits {
			limits := s.Settings().Config.Limits
			return milter.Limits{
				MaxBytes: int(limits.MessageSize), MaxConnections: limits.Connections,
				IdleTimeout: time.Duration(limits.IdleTimeout), MessageTimeout: time.Duration(limits.MessageTimeout),
			}
		},
	}
	group.Go(func() error { return server.Serve(ctx, ln) })
	group.Go(func() error { d.follow(ctx, s); return nil })
	group.Go(func() error { s.Upkeep(ctx); return nil })
	return Addresses{Milter: ln.Addr(), Web: web}, nil
}

// serveHTTP serves until ctx ends, and gives requests in progress time to finish.
func (d *Daemon) serveHTTP(ctx context.Context, ln net.Listener, handler http.Handler) error {
	const grace = 20 * time.Second
	server := &http.Server{
		Handler: handler, ErrorLog: slog.NewLogLogger(d.Log.Handler(), slog.LevelWarn),
		ReadHeaderTimeout: 10 * time.Second, ReadTimeout: 2 * time.Minute, IdleTimeout: 2 * time.Minute,
	}
	failed := make(chan error, 1)
	go func() { failed <- server.Serve(ln) }()
	select {
	case err := <-failed:
		return fmt.Errorf("serve %s: %w", ln.Addr(), err)
	case <-ctx.Done():
	}
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), grace)
	defer cancel()
	if server.Shutdown(ctx) != nil {
		return server.Close()
	}
	return nil
}

// notify tells systemd, if it is listening.
func (d *Daemon) notify(state string) {
	if _, err := systemd.SdNotify(false, state); err != nil {
		d.Log.Warn("cannot notify systemd", "error", err)
	}
}
