//go:build e2e

package e2e

import (
	"fmt"
	"net"
	"regexp"
	"strings"
	"testing"

	"github.com/emersion/go-msgauth/dkim"

	h "github.com/sought-milter/sought-milter/e2e/harness"
	"github.com/sought-milter/sought-milter/internal/mail/auth/authtest"
)

const shop = "shop.example"

// fromShop gives a message the shop's From, and white space that only exact
// passing on leaves as a simple signature covers it.
func fromShop(message string) string {
	_, rest, _ := strings.Cut(message, "\n")
	return "From:  Shop\n\t<news@" + shop + ">\nX-Tight:no space\n" + rest
}

func startZone(t *testing.T, network *h.Network) *authtest.Zone {
	t.Helper()
	var conn net.PacketConn
	h.Must(t, network.Do(func() (err error) {
		conn, err = net.ListenPacket("udp", "127.0.0.1:0")
		return err
	}))
	return authtest.Serve(t, conn)
}

func verifyingConfig(z *authtest.Zone) string {
	return fmt.Sprintf("[senders]\nverify_dkim = true\nresolver = '%s'\ntimeout = '10s'\n", z.Address)
}

// poison makes the shop known, then sends the text of its next newsletter to a
// trap. It returns copies of that newsletter, as yet unsigned.
func poison(d *h.Daemon) (newsletter func() string) {
	for i := range 3 {
		d.Learn("ham", "DKIM-Signature: v=1; d="+shop+"\n"+fromShop(newHam(i)))
	}
	campaign, copies := h.Campaign(1), 0
	for ; copies < 4; copies++ {
		d.Send(h.Source(copies), campaign.Message(copies), h.Trap)
	}
	d.Run("mine")
	return func() string {
		copies++
		return fromShop(campaign.Message(copies))
	}
}

// wantStanding checks the sender's standing in the log, and whether m is spam.
func wantStanding(t *testing.T, d *h.Daemon, name string, m h.Delivered, standing string) {
	t.Helper()
	line := d.AwaitLog(regexp.MustCompile(`ref=\w+`).FindString(m.Get("X-Sought-Status")))
	if !strings.Contains(line, " sender="+standing) || standing != "signed" && (m.Verdict() == "spam") == (standing == "known") {
		t.Errorf("%s: want a %s sender:\n%s", name, standing, line)
	}
}

// testVerifying sends the shop's newsletter, genuine and forged, through deliver.
func testVerifying(t *testing.T, d *h.Daemon, z *authtest.Zone, deliver func(message string) h.Delivered) {
	newsletter := poison(d)
	sign := func(selector string, form dkim.Canonicalization) string {
		return z.Sign(newsletter(), shop, selector, form)
	}

	deliver(z.Sign(fromShop(newHam(9)), shop, authtest.Good, dkim.CanonicalizationRelaxed))
	if z.Queries.Load() > 0 {
		t.Error("a key was looked up for mail that is clean whoever sent it")
	}
	for _, form := range []dkim.Canonicalization{dkim.CanonicalizationSimple, dkim.CanonicalizationRelaxed} {
		wantStanding(t, d, string(form), deliver(sign(authtest.Good, form)), "known")
	}
	wantStanding(t, d, "tampered", deliver(sign(authtest.Good, dkim.CanonicalizationRelaxed)+"Pay here.\n"), "unproven")
	wantStanding(t, d, "unsigned", deliver(newsletter()), "unproven")
	if n := z.Queries.Load(); n != 1 {
		t.Errorf("%d lookups of one key", n)
	}
	wantStanding(t, d, "no key", deliver(sign(authtest.Missing, dkim.CanonicalizationRelaxed)), "unproven")
	wantStanding(t, d, "DNS fails", deliver(sign(authtest.Failing, dkim.CanonicalizationRelaxed)), "signed")
}

func throughPostfix(p *h.Postfix) func(message string) h.Delivered {
	return func(message string) h.Delivered {
		p.Send(h.Source(100), message, h.Alice)
		return p.Receive(h.Alice)
	}
}

func TestPostfixSparesAKnownSenderButNotAForger(t *testing.T) {
	t.Parallel()
	z := startZone(t, nil)
	d := trainedDaemon(t, h.DaemonOptions{Config: h.TrapConfig + verifyingConfig(z)})
	testVerifying(t, d, z, throughPostfix(h.StartPostfix(t, d.Address)))
}

func TestSendmailSparesAKnownSenderButNotAForger(t *testing.T) {
	t.Parallel()
	network := h.NewNetwork(t, clientV4)
	z := startZone(t, network)
	d := trainedDaemon(t, h.DaemonOptions{Network: network, Config: "[milter]\nlisten = '" + h.SendmailMilter + "'\n" + h.TrapConfig + verifyingConfig(z)})
	s := h.StartSendmail(t, network)
	c := s.Dial(clientV4)
	testVerifying(t, d, z, func(message string) h.Delivered { return s.Find(c.Send(message, h.Alice)).Delivered })
}

func TestPostfixMailCausesNoLookupByDefault(t *testing.T) {
	t.Parallel()
	z := startZone(t, nil)
	d := trainedDaemon(t, h.DaemonOptions{Config: h.TrapConfig + "[senders]\nresolver = '" + z.Address + "'\n"})
	p, newsletter := h.StartPostfix(t, d.Address), poison(d)
	signed := z.Sign(newsletter(), shop, authtest.Good, dkim.CanonicalizationRelaxed)
	wantStanding(t, d, "unchecked", throughPostfix(p)(signed), "signed")
	d.AwaitLog(p.Send(h.Source(9), signed, h.Trap))
	if n := z.Queries.Load(); n > 0 {
		t.Errorf("%d lookups", n)
	}
}

func TestPostfixBelievesOpenDKIMButNotForgedResults(t *testing.T) {
	t.Parallel()
	const results = "Authentication-Results: " + h.Hostname + "; "
	d := trainedDaemon(t, h.DaemonOptions{Config: h.TrapConfig + "trusted_auth_hosts = ['" + h.Hostname + "']\n"})
	openDKIM, newsletter := h.StartOpenDKIM(t, shop), poison(d)
	signer := h.StartPostfix(t, openDKIM)
	genuine := func() string {
		signer.Send("127.0.0.1", newsletter(), h.Bob)
		return signer.Receive(h.Bob).Raw
	}

	deliver := throughPostfix(h.StartPostfix(t, openDKIM+", "+d.Address))
	wantStanding(t, d, "genuine", deliver(genuine()), "known")
	wantStanding(t, d, "tampered", deliver(genuine()+"Pay here.\n"), "unproven")
	for _, claim := range []string{"dmarc=pass header.from=", "spf=pass smtp.mailfrom=a@", "dkim=pass header.d="} {
		wantStanding(t, d, claim, deliver(results+claim+shop+"\n"+newsletter()), "unproven")
	}

	// OpenDKIM leaves these in place. The manual's header check takes them out.
	check := regexp.MustCompile(`(?m)^/\^Authentication-Results.*\n`).FindString(h.ReadFile(t, h.Root()+"/docs/headers.md"))
	deliver = throughPostfix(h.StartPostfix(t, openDKIM+", "+d.Address, "header_checks = regexp:"+h.WriteFile(t, h.TempDir(t)+"/checks", check)))
	wantStanding(t, d, "genuine, past the check", deliver(genuine()), "known")
	for _, header := range []string{
		results + "dkim=pass header.d=" + shop + "; junk\n",
		"authentication-results :\n\t" + h.Hostname + "; dkim=pass header.d=" + shop + "\nDKIM-Signature: d=other.example\n",
	} {
		wantStanding(t, d, header, deliver(header+newsletter()), "unproven")
	}
}
