//go:build e2e

package e2e

import (
	"strings"
	"testing"

	h "github.com/sought-milter/sought-milter/e2e/harness"
)

func TestPostfixTagsWhatATrapCaught(t *testing.T) {
	t.Parallel()
	d := trainedDaemon(t, h.DaemonOptions{Config: h.TrapConfig})
	p := h.StartPostfix(t, d.Address)
	campaign := h.Campaign(1)

	p.Send(h.Source(0), campaign.Message(0), h.Alice)
	wantVerdict(t, p.Receive(h.Alice), "clean")

	for i := 1; i <= 3; i++ {
		id := p.Send(h.Source(i), campaign.Message(i), h.Trap)
		wantSamples(t, d, i, h.EnoughHam)
		d.AwaitLog(id, h.Source(i))
		p.AwaitLog(id, "status=sent (spamtrap)")
	}

	check := func(i int) {
		t.Helper()
		p.Send(h.Source(i), campaign.Message(i), h.Alice)
		m := p.Receive(h.Alice)
		wantVerdict(t, m, "spam")
		_, quote, _ := strings.Cut(m.Get("X-Sought-Match"), `"`)
		text := strings.Join(strings.Fields(m.Get("Subject")+" "+campaign.Pitch()), " ")
		if len(quote) < 30 || !strings.Contains(text, quote[:30]) {
			t.Errorf("the match does not quote the message:\n%s", m.Raw)
		}
		p.Send(h.Source(i), newHam(i), h.Alice)
		wantVerdict(t, p.Receive(h.Alice), "clean")
	}
	check(4)
	d.Run("mine")
	check(5)
	d.Restart()
	check(6)
	if d.Status().Rules == 0 {
		t.Error("no rule outlived the restart")
	}
}

func TestPostfixKnowsATrapInAnySpelling(t *testing.T) {
	t.Parallel()
	d := h.StartDaemon(t, h.DaemonOptions{Config: h.TrapConfig})
	p := h.StartPostfix(t, d.Address)
	for i, trap := range []string{
		"TRAP@Example.ORG", "trap+list@example.org", `"trap"@example.org`, "trap@example.org.", "@relay.example:trap@example.org",
	} {
		p.Send(h.Source(i), h.Campaign(i).Message(0), trap)
		if d.Status().Spam != i+1 {
			t.Fatalf("mail to %s was not learned", trap)
		}
	}
}

func TestPostfixRemovesForgedHeadersAndNothingElse(t *testing.T) {
	t.Parallel()
	d := h.StartDaemon(t, h.DaemonOptions{})
	p := h.StartPostfix(t, d.Address)
	header, body, _ := strings.Cut(newHam(0), "\n\n")

	p.Send(h.Source(0), forged+newHam(0), h.Alice)
	m := p.Receive(h.Alice)
	wantVerdict(t, m, "clean")
	if !strings.Contains(m.Raw, "X-Other: kept\n"+header+"\nX-Sought-Status: ") || !strings.HasSuffix(m.Raw, "\n\n"+body) {
		t.Errorf("the message changed:\n%s", m.Raw)
	}

	p.Send(h.Source(0), strings.Repeat(forged, 50)+newHam(0), h.Alice)
	wantVerdict(t, p.Receive(h.Alice), "clean")

	outbound := p.Dial(h.Source(0), "LOGIN=bob")
	outbound.Send(forged+newHam(0), h.Alice)
	if m := p.Receive(h.Alice); strings.Contains(strings.ToLower(m.Raw), "x-sought") {
		t.Errorf("a logged-in client's mail has our headers:\n%s", m.Raw)
	}
}

func TestPostfixKeepsMessagesOnAConnectionApart(t *testing.T) {
	t.Parallel()
	d := trainedDaemon(t, h.DaemonOptions{Config: h.TrapConfig})
	p := h.StartPostfix(t, d.Address)
	campaign := h.Campaign(1)
	p.Send(h.Source(0), campaign.Message(0), h.Trap)

	c := p.Dial(h.Source(1))
	for i := 1; i <= 3; i++ {
		c.Envelope(h.Trap)
		c.Command(250, "RSET")
		c.Send(newHam(i), h.Alice)
		wantVerdict(t, p.Receive(h.Alice), "clean")

		c.Envelope(h.Alice)
		c.Command(550, "RCPT TO:<no-such-user@example.org>")
		c.Data(forged + campaign.Message(i))
		wantVerdict(t, p.Receive(h.Alice), "spam")
	}
	wantSamples(t, d, 1, h.EnoughHam)
}

func TestPostfixDeliversWhileTheDaemonIsDown(t *testing.T) {
	t.Parallel()
	d := h.StartDaemon(t, h.DaemonOptions{})
	p := h.StartPostfix(t, d.Address)

	c := p.Dial(h.Source(0))
	c.Envelope(h.Alice)
	d.Kill()
	c.Data(newHam(0))
	if m := p.Receive(h.Alice); m.Verdict() != "" {
		t.Errorf("a dead daemon gave a verdict:\n%s", m.Raw)
	}

	// As docs/postfix.md warns, nothing removes forged headers now.
	p.Send(h.Source(0), forged+newHam(1), h.Alice)
	if m := p.Receive(h.Alice); !strings.Contains(m.Raw, "FORGED") {
		t.Errorf("the forged headers are gone:\n%s", m.Raw)
	}

	d.Start()
	p.Send(h.Source(0), forged+newHam(2), h.Alice)
	wantVerdict(t, p.Receive(h.Alice), "clean")
}

func TestPostfixDeliversMixedMailToRealRecipients(t *testing.T) {
	t.Parallel()
	// The trap is Bob, whose mailbox shows what Postfix was told to deliver.
	for discard, toTrap := range map[string]int{"false": 2, "true": 0} {
		t.Run("discard="+discard, func(t *testing.T) {
			t.Parallel()
			d := trainedDaemon(t, h.DaemonOptions{Config: "[traps]\naddresses = ['" + h.Bob + "']\ndiscard = " + discard})
			p := h.StartPostfix(t, d.Address)

			p.Send(h.Source(0), h.Campaign(1).Message(0), `"Bob"@example.org`, h.Alice)
			m := p.Receive(h.Alice)
			wantVerdict(t, m, "clean")
			if raw := strings.ToLower(m.Raw); strings.Contains(raw, "bob") || strings.Contains(raw, "trap") {
				t.Errorf("the message gives the trap away:\n%s", m.Raw)
			}
			// It could have been a reply to all, so it cannot convict alone.
			p.Send(h.Source(1), h.Campaign(1).Message(1), h.Alice)
			if m := p.Receive(h.Alice); m.Verdict() == "spam" {
				t.Errorf("mixed mail was the only witness:\n%s", m.Raw)
			}

			p.Send(h.Source(2), h.Campaign(2).Message(0), h.Bob)
			p.Send(h.Source(3), h.Campaign(2).Message(1), h.Alice)
			wantVerdict(t, p.Receive(h.Alice), "spam")
			if got := p.Unread(h.Bob); got != toTrap {
				t.Errorf("the trap's mailbox has %d messages, want %d", got, toTrap)
			}
		})
	}
}

func TestPostfixQuarantinesSpam(t *testing.T) {
	t.Parallel()
	d := trainedDaemon(t, h.DaemonOptions{Config: h.TrapConfig + "[verdict]\naction = 'quarantine'"})
	p := h.StartPostfix(t, d.Address)
	p.Send(h.Source(0), h.Campaign(1).Message(0), h.Trap)

	p.Send(h.Source(1), forged+h.Campaign(1).Message(1), h.Alice)
	if unread, held := p.Unread(h.Alice), p.Queued("hold"); unread != 0 || held != 1 {
		t.Fatalf("%d delivered and %d held, want 0 and 1", unread, held)
	}
	p.Send(h.Source(1), newHam(0), h.Alice)
	wantVerdict(t, p.Receive(h.Alice), "clean")

	p.Release()
	wantVerdict(t, p.Receive(h.Alice), "spam")
}

func TestPostfixRejectsSpamButNotForPostmasterOrLocalMail(t *testing.T) {
	t.Parallel()
	d := trainedDaemon(t, h.DaemonOptions{Config: h.TrapConfig + "[verdict]\naction = 'reject'"})
	p := h.StartPostfix(t, d.Address, "virtual_alias_maps = inline:{ postmaster@example.org="+h.Bob+", "+h.Trap+"=trap@spamtrap.invalid }")
	campaign := h.Campaign(1)
	p.Send(h.Source(0), campaign.Message(0), h.Trap)

	c := p.Dial(h.Source(1))
	c.Envelope(h.Alice)
	if code, text := c.Data(campaign.Message(1)); code != 550 || !strings.HasPrefix(text, "5.7.1 ") {
		t.Errorf("spam got %d %s", code, text)
	}
	c.Send(newHam(0), h.Alice)
	wantVerdict(t, p.Receive(h.Alice), "clean")

	c.Send(forged+campaign.Message(2), "postmaster@example.org")
	wantVerdict(t, p.Receive(h.Bob), "spam")

	p.Submit(forged+campaign.Message(3), h.Alice)
	wantVerdict(t, p.Receive(h.Alice), "spam")
}
