package service

import (
	"context"
	"errors"
	"log/slog"
	"net/netip"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/sought-milter/sought-milter/config"
	"github.com/sought-milter/sought-milter/internal/evidence/verdict"
	"github.com/sought-milter/sought-milter/internal/mail/demo"
	"github.com/sought-milter/sought-milter/internal/mail/mailbox"
	"github.com/sought-milter/sought-milter/milter"
)

// The policy is tested through the milter socket, in package daemon. Here is
// what cannot be brought about from outside: faults, and the passing of days.

// A bench is a Service with a clock that the test sets.
type bench struct {
	*Service
	t     *testing.T
	mail  *demo.Maker
	clock time.Time
	lines strings.Builder
}

func newBench(t *testing.T, adjust func(*config.Config)) *bench {
	b := &bench{t: t, mail: demo.New(), clock: time.Date(2026, 3, 1, 12, 0, 0, 0, time.UTC)}
	cfg := config.Default()
	cfg.Traps.Addresses = []string{demo.Trap}
	if adjust != nil {
		adjust(cfg)
	}
	st, err := OpenStore(t.TempDir())
	if err == nil {
		b.Service, err = New(st, cfg, slog.New(slog.NewTextHandler(&b.lines, nil)), func() time.Time { return b.clock })
	}
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = b.Close() }) // some tests have broken the store
	return b
}

// trapHit delivers new spam to the trap, always from one client, and checks what was logged of it.
func (b *bench) trapHit(sender, want string) {
	b.t.Helper()
	b.lines.Reset()
	result, err := b.Mail.Filter(b.t.Context(), &milter.Message{
		Client: netip.MustParseAddr("192.0.2.1"), Sender: sender, Recipients: []string{demo.Trap}, Raw: b.mail.Spam(0).Raw,
	})
	if err != nil || result.Action != milter.Deliver || len(result.Headers) == 0 {
		b.t.Errorf("want delivery with a verdict, got %+v, %v", result, err)
	}
	if !strings.Contains(b.lines.String(), "trap="+want) {
		b.t.Errorf("want trap=%s, got %s", want, &b.lines)
	}
}

func (b *bench) warning(code string) string {
	status, _ := b.Monitor.Status() // some tests have broken the store
	for _, w := range status.Warnings {
		if w.Code == code {
			return w.Text
		}
	}
	return ""
}

const spammer = "x@bulk.example"

func TestASourcesQuotaComesBackAfterADay(t *testing.T) {
	b := newBench(t, func(cfg *config.Config) { cfg.Traps.SourceDaily = 1 })
	b.trapHit(spammer, "learned")
	b.clock = b.clock.Add(23 * time.Hour)
	b.trapHit(spammer, "not-learned:source-quota")
	b.clock = b.clock.Add(time.Hour)
	b.trapHit(spammer, "learned")
}

func TestTrapsThatFallSilentAreNoticed(t *testing.T) {
	b := newBench(t, nil)
	if got := b.warning("silent-traps"); !strings.Contains(got, "yet") {
		t.Errorf("before any hit: %q", got)
	}
	b.trapHit(spammer, "learned")
	if got := b.warning("silent-traps"); got != "" {
		t.Errorf("after a hit: %q", got)
	}
	b.clock = b.clock.Add(4 * 24 * time.Hour)
	_, err := b.Mail.Filter(t.Context(), &milter.Message{
		Recipients: []string{demo.Trap}, Raw: []byte("From: MAILER-DAEMON@far.example\n\nNo such user."),
	})
	if err != nil || !strings.Contains(b.lines.String(), "not-learned:null-sender") {
		t.Errorf("a bounce: %v, and the log has %s", err, b.lines.String())
	}
	if got := b.warning("silent-traps"); !strings.Contains(got, "for 4 days") {
		t.Errorf("after days of nothing but backscatter: %q", got)
	}
}

func TestSpamWithAnEmptyEnvelopeSenderIsLearned(t *testing.T) {
	newBench(t, nil).trapHit("", "learned")
}

func TestAFullQueueCostsASampleAndNoMail(t *testing.T) {
	b := newBench(t, nil)
	b.Mail.queued.Store(int64(config.Default().Limits.LearningQueue))
	b.trapHit(spammer, "not-learned:queue-full")
	b.Mail.queued.Add(-1)
	b.trapHit(spammer, "learned")
}

func TestAVerdictThatComesTooLateIsNotRecorded(t *testing.T) {
	b := newBench(t, func(cfg *config.Config) { cfg.Traps.Discard = true })
	overrun, cancel := context.WithCancel(t.Context())
	cancel()
	_, err := b.Mail.Filter(overrun, &milter.Message{Sender: spammer, Recipients: []string{demo.Trap}, Raw: b.mail.Spam(0).Raw})
	b.Mail.writing.Wait()
	line := b.lines.String()
	if err != nil || !strings.Contains(line, "late=true") || strings.Contains(line, "verdict=") || strings.Contains(line, "action=") {
		t.Errorf("want no verdict or action for a message that has left, got %v and %s", err, line)
	}
	if got := b.learner.Stats().Spam; got != 1 {
		t.Errorf("%d samples, want the trap hit learned all the same", got)
	}
}

func TestAFailingStoreCostsASampleAndIsReported(t *testing.T) {
	b := newBench(t, nil)
	if err := b.store.Close(); err != nil {
		t.Fatal(err)
	}
	b.trapHit(spammer, "not-learned:store-error")
	if b.Monitor.Health() == nil || b.warning("learning-failing") == "" {
		t.Error("the failure is not reported")
	}
}

func TestOnlyAWriteShowsThatTheStoreHasRecovered(t *testing.T) {
	b := newBench(t, nil)
	known := Lesson{Label: Spam, Messages: []mailbox.Message{{Raw: b.mail.Spam(1).Raw}}}
	if _, err := b.Corrections.Learn(known); err != nil {
		t.Fatal(err)
	}
	_ = b.wrote(errors.New("no space left on device"))

	if outcomes, err := b.Corrections.Learn(known); err != nil || !outcomes[0].Duplicate || b.Monitor.Health() == nil {
		t.Errorf("after a duplicate: %+v, %v, health %v", outcomes, err, b.Monitor.Health())
	}
	b.trapHit(spammer, "learned")
	if err := b.Monitor.Health(); err != nil {
		t.Errorf("after a new sample: %v", err)
	}
}

func TestHeadersQuoteNoPassageTwice(t *testing.T) {
	long := strings.Repeat("buy now ", 20)
	v := &verdict.Verdict{Label: verdict.Suspect}
	for _, text := range []string{long, long + "and more", "other words", "other", "third", "fourth"} {
		v.Matches = append(v.Matches, verdict.Match{Kind: verdict.Rule, Text: text})
	}
	var quotes []string
	for _, field := range headers(v, "REF")[2:] {
		quotes = append(quotes, field.Quote)
	}
	if want := []string{long, "other words", "third"}; !slices.Equal(quotes, want) {
		t.Errorf("got %q, want %q", quotes, want)
	}
}

func TestAPanicOverOneMessageFailsOnlyTheCall(t *testing.T) {
	messages := []mailbox.Message{{Path: "a.eml", Raw: []byte("a")}, {Path: "b.eml"}}
	_, err := mapSafely(messages, func(raw []byte) byte { return raw[0] })
	if err == nil || !strings.HasPrefix(err.Error(), "b.eml: internal error") {
		t.Errorf("got %v", err)
	}
}
