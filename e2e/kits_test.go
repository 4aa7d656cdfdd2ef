//go:build e2e

package e2e

import (
	"fmt"
	"regexp"
	"strings"
	"testing"

	h "github.com/sought-milter/sought-milter/e2e/harness"
)

// built returns spam of one build that has no Date and no Message-ID, so that the MTA adds them.
func built(n int) string {
	return fmt.Sprintf("X-Mailer: Blaster 7\nFrom: \"Offers\" <info@run%[1]d.example>\nX-Run: %[1]d\nTo: <someone@example.org>\nSubject: =?UTF-8?Q?Offer?=\n"+
		"Reply-To: info@run%[1]d.example\nMIME-Version: 1.0\nContent-Type: text/html; charset=UTF-8\nContent-Transfer-Encoding: quoted-printable\n\n"+
		"<html><center><a href=3D\"https://run%[1]d.example/t/%[1]d\">%[2]s</a></center></html>\n", n, h.Campaign(n).Pitch())
}

// wantOneKit checks that live mail and its delivered copies give a kit of the same name, which hashes all of its traits.
func wantOneKit(t *testing.T, live *h.Daemon, deliver func(n int, recipient string) string) {
	t.Helper()
	stored := trainedDaemon(t, h.DaemonOptions{})
	for n := range 3 {
		deliver(n, h.Trap)
		stored.Learn("spam", deliver(n, h.Alice))
	}
	kit := func(d *h.Daemon) string {
		d.Run("mine")
		return regexp.MustCompile(`\{"id":"KIT_.*`).FindString(d.Run("export", "--format", "json"))
	}
	if got, want := kit(stored), kit(live); got != want || !strings.Contains(want, `"mailer: Blaster"`) {
		t.Errorf("from the mailbox: %s\nlive: %s", got, want)
	}
}

func TestAMessageHasTheSameTraitsLiveAsBehindPostfix(t *testing.T) {
	t.Parallel()
	d := trainedDaemon(t, h.DaemonOptions{Config: h.TrapConfig})
	p := h.StartPostfix(t, d.Address, "always_add_missing_headers = yes")
	wantOneKit(t, d, func(n int, recipient string) string {
		if p.Send(h.Source(n), built(n), recipient); recipient == h.Trap {
			return ""
		}
		return p.Receive(recipient).Raw
	})
}

func TestAMessageHasTheSameTraitsLiveAsBehindSendmail(t *testing.T) {
	t.Parallel()
	d, s := startSendmail(t, "")
	wantOneKit(t, d, func(n int, recipient string) string {
		queued := s.Find(s.Dial(clientV4).Send(built(n), recipient))
		_, body, _ := strings.Cut(built(n), "\n\n")
		return "Return-Path: <" + h.Sender + ">\n" + queued.Raw + body // the queue file has a macro in place of the sender
	})
}
