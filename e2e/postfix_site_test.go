//go:build e2e

package e2e

import (
	"io/fs"
	"net"
	"os/exec"
	"strings"
	"testing"

	"github.com/emersion/go-milter"

	h "github.com/sought-milter/sought-milter/e2e/harness"
)

func TestPostfixReachesAUnixSocketFromItsChroot(t *testing.T) {
	t.Parallel()
	p := h.NewPostfix(t)
	h.Contrib(t, "postfix/unix-socket/tmpfiles.conf", "\nd /var/spool/postfix/sought-milter 2750 sought-milter postfix\n", "")
	h.Mkdir(t, p.Queue+"/sought-milter", h.ServiceUser, "postfix", fs.ModeSetgid|0o750)
	d := trainedDaemon(t, h.DaemonOptions{
		User:   h.ServiceUser,
		Config: h.Contrib(t, "postfix/unix-socket/sought-milter.toml", "/var/spool/postfix", p.Queue) + h.TrapConfig,
	})
	p.Start("", h.Contrib(t, "postfix/unix-socket/main.cf"))
	if got := h.Run(t, exec.Command("postconf", "-c", p.ConfigDir, "-Fh", p.Address+"/inet/chroot")); got != "y\n" {
		t.Fatalf("smtpd's chroot is %q", got)
	}

	p.Send(h.Source(0), h.Campaign(1).Message(0), h.Trap)
	p.Send(h.Source(1), h.Campaign(1).Message(1), h.Alice)
	wantVerdict(t, p.Receive(h.Alice), "spam")

	d.Kill() // leaves the socket behind
	d.Start()
	p.Send(h.Source(2), h.Campaign(1).Message(2), h.Alice)
	wantVerdict(t, p.Receive(h.Alice), "spam")

	p.Submit(forged+newHam(0), h.Alice) // through non_smtpd_milters
	wantVerdict(t, p.Receive(h.Alice), "clean")
}

func TestPostfixHeaderChecksRemoveForgedHeadersWithoutTheDaemon(t *testing.T) {
	t.Parallel()
	d := h.StartDaemon(t, h.DaemonOptions{})
	p := h.NewPostfix(t)
	h.WriteFile(t, p.ConfigDir+"/sought-header-checks", h.Contrib(t, "postfix/header-checks/sought-header-checks"))
	p.Start(d.Address, h.Contrib(t, "postfix/header-checks/main.cf", "/etc/postfix", p.ConfigDir))

	p.Send(h.Source(0), strings.Repeat("X-Sought-Flag: FORGED\n", 100_000)+newHam(0), h.Alice)
	wantVerdict(t, p.Receive(h.Alice), "clean")

	d.Stop()
	const attached = "X-Sought-Status: as forwarded\n\ntext\n"
	p.Send(h.Source(0), forged+"Content-Type: message/rfc822\n\n"+attached, h.Alice)
	if m := p.Receive(h.Alice); strings.Contains(m.Raw, "FORGED") || !strings.HasSuffix(m.Raw, attached) {
		t.Errorf("want no forged header and the attachment whole:\n%s", m.Raw)
	}
}

// witness is another filter. It notes in a header what it saw of ours.
type witness struct{ milter.NoOpMilter }

func (witness) Body(m *milter.Modifier) (milter.Response, error) {
	saw := []string{"verdicts"}
	for _, status := range m.Headers.Values("X-Sought-Status") {
		saw = append(saw, h.Verdict(status))
	}
	return milter.RespAccept, m.AddHeader("X-Witness", strings.Join(saw, " "))
}

func startWitness(t *testing.T) (address string) {
	t.Helper()
	ln, err := net.Listen("tcp", "127.0.0.1:0")
	h.Must(t, err)
	t.Cleanup(func() { _ = ln.Close() })
	server := milter.Server{NewMilter: func() milter.Milter { return witness{} }, Actions: milter.OptAddHeader}
	go func() { _ = server.Serve(ln) }()
	return "inet:" + ln.Addr().String()
}

func TestPostfixBetweenOpenDKIMAndAnotherFilter(t *testing.T) {
	t.Parallel()
	d := trainedDaemon(t, h.DaemonOptions{Config: h.TrapConfig})
	dkim := h.StartOpenDKIM(t, "shop1.example")
	p := h.StartPostfix(t, dkim+", "+d.Address+", "+startWitness(t))
	// The same OpenDKIM, alone, is both the signing site and a later hop.
	elsewhere := h.StartPostfix(t, dkim)
	wantDKIM := func(m h.Delivered, result string) {
		t.Helper()
		if !strings.Contains(m.Get("Authentication-Results"), "dkim="+result) {
			t.Errorf("want dkim=%s:\n%s", result, m.Raw)
		}
	}

	p.Send(h.Source(0), h.Campaign(1).Message(0), h.Trap)
	elsewhere.Send("127.0.0.1", forged+h.Campaign(1).Message(1), h.Bob)
	p.Send(h.Source(1), elsewhere.Receive(h.Bob).Raw, h.Alice)
	m := p.Receive(h.Alice)
	wantVerdict(t, m, "spam")
	wantDKIM(m, "pass")
	if got := m.Get("X-Witness"); got != "verdicts spam" {
		t.Errorf("the next filter saw %q", got)
	}

	elsewhere.Send(h.Source(2), strings.ReplaceAll(m.Raw, "Authentication-Results:", "Old-Results:"), h.Bob)
	wantDKIM(elsewhere.Receive(h.Bob), "pass")
	elsewhere.Send(h.Source(2), m.Raw+"tampered\n", h.Bob)
	wantDKIM(elsewhere.Receive(h.Bob), "fail")
}
