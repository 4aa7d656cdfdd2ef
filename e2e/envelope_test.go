//go:build e2e

package e2e

import (
	"context"
	"net"
	"slices"
	"strings"
	"testing"

	h "github.com/sought-milter/sought-milter/e2e/harness"
	"github.com/sought-milter/sought-milter/milter"
)

// spaced is a header whose white space a simple DKIM signature would cover.
const spaced = "X-None:a\nX-Two:  b\nX-Tab:\tc\n"

// observer is package milter alone, which passes on what an MTA shows it.
type observer struct {
	address  string
	messages chan milter.Message
	rejected chan milter.Rejection
}

func startObserver(t *testing.T, network *h.Network, address string) *observer {
	t.Helper()
	var ln net.Listener
	h.Must(t, network.Do(func() (err error) {
		ln, err = milter.Listen(address, 0, "")
		return err
	}))
	o := &observer{"inet:" + ln.Addr().String(), make(chan milter.Message, 10), make(chan milter.Rejection, 10)}
	server := milter.Server{
		Rejected: func(r milter.Rejection) { o.rejected <- r },
		Handler: func(_ context.Context, m *milter.Message) (milter.Result, error) {
			kept := *m
			kept.Raw = slices.Clone(m.Raw)
			o.messages <- kept
			return milter.Result{Headers: []milter.Header{{Name: "X-Sought-Status", Value: "clean"}}}, nil
		},
	}
	go func() { _ = server.Serve(t.Context(), ln) }()
	return o
}

// check sends a message to the accepted recipients, an unknown user and one at a
// foreign domain. Statuses are those of the refusals that the MTA shows.
func (o *observer) check(t *testing.T, c *h.SMTP, refusal int, statuses []string, accepted ...string) (m milter.Message, reply string) {
	t.Helper()
	c.Envelope()
	c.Command(550, "RCPT TO:<gone@example.org>")
	for _, to := range accepted {
		c.Command(250, "RCPT TO:<"+to+">")
	}
	c.Command(refusal, "RCPT TO:<someone@elsewhere.example>")
	_, reply = c.Data(spaced + newHam(0))
	if len(o.messages) != 1 || len(o.rejected) != len(statuses) {
		t.Fatalf("%d messages and %d rejections, want 1 and %q", len(o.messages), len(o.rejected), statuses)
	}
	m = <-o.messages
	if !slices.Equal(m.Recipients, accepted) || !strings.Contains(reply, m.QueueID) || m.QueueID == "" ||
		!strings.Contains(string(m.Raw), strings.ReplaceAll(spaced, "\n", "\r\n")) {
		t.Errorf("message %q to %q:\n%s", m.QueueID, m.Recipients, m.Raw)
	}
	for i, want := range []string{"gone@example.org", "someone@elsewhere.example"}[:len(statuses)] {
		r := <-o.rejected
		if r.Recipient != want || r.Status != statuses[i] || r.Sender != h.Sender || r.Client.String() != clientV4 || r.Login != m.Login {
			t.Errorf("got %+v, want %q", r, want)
		}
	}
	return m, reply
}

func TestPostfixShowsTheEnvelopeWhateverItsMacroLists(t *testing.T) {
	t.Parallel()
	o := startObserver(t, nil, "inet:127.0.0.1:0")
	p := h.StartPostfix(t, o.address, "smtpd_relay_restrictions = reject_unauth_destination",
		"milter_mail_macros = {mail_addr}", "milter_rcpt_macros =", "milter_data_macros =",
		"milter_end_of_header_macros =", "milter_end_of_data_macros =",
		"virtual_alias_domains = alias.example", "virtual_alias_maps = inline:{ al@alias.example="+h.Bob+" }")
	if m, _ := o.check(t, p.Dial(clientV4, "LOGIN=bob"), 554, []string{"5.1.1", "5.7.1"}, h.Alice, "al@alias.example"); m.Login != "bob" {
		t.Errorf("login = %q", m.Login)
	}
	if m := p.Receive(h.Alice); !strings.Contains(m.Raw, spaced) || !strings.Contains(m.Raw, "\nX-Sought-Status: clean\n") {
		t.Errorf("the white space is wrong:\n%s", m.Raw)
	}
}

func TestSendmailShowsTheEnvelope(t *testing.T) {
	t.Parallel()
	network := h.NewNetwork(t, clientV4)
	o := startObserver(t, network, h.SendmailMilter)
	s := h.StartSendmail(t, network)
	_, reply := o.check(t, s.Dial(clientV4), 450, []string{"5.1.1"}, h.Alice, h.Bob) // it keeps the other to itself
	if m := s.Find(reply); !strings.Contains(m.Raw, spaced) || !strings.Contains(m.Raw, "\nX-Sought-Status: clean\n") {
		t.Errorf("the white space is wrong:\n%s", m.Raw)
	}
}
