package doctor

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"path/filepath"
	"strings"
	"time"

	"github.com/sought-milter/sought-milter/config"
	"github.com/sought-milter/sought-milter/internal/daemon/admin"
	"github.com/sought-milter/sought-milter/internal/daemon/service"
	"github.com/sought-milter/sought-milter/internal/daemon/traplist"
	"github.com/sought-milter/sought-milter/internal/mail/mta"
	"github.com/sought-milter/sought-milter/internal/store"
)

// patience bounds each question to the daemon. One that is still
// loading a full store takes some seconds to answer.
const patience = 30 * time.Second

var errNoDaemon = errors.New("no daemon is running")

// askDaemon returns the daemon's status, and takes over the settings that it
// runs with, which its flags or a missed reload can make differ from the file's.
func (e *exam) askDaemon(ctx context.Context) (status service.Status, err error) {
	ctx, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	if !admin.Running(ctx, e.Config.State) {
		return status, errNoDaemon
	}
	client, err := admin.Connect(ctx, e.Config.State, e.Config, slog.New(slog.DiscardHandler))
	if err != nil {
		return status, err
	}
	defer client.Close()
	traps, err := admin.Traps.Call(ctx, client, admin.None{})
	if err != nil {
		return status, err
	}
	listen, err := admin.Listening.Call(ctx, client, admin.None{})
	if err != nil {
		return status, err
	}
	e.traps, e.listen = traps, listen
	if e.web, err = admin.WebListening.Call(ctx, client, admin.None{}); err != nil {
		e.web = e.Config.Web.Listen // an older daemon cannot say
	}
	return admin.Status.Call(ctx, client, admin.None{})
}

func (e *exam) checkDaemon(ctx context.Context) {
	written := e.traps
	status, err := e.askDaemon(ctx)
	if errors.Is(err, errNoDaemon) {
		e.add(Fault, "daemon-not-running", "the daemon is not running on "+e.Config.State,
			"systemctl start sought-milter, or run sought-milter serve as the folder's owner; if it stops again, "+
				"see why with: journalctl -u sought-milter")
		return
	}
	if err != nil {
		e.add(Fault, "daemon-failing", fmt.Sprintf("the daemon is running but gives no status: %v", err),
			"see why with: journalctl -u sought-milter; then: systemctl restart sought-milter")
		return
	}
	e.ok("daemon", "the daemon is running, with %d spam, %d ham and %d rules", status.Spam, status.Ham, status.Rules)
	e.checkRestarted("milter.listen", e.Config.Milter.Listen, e.listen, config.Default().Milter.Listen)
	e.checkRestarted("web.listen", e.Config.Web.Listen, e.web, "")
	e.checkListener()
	e.checkReloaded(written)
	for _, w := range status.Warnings {
		if w.Code != "no-traps" || len(written) == 0 { // or else all that it needs is a reload
			e.relay(w)
		}
	}
}

// checkRestarted checks an address that is only read at the start. Where the
// settings have none of their own, a flag of serve is the likely cause.
func (e *exam) checkRestarted(key, written, running, byDefault string) {
	if written != running && written != byDefault {
		e.add(Warning, "not-restarted",
			fmt.Sprintf("the settings have %s = %q, but the running daemon has %q", key, written, running),
			"systemctl restart sought-milter; a reload does not move a socket")
	}
}

// checkListener greets the milter as an MTA would, and hangs up.
func (e *exam) checkListener() {
	conn, err := mta.Dial(e.listen)
	if err != nil {
		e.add(Fault, "milter-unreachable", fmt.Sprintf("the milter does not answer: %v", err),
			"systemctl restart sought-milter, which makes a deleted socket again")
		return
	}
	defer conn.Close()
	e.ok("milter", "the milter answers on %s", e.listen)
}

func (e *exam) checkReloaded(written []string) {
	if missing := traplist.Without(written, e.traps); len(missing) > 0 {
		e.add(Warning, "not-reloaded",
			fmt.Sprintf("the settings have the trap %s, but the running daemon does not", missing[0]), reloadDaemon)
	}
}

const reloadDaemon = "systemctl reload sought-milter, or send the daemon SIGHUP"

// relay passes on a warning of the daemon, whose first sentence is the trouble.
func (e *exam) relay(w service.Warning) {
	text, cure, _ := strings.Cut(w.Text, ". ")
	switch w.Code {
	case "learning-failing":
		cure = "mend the cause; mail is judged meanwhile, and this clears once a sample is stored"
		if strings.Contains(w.Text, store.ErrDamaged.Error()) {
			cure = "mail is judged from memory, but nothing more is learned: systemctl stop sought-milter, move " +
				filepath.Join(e.Config.State, store.FileName) + " aside, restore a backup if you have one, and start it again"
		}
		e.add(Fault, w.Code, w.Text, cure)
	case "silent-traps": // its own cure is to run doctor
		e.add(Warning, w.Code, text,
			"send a message to a trap from another machine, and look for trap= in the daemon's log, "+
				"which says if it was learned or why not")
	default:
		e.add(Warning, w.Code, text, cure)
	}
}
