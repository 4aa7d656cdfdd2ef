package milter

import (
	"encoding/binary"
	"net/netip"
	"slices"
	"strings"
	"testing"

	gomilter "github.com/emersion/go-milter"
)

func TestClientAddress(t *testing.T) {
	tests := map[string]struct {
		packet, client string
		local          bool
	}{
		"IPv4":                {"Ch\x004\x12\x34192.0.2.7\x00", "192.0.2.7", false},
		"Postfix's IPv6":      {"Ch\x006\x12\x002001:db8::1\x00", "2001:db8::1", false},
		"Sendmail's IPv6":     {"Ch\x006\x12\x34IPv6:2001:db8:0:0:0:0:0:1\x00", "2001:db8::1", false},
		"mapped IPv4":         {"Ch\x006\x12\x34IPv6:::ffff:192.0.2.7\x00", "192.0.2.7", false},
		"SMTP over loopback":  {"Clocalhost\x004\x12\x34127.0.0.1\x00", "127.0.0.1", false},
		"non_smtpd_milters":   {"Clocalhost\x004\x00\x00127.0.0.1\x00", "127.0.0.1", true},
		"remote without port": {"Ch\x004\x00\x00192.0.2.7\x00", "192.0.2.7", false},
		"standard input":      {"Clocalhost\x00U", "", true},
		"unknown":             {"Cunknown\x00U", "", false},
		"truncated":           {"Ch\x004\x12", "", false},
		"connection reused":   {"K", "", false},
	}
	f := start(t, clean, Limits{})
	p := f.negotiated()
	for name, tt := range tests {
		p.send("Clocalhost\x004\x00\x00127.0.0.9\x00", tt.packet, "M<>\x00", "E")
		p.readUntil('a')
		want, _ := netip.ParseAddr(tt.client)
		if got := f.seen(); got.Client != want || got.Local != tt.local {
			t.Errorf("%s: client %v, local %v", name, got.Client, got.Local)
		}
	}
}

func TestNothingLeaksIntoTheNextMessage(t *testing.T) {
	first := []string{"DMi\x00Q1\x00{auth_authen}\x00ann\x00", "M<a@x>\x00", "R<b@x>\x00", "LX-Sought-Flag\x00YES\x00", "Bone"}
	for name, ending := range map[string][]string{"finished": {"E"}, "aborted": {"A"}, "abandoned": nil} {
		t.Run(name, func(t *testing.T) {
			f := start(t, fixed(Result{}), Limits{})
			p := f.negotiated()
			p.send(append(slices.Clone(first), ending...)...)
			p.sync()
			// As Sendmail does: the queue id at MAIL, and other macros later.
			p.send("DMi\x00Q2\x00", "M<c@x>\x00SIZE=9\x00", "DR{rcpt_addr}\x00d\x00", "R<d@x>\x00", "Btw", "Eo")
			answer := p.readUntil('a')
			m := f.seen()
			if len(answer) != 1 || m.QueueID != "Q2" || m.Login != "" || m.Sender != "c@x" ||
				!slices.Equal(m.Recipients, []string{"d@x"}) || string(m.Raw) != "\r\ntwo" {
				t.Errorf("answer %q to message %+v", answer, m)
			}
		})
	}
}

func TestVersion2GetsEveryAnswerAndOnlyWhatItOffered(t *testing.T) {
	result := Result{Headers: []Header{{Name: "X-A", Value: "1"}}, Action: Quarantine, Drop: []int{0}}
	p := start(t, fixed(result), Limits{}).connect()
	options := "O\x00\x00\x00\x02\x00\x00\x00\x01\x00\x00\x00\x00"
	p.send(options, "Ch\x00U", "Hh\x00", "M<>\x00", "R<b@x>\x00", "T", "Unoop\x00", "LX-Sought\x00\x00", "N", "Bx", "E")
	want := slices.Concat([]string{options}, slices.Repeat([]string{"c"}, 9), []string{"hX-A\x001\x00", "a"})
	if got := p.readUntil('a'); !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestGoMilterClient(t *testing.T) {
	f := start(t, clean, Limits{})
	s, err := gomilter.NewDefaultClient("tcp", f.target).Session()
	must(t, err)
	defer s.Close()
	proceed := func(action *gomilter.Action, err error) {
		t.Helper()
		if must(t, err); action.Code != gomilter.ActContinue {
			t.Fatalf("got action %q", action.Code)
		}
	}
	proceed(s.Conn("host", gomilter.FamilyInet, 2525, "192.0.2.7"))
	proceed(s.Helo("host"))
	for range 2 {
		proceed(s.Mail("ann@example.net", nil))
		proceed(s.Rcpt("bob@example.org", nil))
		proceed(s.HeaderField("Subject", "hello"))
		proceed(s.HeaderEnd())
		changes, action, err := s.BodyReadFrom(strings.NewReader("Hello there.\r\n"))
		must(t, err)
		if action.Code != gomilter.ActAccept || len(changes) != 1 || changes[0].HeaderValue != "clean" {
			t.Errorf("got %+v and %+v", action, changes)
		}
		if got := string(f.seen().Raw); got != hello {
			t.Errorf("content = %q", got)
		}
	}
}

func TestRawKeepsTheSpaceAfterEachColon(t *testing.T) {
	const raw = "A:none\r\nB:  two\r\nC:\ttab\r\nD:\r\n folded\r\n\r\n"
	f := start(t, clean, Limits{})
	send(t, f.dial(), envelope(), raw)
	if got := string(f.seen().Raw); got != raw {
		t.Errorf("content = %q", got)
	}
}

func TestRejectedRecipientsAreToldAndNotListed(t *testing.T) {
	f := start(t, clean, Limits{})
	p := f.negotiated()
	failed := func(host, addr string) string {
		return "DR{rcpt_mailer}\x00error\x00{rcpt_host}\x00" + host + "\x00{rcpt_addr}\x00" + addr + "\x00"
	}
	p.send("Ch\x004\x12\x34192.0.2.7\x00", "DM{auth_authen}\x00ann\x00", "M<a@y>\x00",
		failed("5.1.1", "User unknown"), "R<\"gone\"@x>\x00",
		"R<bare@x>\x00",
		failed("5.1.1 User unknown in virtual alias table", "alias@x"), "R<alias@x>\x00",
		failed("5.1.1", "terse@x"), "R<Terse@x>\x00",
		failed("5.7.1", "Relaying denied"), "R<panic@x>\x00", "E")
	p.readUntil('a')
	if got := f.seen().Recipients; !slices.Equal(got, []string{"bare@x", "alias@x", "Terse@x"}) {
		t.Errorf("recipients = %q", got)
	}
	want := Rejection{Recipient: "gone@x", Client: netip.MustParseAddr("192.0.2.7"), Login: "ann", Sender: "a@y", Status: "5.1.1", Text: "User unknown"}
	if len(f.refused) != 2 || f.refused[0] != want {
		t.Errorf("told of %+v", f.refused)
	}
}

func TestRejectedRecipientsAreAskedForOnlyWithTheirMacros(t *testing.T) {
	f := start(t, clean, Limits{})
	for offer, want := range map[string]bool{offerAll: true, strings.Replace(offerAll, "\x01\xff", "\x00\xff", 1): false} {
		p := f.connect()
		p.send(offer)
		reply := p.readUntil('O')[0]
		flags := gomilter.OptProtocol(binary.BigEndian.Uint32([]byte(reply[9:])))
		if flags&gomilter.OptRcptRej != 0 != want || strings.Contains(reply, "{rcpt_mailer}") != want {
			t.Errorf("offer %q got %q", offer, reply)
		}
	}
}
