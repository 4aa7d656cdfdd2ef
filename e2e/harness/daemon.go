//go:build e2e

package harness

import (
	"cmp"
	"encoding/json"
	"fmt"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/BurntSushi/toml"

	"github.com/sought-milter/sought-milter/internal/mail/mta"
)

// ServiceUser stands in for the user and group sought-milter, so that no account
// need be made.
const ServiceUser = "daemon"

// TrapConfig makes [Trap] a trap. Further keys of [traps] may be appended.
const TrapConfig = "[traps]\naddresses = [\"" + Trap + "\"]\n"

// DaemonOptions says how to run a daemon. The zero value works.
type DaemonOptions struct {
	// Config is the config file. With no milter.listen, a free port is used.
	Config string
	// Args are further arguments to serve.
	Args []string
	// User runs the daemon, in the further Groups. The default is root.
	User   string
	Groups []string
	// Network is where it listens.
	Network *Network
}

// Daemon is sought-milter with a config file and a state folder of its own.
type Daemon struct {
	*Process // the latest run of serve
	// Address is the milter's: inet:HOST:PORT or unix:PATH.
	Address    string
	ConfigFile string
	State      string

	tb      testing.TB
	options DaemonOptions
	dir     string
	runs    int
}

// NewDaemon prepares a daemon but does not start it. Commands work already.
func NewDaemon(tb testing.TB, options DaemonOptions) *Daemon {
	tb.Helper()
	options.User = cmp.Or(options.User, "root")
	d := &Daemon{tb: tb, options: options, dir: TempDir(tb)}
	d.ConfigFile = WriteFile(tb, filepath.Join(d.dir, "sought-milter.toml"), options.Config)
	d.State = Mkdir(tb, filepath.Join(d.dir, "state"), options.User, "root", 0o700)

	var config struct{ Milter struct{ Listen string } }
	_, err := toml.Decode(options.Config, &config)
	Must(tb, err)
	if d.Address = config.Milter.Listen; d.Address == "" {
		d.Address = "inet:" + FreeAddress(tb)
		d.options.Args = append([]string{"--listen", d.Address}, options.Args...)
	}
	return d
}

// StartDaemon starts a daemon with an empty store and waits until it is ready.
func StartDaemon(tb testing.TB, options DaemonOptions) *Daemon {
	tb.Helper()
	d := NewDaemon(tb, options)
	d.Start()
	return d
}

// Start runs serve, with a new log, and waits until it is ready.
func (d *Daemon) Start() {
	d.tb.Helper()
	d.runs++
	log := filepath.Join(d.dir, fmt.Sprintf("serve-%d.log", d.runs))
	serve := d.Command(append([]string{"serve"}, d.options.Args...)...)
	d.Process = Start(d.tb, d.options.Network, serve, log)
	d.AwaitLog("msg=ready")
}

// Restart stops the daemon, which must exit cleanly, and starts it again.
func (d *Daemon) Restart() {
	d.tb.Helper()
	if status := d.Stop(); status != 0 {
		d.tb.Fatalf("serve exited with status %d on SIGTERM", status)
	}
	d.Start()
}

// Command prepares sought-milter to run on this daemon's config and state.
func (d *Daemon) Command(args ...string) *exec.Cmd {
	d.tb.Helper()
	cmd := exec.Command(Binary(), slices.Concat(args, []string{"--config", d.ConfigFile, "--state", d.State})...)
	return As(d.tb, cmd, d.options.User, d.options.Groups...)
}

// Run runs a command that must succeed, and returns its standard output.
func (d *Daemon) Run(args ...string) string {
	d.tb.Helper()
	return Run(d.tb, d.Command(args...))
}

// Counts is the lasting part of status --json.
type Counts struct{ Spam, Ham, Rules int }

// Status returns how much the daemon has learned.
func (d *Daemon) Status() Counts {
	d.tb.Helper()
	var counts Counts
	Must(d.tb, json.Unmarshal([]byte(d.Run("status", "--json")), &counts))
	return counts
}

// Learn stores messages under a label: spam or ham.
func (d *Daemon) Learn(label string, messages ...string) {
	d.tb.Helper()
	var mbox strings.Builder
	for _, m := range messages {
		mbox.WriteString("From sender@example.net Thu Jan  1 00:00:00 2026\n" + m + "\n")
	}
	cmd := d.Command("learn", "--"+label, "-")
	cmd.Stdin = strings.NewReader(mbox.String())
	Run(d.tb, cmd)
}

// LearnHam stores the ham that a daemon needs before it gives the verdict spam:
// [Ham] 0 to [EnoughHam]-1.
func (d *Daemon) LearnHam() {
	d.tb.Helper()
	messages := make([]string, EnoughHam)
	for i := range messages {
		messages[i] = Ham(i)
	}
	d.Learn("ham", messages...)
}

// Send passes a message to the daemon over the milter protocol, with no MTA.
func (d *Daemon) Send(client, message string, recipients ...string) mta.Reply {
	d.tb.Helper()
	var conn *mta.Conn
	Must(d.tb, d.options.Network.Do(func() (err error) {
		conn, err = mta.Dial(d.Address)
		return err
	}))
	defer conn.Close()
	reply, err := conn.Send(mta.Envelope{Client: client, Sender: Sender, Recipients: recipients}, []byte(message))
	Must(d.tb, err)
	return reply
}
