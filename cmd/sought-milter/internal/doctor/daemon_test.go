package doctor

import (
	"log/slog"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/sought-milter/sought-milter/config"
	"github.com/sought-milter/sought-milter/internal/daemon"
	"github.com/sought-milter/sought-milter/internal/daemon/service"
	"github.com/sought-milter/sought-milter/internal/store"
)

func TestOnlyADamagedStoreNeedsARestore(t *testing.T) {
	for cause, restore := range map[error]bool{store.ErrDamaged: true, store.ErrFull: false} {
		e := &exam{Site: Site{Config: config.Default()}}
		e.relay(service.Warning{Code: "learning-failing", Text: "learning is failing: " + cause.Error()})
		if f := e.findings[0]; f.Level != Fault || strings.Contains(f.Cure, "restore") != restore {
			t.Errorf("%v: %+v", cause, f)
		}
	}
}

// serve runs a daemon until the test ends.
func serve(t *testing.T, cfg config.Config) {
	t.Helper()
	ready, ended := make(chan struct{}), make(chan error, 1)
	d := &daemon.Daemon{State: cfg.State, Config: &cfg, Log: slog.New(slog.DiscardHandler)}
	d.Ready = func(daemon.Addresses) { close(ready) }
	go func() { ended <- d.Run(t.Context()) }()
	select {
	case err := <-ended:
		t.Fatalf("the daemon ended: %v", err)
	case <-ready:
		t.Cleanup(func() { must(t, <-ended) })
	}
}

func TestWhatADaemonLacksIsNamed(t *testing.T) {
	site := newSite(t)
	site.Config.Verdict.MinHam = 0
	socket := filepath.Join(site.Config.State, "m.sock")
	site.Config.Milter.Listen = "unix:" + socket
	serve(t, *site.Config)
	check := func(want ...string) {
		t.Helper()
		e, err := site.begin()
		must(t, err)
		e.checkDaemon(t.Context())
		wantTroubles(t, e.findings, want...)
	}
	check("warning no-traps")
	site.Config.Traps.Addresses = []string{"old@example.org"}
	check("warning not-reloaded")
	site.Config.Milter.Listen = "inet:127.0.0.1:9999"
	check("warning not-restarted", "warning not-reloaded")
	must(t, os.Remove(socket))
	check("warning not-restarted", "fault milter-unreachable", "warning not-reloaded")
}
