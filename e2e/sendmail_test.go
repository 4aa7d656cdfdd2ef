//go:build e2e

package e2e

import (
	"slices"
	"strings"
	"testing"

	h "github.com/sought-milter/sought-milter/e2e/harness"
)

const (
	clientV4      = "192.0.2.25"
	clientV6      = "2001:db8:1::25"
	otherClientV6 = "2001:db8:2::25"
)

func startSendmail(t *testing.T, config string) (*h.Daemon, *h.Sendmail) {
	t.Helper()
	network := h.NewNetwork(t, clientV4, clientV6, otherClientV6)
	config = "[milter]\nlisten = '" + h.SendmailMilter + "'\n" + h.TrapConfig + config
	return trainedDaemon(t, h.DaemonOptions{Config: config, Network: network}), h.StartSendmail(t, network)
}

func TestSendmailKeepsMessagesOnAConnectionApart(t *testing.T) {
	t.Parallel()
	d, s := startSendmail(t, "")
	campaign := h.Campaign(1)
	s.Dial(clientV6).Send(campaign.Message(0), h.Trap)

	c := s.Dial(clientV4)
	for i := 1; i <= 3; i++ {
		m := s.Find(c.Send(forged+campaign.Message(i), h.Alice))
		wantVerdict(t, m.Delivered, "spam")
		d.AwaitLog(m.ID, clientV4)

		wantVerdict(t, s.Find(c.Send(newHam(i), h.Alice)).Delivered, "clean")

		c.Envelope(h.Trap)
		c.Command(250, "RSET")
		m = s.Find(c.Send(forged+newHam(i), h.Alice))
		wantVerdict(t, m.Delivered, "clean")
		if m.Get("X-Other") != "kept" {
			t.Errorf("another header was lost:\n%s", m.Raw)
		}
	}
	wantSamples(t, d, 1, h.EnoughHam)
}

func TestSendmailIPv6ClientsAreSources(t *testing.T) {
	t.Parallel()
	d, s := startSendmail(t, "")
	campaign := h.Campaign(1)
	c := s.Dial(clientV6)
	for i := range 2 {
		d.AwaitLog(s.Find(c.Send(campaign.Message(i), h.Trap)).ID, clientV6)
	}
	if d.Run("mine"); d.Status().Rules != 0 {
		t.Error("one network was enough for a rule")
	}
	s.Dial(otherClientV6).Send(campaign.Message(2), h.Trap)
	if d.Run("mine"); d.Status().Rules == 0 {
		t.Error("two networks gave no rule")
	}
}

func TestSendmailDropsTrapsAndQuarantines(t *testing.T) {
	t.Parallel()
	_, s := startSendmail(t, "discard = true\n[verdict]\naction = 'quarantine'")
	c := s.Dial(clientV4)
	m := s.Find(c.Send(h.Campaign(1).Message(0), h.Trap, h.Alice))
	if !slices.Equal(m.Recipients, []string{h.Alice}) || m.Quarantine != "" {
		t.Errorf("mixed mail goes to %q, quarantine %q", m.Recipients, m.Quarantine)
	}

	c.Send(h.Campaign(2).Message(0), h.Trap)
	m = s.Find(s.Dial(clientV6).Send(forged+h.Campaign(2).Message(1), h.Alice))
	wantVerdict(t, m.Delivered, "spam")
	if m.Quarantine == "" {
		t.Error("spam was not quarantined")
	}
}

func TestSendmailRejectsSpamAndDeliversWhileTheDaemonIsDown(t *testing.T) {
	t.Parallel()
	d, s := startSendmail(t, "[verdict]\naction = 'reject'")
	campaign := h.Campaign(1)
	s.Dial(clientV6).Send(campaign.Message(0), h.Trap)

	c := s.Dial(clientV4)
	c.Envelope(h.Alice)
	if code, text := c.Data(campaign.Message(1)); code != 550 || !strings.HasPrefix(text, "5.7.1 ") {
		t.Errorf("spam got %d %s", code, text)
	}
	wantVerdict(t, s.Find(c.Send(newHam(0), h.Alice)).Delivered, "clean")

	d.Kill()
	for _, c := range []*h.SMTP{c, s.Dial(clientV4)} {
		if m := s.Find(c.Send(campaign.Message(2), h.Alice)); m.Verdict() != "" {
			t.Errorf("a dead daemon gave a verdict:\n%s", m.Raw)
		}
	}
}
