//go:build e2e

package e2e

import (
	"context"
	"fmt"
	"io"
	"net/http"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"golang.org/x/sync/errgroup"

	h "github.com/sought-milter/sought-milter/e2e/harness"
	"github.com/sought-milter/sought-milter/internal/daemon/admin"
	"github.com/sought-milter/sought-milter/internal/daemon/service"
	"github.com/sought-milter/sought-milter/internal/mail/mta"
)

// A soak sends campaign after campaign through windows so small that every
// sample, rule and verdict is soon replaced.
type soak struct {
	daemon              *h.Daemon
	admin               *admin.Client
	campaigns, messages atomic.Uint64
}

// A gauge is the daemon's use of resources at one moment.
type gauge struct{ memory, goroutines, files, store float64 }

const (
	soakWindow  = 500
	soakSenders = 4
)

func TestFaultASoakLeavesTheDaemonFlat(t *testing.T) {
	t.Parallel()
	web := h.FreeAddress(t)
	d := trainedDaemon(t, h.DaemonOptions{Args: []string{"--web", web}, Config: h.TrapConfig + fmt.Sprintf(`
[samples]
max_spam = %d
max_ham = %[1]d
[mining]
every = "1s"
[verdict]
history = %[1]d`, soakWindow)})
	s := &soak{daemon: d, admin: adminOf(t, d)}
	ctx, stop := context.WithCancel(t.Context())
	senders, ctx := errgroup.WithContext(ctx)
	finish := func() error { stop(); return senders.Wait() }
	defer func() { _ = finish() }()
	for range soakSenders {
		senders.Go(func() (err error) {
			for err == nil && ctx.Err() == nil {
				err = s.campaign(t.Context())
			}
			return err
		})
	}

	for n := range uint64(soakWindow + 1) { // one by one, so that a slow disk is no failure
		d.Await("the windows to fill", func() bool { return s.campaigns.Load() > n || ctx.Err() != nil })
	}
	s.awaitSettledStore(t, web)
	length, gauges := quickOrLong(12*time.Second, 10*time.Minute), make([]gauge, 120)
	for i := 0; i < len(gauges) && ctx.Err() == nil; i++ {
		time.Sleep(length / time.Duration(len(gauges)))
		gauges[i] = s.measure(t, web)
	}
	h.Must(t, finish())

	d.Run("mine")
	if got := d.Status(); got.Spam != soakWindow || got.Ham != soakWindow || got.Rules == 0 {
		t.Errorf("want %d samples of each label, and rules; got %+v", soakWindow, got)
	}
	t.Logf("%d messages in %v, %d mining runs", s.messages.Load(), length, strings.Count(d.Log(), "msg=mined"))
	// The slack covers the collector's swings and the connections of the moment.
	wantFlat(t, "MB of memory", gauges, 20, func(g gauge) float64 { return g.memory })
	wantFlat(t, "goroutines", gauges, 4*soakSenders, func(g gauge) float64 { return g.goroutines })
	wantFlat(t, "open files", gauges, 2*soakSenders, func(g gauge) float64 { return g.files })
	wantFlat(t, "MB of store", gauges, 5, func(g gauge) float64 { return g.store })
}

// campaign sends a new text on a new connection: clean at first, then spam once
// the traps have had it, with ham before and after.
func (s *soak) campaign(ctx context.Context) error {
	n := s.campaigns.Add(1)
	spam, ham := 2*n, 2*n+1
	conn, err := mta.Dial(s.daemon.Address)
	if err != nil {
		return err
	}
	defer conn.Close()
	for i, step := range []struct {
		seed               uint64
		recipient, verdict string
	}{
		{spam, h.Trap, "clean"}, {ham, h.Alice, "clean"}, {spam, h.Trap, "spam"}, {spam, h.Alice, "spam"}, {ham, h.Bob, "clean"},
	} {
		reply, err := conn.Send(envelopeTo(step.recipient, int(n)+i), []byte(novelMail(step.seed, i)))
		if err != nil {
			return err
		}
		s.messages.Add(1)
		status, match := reply.Header("X-Sought-Status"), reply.Header("X-Sought-Match")
		_, quote, _ := strings.Cut(match, `"`)
		quotesItself := len(quote) > 13 && strings.Contains(strings.ReplaceAll(novelText(step.seed, 3)+" "+novelText(step.seed, 80), "\n", " "), quote[:13])
		if h.Verdict(status) != step.verdict || quotesItself != (step.verdict == "spam") || reply.Action != "deliver" {
			return fmt.Errorf("message %d of campaign %d: want %s, got %+v", i, n, step.verdict, reply)
		}
		if i == 0 {
			s.awaitSample(ctx, spam)
		}
	}
	_, err = admin.Learn.Call(ctx, s.admin, lessonOf(service.Ham, novelMail(ham, 0)))
	return err
}

// awaitSample allows for a slow disk, which the milter does not wait for.
func (s *soak) awaitSample(ctx context.Context, seed uint64) {
	for start := time.Now(); time.Since(start) < h.Patience; time.Sleep(10 * time.Millisecond) {
		verdicts, err := admin.Scan.Call(ctx, s.admin, lessonOf(service.Spam, novelMail(seed, 0)).Messages)
		if err != nil || verdicts[0].Label.Tagged() {
			return
		}
	}
}

// awaitSettledStore waits until the file has kept its size over several saves of the history. Even
// with the windows full, it first grows by the room that replacing large values takes. A file
// that never settles is measured all the same.
func (s *soak) awaitSettledStore(t *testing.T, web string) {
	const steady, longest = 7 * time.Second, 40 * time.Second
	size, since := 0.0, time.Now()
	for start := since; time.Since(since) < steady && time.Since(start) < longest; time.Sleep(200 * time.Millisecond) {
		if now := s.measure(t, web).store; now != size {
			size, since = now, time.Now()
		}
	}
}

func (s *soak) measure(t *testing.T, web string) gauge {
	response, err := http.Get("http://" + web + "/metrics")
	h.Must(t, err)
	defer response.Body.Close()
	page, err := io.ReadAll(response.Body)
	h.Must(t, err)
	line := regexp.MustCompile(`(?m)^go_goroutines (\d+)$`).FindSubmatch(page)
	if line == nil {
		t.Fatalf("no go_goroutines in /metrics:\n%s", page)
	}
	goroutines, err := strconv.Atoi(string(line[1]))
	h.Must(t, err)
	status, err := admin.Status.Call(t.Context(), s.admin, admin.None{})
	h.Must(t, err)
	pid := s.daemon.PID()
	return gauge{megabytes(pid, "VmRSS"), float64(goroutines), float64(openFiles(t, pid)), float64(status.StoreBytes) / 1e6}
}

// wantFlat compares the medians of the first and the last quarter of the run.
func wantFlat(t *testing.T, what string, gauges []gauge, slack float64, value func(gauge) float64) {
	t.Helper()
	var medians []float64
	for quarter := range slices.Chunk(gauges, len(gauges)/4) {
		var values []float64
		for _, g := range quarter {
			values = append(values, value(g))
		}
		slices.Sort(values)
		medians = append(medians, values[len(values)/2])
	}
	t.Logf("%s, by quarter: %.1f", what, medians)
	if medians[3] > medians[0]+slack {
		t.Errorf("%s grew by more than %v", what, slack)
	}
}
