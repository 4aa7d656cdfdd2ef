package service_test

import (
	"context"
	"fmt"
	"log/slog"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"github.com/sought-milter/sought-milter/config"
	"github.com/sought-milter/sought-milter/internal/daemon"
	"github.com/sought-milter/sought-milter/internal/daemon/admin"
	"github.com/sought-milter/sought-milter/internal/daemon/service"
	"github.com/sought-milter/sought-milter/internal/mail/demo"
	"github.com/sought-milter/sought-milter/internal/mail/mailbox"
	"github.com/sought-milter/sought-milter/internal/mail/mta"
	"github.com/sought-milter/sought-milter/internal/store"
	"github.com/sought-milter/sought-milter/learner"
)

// A site is a real daemon, with the test as its MTA and its admin.
type site struct {
	*testing.T
	*demo.Maker

	dir     string
	log     logbook
	mta     *mta.Conn
	admin   *admin.Client
	hangup  chan os.Signal
	stop    func()
	letters int
}

const everySite = `
milter.listen = "inet:127.0.0.1:0"
traps.addresses = ["` + trap + `"]
reports.spam = ["` + spamReports + `"]
reports.ham = ["` + hamReports + `"]
`

// newSite starts a site that has just enough ham to say "spam". Each setting is
// a line of TOML.
func newSite(t *testing.T, settings ...string) *site {
	s := newEmptySite(t, settings...)
	s.learn(service.Ham, s.Outbound(config.Default().Verdict.MinHam)...)
	return s
}

func newEmptySite(t *testing.T, settings ...string) *site {
	t.Parallel() // sites share nothing
	s := &site{T: t, Maker: demo.New(), dir: t.TempDir(), hangup: make(chan os.Signal)}
	s.configure(settings...)
	s.start()
	t.Cleanup(func() { s.stop() })
	return s
}

func (s *site) path(name string) string { return filepath.Join(s.dir, name) }

func (s *site) write(name, content string) {
	s.Helper()
	s.must(os.WriteFile(s.path(name), []byte(content), 0o600))
}

func (s *site) configure(settings ...string) {
	s.write("settings.toml", everySite+strings.Join(settings, "\n"))
}

func (s *site) daemon() *daemon.Daemon {
	s.Helper()
	load := func() (*config.Config, error) { return config.Load(s.path("settings.toml")) }
	cfg, err := load()
	s.must(err)
	return &daemon.Daemon{State: s.path("state"), Config: cfg, Log: slog.New(slog.NewTextHandler(&s.log, nil)), Reloads: s.hangup, Reload: load}
}

func (s *site) start() {
	s.Helper()
	d, ready, ended := s.daemon(), make(chan daemon.Addresses, 1), make(chan error, 1)
	d.Ready = func(at daemon.Addresses) { ready <- at }
	ctx, cancel := context.WithCancel(context.Background())
	s.Cleanup(cancel)
	go func() { ended <- d.Run(ctx) }()

	var err error
	select {
	case err = <-ended:
	case at := <-ready:
		s.mta, err = mta.Dial("inet:" + at.Milter.String())
	}
	s.must(err)
	s.admin, err = admin.Connect(ctx, d.State, d.Config, d.Log)
	s.must(err)
	s.stop = sync.OnceFunc(func() {
		_, _ = s.mta.Close(), s.admin.Close()
		cancel()
		s.must(<-ended)
	})
}

func (s *site) restart() {
	s.stop()
	s.start()
}

// reload rewrites the settings, sends SIGHUP and returns the log's last word on it.
func (s *site) reload(settings ...string) string {
	s.Helper()
	s.configure(settings...)
	before := len(s.log.with("reload"))
	s.hangup <- syscall.SIGHUP
	for start := time.Now(); time.Since(start) < time.Minute; time.Sleep(time.Millisecond) {
		if lines := s.log.with("reload"); len(lines) > before {
			return lines[before]
		}
	}
	s.Fatal("the daemon did not reload")
	return ""
}

func (s *site) must(err error) {
	s.Helper()
	if err != nil {
		s.Fatal(err)
	}
}

// call runs an operation through the admin socket, as a command does.
func call[In, Out any](s *site, op admin.Op[In, Out], in In) Out {
	s.Helper()
	out, err := op.Call(s.Context(), s.admin, in)
	s.must(err)
	return out
}

func (s *site) status() service.Status { return call(s, admin.Status, admin.None{}) }

// mine returns the rules that are live afterwards.
func (s *site) mine() []service.Rule {
	call(s, admin.Mine, admin.None{})
	return s.rules()
}

func (s *site) rules() []service.Rule { return call(s, admin.Rules, admin.None{}) }

func (s *site) samples(kind store.Kind) []service.Sample {
	return call(s, admin.Samples, service.SampleQuery{Kinds: []store.Kind{kind}})
}

func (s *site) learn(label service.Label, mails ...demo.Mail) []learner.Outcome {
	s.Helper()
	lesson := service.Lesson{Label: label, Origin: "import"}
	for _, m := range mails {
		lesson.Messages = append(lesson.Messages, mailbox.Message{Raw: m.Raw})
	}
	return call(s, admin.Learn, lesson)
}

// trapCampaign has the trap catch a demo campaign from several networks, and
// returns the rules that it gives.
func (s *site) trapCampaign(campaign int) []service.Rule {
	s.Helper()
	for range 6 {
		s.send(s.Spam(campaign), to(trap)).logs("trap=learned")
	}
	rules := s.mine()
	if len(rules) == 0 {
		s.Fatal("the campaign gave no rule")
	}
	return rules
}

func (s *site) hasSamples(spam, held int) {
	s.Helper()
	if got := s.status(); got.Spam != spam || got.Held != held {
		s.Errorf("%d spam and %d held, want %d and %d", got.Spam, got.Held, spam, held)
	}
}

// warns reports whether status has the warning.
func (s *site) warns(code string) bool {
	return slices.ContainsFunc(s.status().Warnings, func(w service.Warning) bool { return w.Code == code })
}

// A delivery is what the MTA was told about a message, and its line in the log.
type delivery struct {
	mta.Reply
	t    *testing.T
	sent demo.Mail
	line string
}

func (s *site) send(m demo.Mail, changes ...change) delivery {
	s.Helper()
	m = with(m, changes...)
	s.letters++
	m.QueueID = fmt.Sprintf("Q%06d", s.letters)
	reply, err := s.mta.Send(m.Envelope, m.Raw)
	s.must(err)
	return delivery{reply, s.T, m, s.log.last("queue_id=" + m.QueueID)}
}

// is checks the first word of X-Sought-Status, and that only spam has the flag.
func (d delivery) is(verdict string) delivery {
	d.t.Helper()
	got, _, _ := strings.Cut(d.Header("X-Sought-Status"), ",")
	if got != verdict || (d.Header("X-Sought-Flag") == "YES") != (verdict == "spam") {
		d.t.Errorf("%q: want %s, got %q", d.sent.Subject, verdict, d.Added)
	}
	return d
}

func (d delivery) logs(fields ...string) delivery {
	d.t.Helper()
	for _, field := range fields {
		if !slices.Contains(strings.Fields(d.line), field) {
			d.t.Errorf("want %s in the log, got %s", field, d.line)
		}
	}
	return d
}

// meets checks the MTA's orders, and the recipients that it is to remove.
func (d delivery) meets(action string, dropped ...string) delivery {
	d.t.Helper()
	if d.Action != action || !slices.Equal(d.Dropped, dropped) {
		d.t.Errorf("%s without %q, want %s without %q", d.Action, d.Dropped, action, dropped)
	}
	return d
}

func (d delivery) ref() string {
	_, ref, _ := strings.Cut(d.Header("X-Sought-Status"), "ref=")
	return ref
}

// match returns the name of the strongest rule or echo.
func (d delivery) match() string {
	id, _, _ := strings.Cut(d.Header("X-Sought-Match"), " ")
	return id
}

// inMailbox returns the message as its recipient has it.
func (d delivery) inMailbox() demo.Mail {
	m := with(d.sent,
		header("Received: from client.example.net ([%s]) by mx.example.com; Mon, 5 Jan 2026 09:00:00 +0000", d.sent.Client),
		header("Delivered-To: %s", d.sent.Recipients[0]), header("Return-Path: <%s>", d.sent.Sender))
	for _, f := range d.Added {
		m = with(m, header("%s: %s", f.Name, f.Value))
	}
	m.Raw = []byte(strings.ReplaceAll(string(m.Raw), "\r\n", "\n"))
	return m
}

// A logbook keeps the daemon's log.
type logbook struct {
	mu    sync.Mutex
	lines []string
}

func (l *logbook) Write(line []byte) (int, error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.lines = append(l.lines, string(line))
	return len(line), nil
}

// with returns the lines whose message starts with text.
func (l *logbook) with(text string) (lines []string) {
	l.mu.Lock()
	defer l.mu.Unlock()
	for _, line := range l.lines {
		if _, message, _ := strings.Cut(line, " msg="); strings.HasPrefix(strings.TrimPrefix(message, `"`), text) {
			lines = append(lines, line)
		}
	}
	return lines
}

// last returns the latest line that has text anywhere.
func (l *logbook) last(text string) string {
	l.mu.Lock()
	defer l.mu.Unlock()
	for _, line := range slices.Backward(l.lines) {
		if strings.Contains(line, text) {
			return line
		}
	}
	return ""
}
