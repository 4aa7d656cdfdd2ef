package daemon

import (
	"context"
	"errors"
	"log/slog"
	"os"
	"strings"
	"syscall"
	"testing"

	"github.com/sought-milter/sought-milter/config"
	"github.com/sought-milter/sought-milter/internal/mail/mta"
)

func settings() *config.Config {
	cfg := config.Default()
	cfg.Milter.Listen, cfg.Web.Listen = "inet:127.0.0.1:0", ""
	return cfg
}

// run starts d on a new state folder, and returns the milter's address.
func run(t *testing.T, d *Daemon) string {
	t.Helper()
	ready, ended := make(chan Addresses, 1), make(chan error, 1)
	d.State, d.Config, d.Log = t.TempDir(), settings(), slog.New(slog.DiscardHandler)
	d.Ready = func(a Addresses) { ready <- a }
	ctx, stop := context.WithCancel(t.Context())
	go func() { ended <- d.Run(ctx) }()
	select {
	case err := <-ended:
		stop()
		t.Fatal(err)
		return ""
	case addresses := <-ready:
		t.Cleanup(func() {
			stop()
			if err := <-ended; err != nil {
				t.Error(err)
			}
		})
		return "inet:" + addresses.Milter.String()
	}
}

func wantStatus(t *testing.T, address, want string) {
	t.Helper()
	conn, err := mta.Dial(address)
	if err != nil {
		t.Fatal(err)
	}
	defer conn.Close()
	envelope := mta.Envelope{Client: "192.0.2.1", Sender: "ann@example.net", Recipients: []string{"bob@example.org"}}
	reply, err := conn.Send(envelope, []byte("Subject: Lunch\n\nAt noon?\n"))
	if got := reply.Header("X-Sought-Status"); err != nil || !strings.HasPrefix(got, want) {
		t.Errorf("got %q, %v; want %q", got, err, want)
	}
}

func TestAReloadTakesGoodSettingsAndKeepsThemPastBadOnes(t *testing.T) {
	reloads, next := make(chan os.Signal), make(chan *config.Config)
	address := run(t, &Daemon{Reloads: reloads, Reload: func() (*config.Config, error) {
		if cfg := <-next; cfg != nil {
			return cfg, nil
		}
		return nil, errors.New("bad settings")
	}})
	wantStatus(t, address, "clean")

	exempting := settings()
	exempting.Exempt.Senders = []string{"ann@example.net"}
	for _, cfg := range []*config.Config{exempting, nil, nil} { // each is taken once the one before is done
		reloads <- syscall.SIGHUP
		next <- cfg
	}
	wantStatus(t, address, "skipped, reason=exempt")
}

func TestSettingsThatNeedARestartKeepTheirValues(t *testing.T) {
	next := settings()
	next.Milter.Listen, next.Verdict.MinHam = "inet:127.0.0.1:1", 7
	changed := keepFixed(next, settings())
	if strings.Join(changed, " ") != "[milter]" || next.Milter != settings().Milter || next.Verdict.MinHam != 7 {
		t.Errorf("changed %q, and left %+v with min_ham %d", changed, next.Milter, next.Verdict.MinHam)
	}
}

func TestASecondDaemonIsRefusedAndTheFirstGoesOn(t *testing.T) {
	first := new(Daemon)
	address := run(t, first)
	second := &Daemon{State: first.State, Config: settings(), Log: first.Log}
	if err := second.Run(t.Context()); err == nil || !strings.Contains(err.Error(), "already running") {
		t.Errorf("got %v", err)
	}
	wantStatus(t, address, "clean")
}
