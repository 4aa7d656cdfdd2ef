package milter

import (
	"context"
	"errors"
	"fmt"
	"net/netip"
	"reflect"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/sought-milter/sought-milter/internal/mail/mta"
)

func TestHandlerSeesEnvelopeAndContent(t *testing.T) {
	f := start(t, clean, Limits{})
	c := f.dial()
	send(t, c, mta.Envelope{
		Client: "::ffff:192.0.2.7", Login: "ann", Sender: "ann@example.net", QueueID: "Q1",
		Recipients: []string{`"Trap"@example.org.`, "bob@example.org"},
	}, "Subject: one\n\ttwo\nx-sought-flag: YES\nEmpty:\n\nbody\n")
	want := Message{
		QueueID: "Q1", Client: netip.MustParseAddr("192.0.2.7"), Login: "ann", Sender: "ann@example.net",
		Recipients: []string{"Trap@example.org", "bob@example.org"},
		Raw:        []byte("Subject: one\r\n\ttwo\r\nEmpty:\r\n\r\nbody\r\n"),
	}
	if got := f.seen(); !reflect.DeepEqual(got, want) {
		t.Errorf("first message:\n got %+v\nwant %+v", got, want)
	}

	send(t, c, mta.Envelope{Local: true, QueueID: "Q2", Recipients: []string{"root"}}, "Subject: no body\n")
	want = Message{
		QueueID: "Q2", Client: netip.MustParseAddr("127.0.0.1"), Local: true,
		Recipients: []string{"root"}, Raw: []byte("Subject: no body\r\n\r\n"),
	}
	if got := f.seen(); !reflect.DeepEqual(got, want) {
		t.Errorf("second message:\n got %+v\nwant %+v", got, want)
	}
}

func TestLongContentArrivesWholeOrCut(t *testing.T) {
	raw := "References: " + strings.Repeat("<a@example.net>\r\n ", 4000) + "<z@example.net>\r\n\r\n" +
		strings.Repeat("0123456789\r\n", 30_000)
	var limit atomic.Int64
	ln, err := Listen("inet:127.0.0.1:0", 0, "")
	must(t, err)
	f := startOn(t, ln, clean, func() Limits { return Limits{MaxBytes: int(limit.Load())} })
	c := f.dial()
	for _, size := range []int{len(raw), len(raw) - 1, 100_000, ownBytes, 5, len(raw) + 1} {
		limit.Store(int64(size))
		send(t, c, envelope(), raw)
		got := f.seen()
		if string(got.Raw) != raw[:min(size, len(raw))] || got.Cut != (size < len(raw)) {
			t.Errorf("MaxBytes %d: got %d of %d bytes, cut %v", size, len(got.Raw), len(raw), got.Cut)
		}
	}
}

func TestResultReachesTheMTA(t *testing.T) {
	tests := map[string]struct {
		result Result
		want   mta.Reply
	}{
		"nothing": {Result{}, mta.Reply{Action: "deliver"}},
		"headers, less those with a bad name": {
			Result{Headers: []Header{{"X-A", "1", "hi"}, {"X B", "2", ""}, {"", "3", ""}}},
			mta.Reply{Action: "deliver", Added: []mta.Field{{Name: "X-A", Value: `1 "hi"`}}},
		},
		"recipients dropped as they were spelled": {
			Result{Drop: []int{-1, 1, 2}},
			mta.Reply{Action: "deliver", Dropped: []string{`"trap"@example.org.`}},
		},
		"quarantine": {Result{Action: Quarantine, Reason: "spam"}, mta.Reply{Action: "quarantine", Reason: "spam"}},
		"reject": {
			Result{Action: Reject, Reason: "100%\r\n250 spam"},
			mta.Reply{Action: "reject", Reason: "550 5.7.1 100%  250 spam"},
		},
		"discard": {Result{Action: Discard}, mta.Reply{Action: "discard"}},
	}
	for name, tt := range tests {
		t.Run(name, func(t *testing.T) {
			c := start(t, fixed(tt.result), Limits{}).dial()
			env := envelope()
			env.Recipients = append(env.Recipients, `"trap"@example.org.`)
			for range 2 {
				if got := send(t, c, env, hello); !reflect.DeepEqual(got, tt.want) {
					t.Errorf("got %+v, want %+v", got, tt.want)
				}
			}
		})
	}
}

func TestForgedHeadersGoOnEveryPath(t *testing.T) {
	const forged = "Subject: a subject\nX-Sought-Flag: YES\nx-SOUGHT-flag: NO\nX-Sought: 1\nX-Soughtful: 2\nX-Sough: 3\n\nbody\n"
	tests := map[string]struct {
		handler Handler
		limits  Limits
	}{
		"delivered":   {handler: clean},
		"untouched":   {handler: fixed(Result{})},
		"quarantined": {handler: fixed(Result{Action: Quarantine})},
		"cut":         {handler: clean, limits: Limits{MaxBytes: 4}},
		"skipped":     {handler: func(context.Context, *Message) (Result, error) { panic("oops") }},
	}
	for name, tt := range tests {
		t.Run(name, func(t *testing.T) {
			got := send(t, start(t, tt.handler, tt.limits).dial(), envelope(), forged).Removed
			slices.Sort(got)
			if want := []string{"x-sought", "x-sought-flag", "x-sought-flag", "x-soughtful"}; !slices.Equal(got, want) {
				t.Errorf("removed %q, want %q", got, want)
			}
		})
	}
}

func TestForgedHeadersGoLastFirstAndBeforeOursAreAdded(t *testing.T) {
	p := start(t, clean, Limits{}).negotiated()
	p.send("M<>\x00", "LX-Sought-Status\x00a\x00", "LX-SOUGHT-STATUS\x00b\x00", "E")
	want := []string{
		"m\x00\x00\x00\x02x-sought-status\x00\x00",
		"m\x00\x00\x00\x01x-sought-status\x00\x00",
		"hX-Sought-Status\x00 clean\x00",
		"a",
	}
	if got := p.readUntil('a'); !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestAHundredThousandHeaders(t *testing.T) {
	var raw strings.Builder
	for i := range 50_000 {
		fmt.Fprintf(&raw, "X-Filler: %d\nX-Sought-%d: YES\n", i, i)
	}
	reply := send(t, start(t, clean, Limits{MaxBytes: 1000}).dial(), envelope(), raw.String())
	if len(reply.Removed) != 50_000 || reply.Header("X-Sought-Status") != "clean" {
		t.Errorf("removed %d headers and added %q", len(reply.Removed), reply.Added)
	}
}

func TestFailureDeliversAsSkipped(t *testing.T) {
	failures := map[string]func(release <-chan struct{}) error{
		"error":   func(<-chan struct{}) error { return errors.New("disk on fire") },
		"panic":   func(<-chan struct{}) error { panic("oops") },
		"timeout": func(release <-chan struct{}) error { <-release; return nil },
	}
	for reason, fail := range failures {
		t.Run(reason, func(t *testing.T) {
			release := make(chan struct{})
			defer close(release)
			var timeout atomic.Int64
			if reason == "timeout" {
				timeout.Store(int64(20 * time.Millisecond))
			}
			ln, err := Listen("inet:127.0.0.1:0", 0, "")
			must(t, err)
			f := startOn(t, ln, func(ctx context.Context, m *Message) (Result, error) {
				if m.QueueID == "BAD" {
					return Result{Action: Discard}, fail(release)
				}
				return clean(ctx, m)
			}, func() Limits { return Limits{MessageTimeout: time.Duration(timeout.Load())} })

			c, bad := f.dial(), envelope()
			bad.QueueID = "BAD"
			reply := send(t, c, bad, hello)
			if reply.Action != "deliver" || reply.Header("X-Sought-Status") != "skipped, reason="+reason {
				t.Errorf("got %+v", reply)
			}
			if log := f.log(); strings.Count(log, "\n") != 1 || !slices.Equal(f.skipped, []string{reason}) {
				t.Errorf("counted %q and logged %q, want one of each", f.skipped, log)
			}
			wantContains(t, f.log(), "queue_id=BAD", "reason="+reason)
			wantContains(t, f.lastSkipped, "BAD "+reason)

			bad.Login = "ann"
			if reply := send(t, c, bad, hello); reply.Action != "deliver" || len(reply.Added) > 0 {
				t.Errorf("outbound mail got %+v", reply)
			}
			timeout.Store(0)
			if got := send(t, c, envelope(), hello).Header("X-Sought-Status"); got != "clean" {
				t.Errorf("the next message is %q", got)
			}
		})
	}
}

func TestLateHandlerKeepsItsContent(t *testing.T) {
	release, late := make(chan struct{}), make(chan string)
	c := start(t, func(_ context.Context, m *Message) (Result, error) {
		if m.QueueID == "Q1" {
			<-release
			late <- string(m.Raw)
		}
		return Result{Action: Discard}, nil
	}, Limits{MessageTimeout: 20 * time.Millisecond}).dial()
	send(t, c, envelope(), hello)
	send(t, c, mta.Envelope{}, "Subject: another message altogether\n")
	close(release)
	if got := <-late; got != hello {
		t.Errorf("content became %q", got)
	}
}

func TestOneOverrunLeavesOtherCallsAlone(t *testing.T) {
	var timeout atomic.Int64
	timeout.Store(int64(patience))
	entered, cancelled := make(chan struct{}), make(chan struct{})
	ln, err := Listen("inet:127.0.0.1:0", 0, "")
	must(t, err)
	f := startOn(t, ln, func(ctx context.Context, m *Message) (Result, error) {
		if m.QueueID == "Q1" {
			<-ctx.Done()
			close(cancelled)
			return Result{}, ctx.Err()
		}
		close(entered)
		<-cancelled
		return Result{Action: Discard}, ctx.Err()
	}, func() Limits { return Limits{MessageTimeout: time.Duration(timeout.Load())} })

	slow := f.negotiated()
	slow.send("M<>\x00", "E")
	<-entered
	timeout.Store(int64(10 * time.Millisecond))
	if got := send(t, f.dial(), envelope(), hello).Header("X-Sought-Status"); got != "skipped, reason=timeout" {
		t.Errorf("the late message is %q", got)
	}
	slow.readUntil('d')
}

func TestVerdictsOnTheDeadlineStayWithTheirMessages(t *testing.T) {
	const timeout = time.Millisecond
	c := start(t, func(_ context.Context, m *Message) (Result, error) {
		time.Sleep(timeout - time.Duration(len(m.Raw))*time.Microsecond)
		return Result{Headers: []Header{{Name: "X-Sought-Status", Value: m.QueueID}}}, nil
	}, Limits{MessageTimeout: timeout}).dial()
	for i := range 300 {
		id := fmt.Sprint(i)
		reply := send(t, c, mta.Envelope{QueueID: id}, strings.Repeat("x", i))
		if got := reply.Header("X-Sought-Status"); len(reply.Added) != 1 || got != id && got != "skipped, reason=timeout" {
			t.Fatalf("message %s got %+v", id, reply)
		}
	}
}

func TestEveryMessageGetsItsOwnVerdict(t *testing.T) {
	f := start(t, func(_ context.Context, m *Message) (Result, error) {
		return Result{Headers: []Header{{Name: "X-Echo", Value: m.QueueID + " " + string(m.Raw)}}}, nil
	}, Limits{})
	var wg sync.WaitGroup
	for i := range 8 {
		c := f.dial()
		wg.Go(func() {
			for j := range 100 {
				id := fmt.Sprintf("%d.%d", i, j)
				reply, err := c.Send(mta.Envelope{QueueID: id}, []byte("\n"+id))
				if got := reply.Header("X-Echo"); err != nil || got != id+" "+id {
					t.Errorf("message %s got %q, %v", id, got, err)
					return
				}
			}
		})
	}
	wg.Wait()
}
