//go:build e2e

package e2e

import (
	"fmt"
	"log/slog"
	"math/rand/v2"
	"os"
	"strconv"
	"strings"
	"testing"

	"github.com/sought-milter/sought-milter/config"
	h "github.com/sought-milter/sought-milter/e2e/harness"
	"github.com/sought-milter/sought-milter/internal/daemon/admin"
	"github.com/sought-milter/sought-milter/internal/daemon/service"
	"github.com/sought-milter/sought-milter/internal/mail/mailbox"
	"github.com/sought-milter/sought-milter/internal/mail/mta"
)

// This file has what the fault tests share. Their long forms are run by:
//
//	SOUGHT_E2E_LONG=1 e2e/run -v -run Fault

func quickOrLong[T any](quick, long T) T {
	if os.Getenv("SOUGHT_E2E_LONG") != "" {
		return long
	}
	return quick
}

// memoryLimit is what no fault may drive a process beyond, in MB.
const memoryLimit = 300

// novelText returns words that no other seed's text has, so that any number of
// messages can be learned without one bearing on another.
func novelText(seed uint64, words int) string {
	const consonants, vowels = "bdfgklmnprstvz", "aeiou"
	rng := rand.New(rand.NewPCG(7, seed))
	var text strings.Builder
	for i := range words {
		for range 3 {
			text.WriteByte(consonants[rng.IntN(len(consonants))])
			text.WriteByte(vowels[rng.IntN(len(vowels))])
		}
		text.WriteByte(" \n"[i%8/7])
	}
	return strings.TrimSpace(text.String())
}

// novelMail returns the n-th message to carry a seed's text.
func novelMail(seed uint64, n int) string {
	return fmt.Sprintf("From: writer@host%d-%d.example\nSubject: %s\nMessage-ID: <%[1]d.%[2]d@example.net>\n\n%[4]s\n",
		seed, n, novelText(seed, 3), novelText(seed, 80))
}

func novelMails(first uint64, count int) []string {
	messages := make([]string, count)
	for i := range messages {
		messages[i] = novelMail(first+uint64(i), 0)
	}
	return messages
}

const mboxSeparator = "From x Thu Jan  1 00:00:00 2026\n"

func mboxOf(messages []string) string {
	return mboxSeparator + strings.Join(messages, "\n"+mboxSeparator)
}

func lessonOf(label service.Label, messages ...string) service.Lesson {
	lesson := service.Lesson{Label: label, Origin: "import"}
	for _, m := range messages {
		lesson.Messages = append(lesson.Messages, mailbox.Message{Raw: []byte(m)})
	}
	return lesson
}

// adminOf connects to a running daemon as its commands do, at less cost a call.
func adminOf(t *testing.T, d *h.Daemon) *admin.Client {
	t.Helper()
	client, err := admin.Connect(t.Context(), d.State, config.Default(), slog.New(slog.DiscardHandler))
	h.Must(t, err)
	t.Cleanup(func() { _ = client.Close() })
	if !client.Daemon() {
		t.Fatal("the daemon is not on its socket")
	}
	return client
}

func envelopeTo(recipient string, source int) mta.Envelope {
	return mta.Envelope{Client: h.Source(source), Sender: h.Sender, Recipients: []string{recipient}}
}

// wantJudged checks that the daemon gives a message this verdict and lets it through.
func wantJudged(t *testing.T, d *h.Daemon, message, recipient, verdict string) {
	t.Helper()
	reply := d.Send(h.Source(0), message, recipient)
	if status := reply.Header("X-Sought-Status"); h.Verdict(status) != verdict || reply.Action != "deliver" {
		t.Fatalf("got %s with %q, want it delivered as %s", reply.Action, status, verdict)
	}
}

// wantFailure checks that a command failed in good order, and said all of parts.
func wantFailure(t *testing.T, out h.Output, parts ...string) {
	t.Helper()
	if out.Status != 1 || strings.Contains(out.Stderr, "goroutine ") {
		t.Fatalf("want status 1 and no panic, got %+v", out)
	}
	for _, part := range parts {
		if !strings.Contains(out.Stderr, part) {
			t.Errorf("the error lacks %q: %s", part, out.Stderr)
		}
	}
}

// megabytes returns a figure such as VmHWM of a process, or 0 once it has ended.
func megabytes(pid int, field string) float64 {
	status, _ := os.ReadFile(fmt.Sprintf("/proc/%d/status", pid))
	_, rest, _ := strings.Cut(string(status), "\n"+field+":")
	number, _, _ := strings.Cut(rest, "kB")
	kib, _ := strconv.ParseFloat(strings.TrimSpace(number), 64)
	return kib * 1024 / 1e6
}

func openFiles(t *testing.T, pid int) int {
	t.Helper()
	entries, err := os.ReadDir(fmt.Sprintf("/proc/%d/fd", pid))
	h.Must(t, err)
	return len(entries)
}
