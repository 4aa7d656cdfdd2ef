package service_test

import (
	"fmt"
	"strings"

	"github.com/sought-milter/sought-milter/internal/mail/demo"
	"github.com/sought-milter/sought-milter/internal/mail/mta"
)

const (
	trap        = demo.Trap
	user        = demo.User
	spamReports = "is-spam@example.com"
	hamReports  = "not-spam@example.com"
)

// Campaigns of package demo.
const (
	voucher = iota
	fullMailbox
	inheritance
)

// letter returns a message to the user, with a Message-ID and a network of its own.
func (s *site) letter(from, subject, body string) demo.Mail {
	s.letters++
	return demo.Mail{
		Envelope: mta.Envelope{Client: fmt.Sprintf("2001:db8:%x::25", s.letters), Sender: from, Recipients: []string{user}},
		Subject:  subject,
		Raw:      fmt.Appendf(nil, "From: %s\nSubject: %s\nMessage-ID: <%d@letters.example>\n\n%s\n", from, subject, s.letters, body),
	}
}

// newsletter returns a copy of honest bulk mail, most of which is the same every week.
func (s *site) newsletter(topic string) demo.Mail {
	return s.letter("news@garden.example", "Allotment Weekly: "+topic, "This week's topic is "+topic+`.

Growers across the county swap seedlings every Saturday behind the old pump house. Members borrow
rotavators and wheelbarrows free of charge from the green shed, and compost deliveries arrive
whenever the lane is dry enough for Harold's tractor.`)
}

// report returns the user's message to a report address, with others attached.
func (s *site) report(address string, attached ...demo.Mail) demo.Mail {
	var body strings.Builder
	body.WriteString("--part\n\nThe filter got this wrong, kindly teach it better manners.\n")
	for _, m := range attached {
		fmt.Fprintf(&body, "--part\nContent-Type: message/rfc822\n\n%s\n", m.Raw)
	}
	return with(s.letter(user, "Fwd: wrong verdict", body.String()+"--part--"),
		header("Content-Type: multipart/mixed; boundary=part"), to(address))
}

// A change alters a message or its envelope.
type change func(*demo.Mail)

func with(m demo.Mail, changes ...change) demo.Mail {
	for _, apply := range changes {
		apply(&m)
	}
	return m
}

func to(recipients ...string) change { return func(m *demo.Mail) { m.Recipients = recipients } }
func via(client string) change       { return func(m *demo.Mail) { m.Client = client } }
func mailFrom(sender string) change  { return func(m *demo.Mail) { m.Sender = sender } }
func loggedIn(m *demo.Mail)          { m.Login = "office" }
func bySendmail(m *demo.Mail)        { m.Local = true }

// header puts a field on top.
func header(format string, args ...any) change {
	return func(m *demo.Mail) { m.Raw = append(fmt.Appendf(nil, format+"\n", args...), m.Raw...) }
}

// reworded replaces text in the message.
func reworded(oldNew ...string) change {
	return func(m *demo.Mail) { m.Raw = []byte(strings.NewReplacer(oldNew...).Replace(string(m.Raw))) }
}

// relayedFrom adds the Received field that a relay writes for its client.
func relayedFrom(client string) change {
	return header("Received: from sender.example.net (unknown [%s]) by backup.example.com (Postfix)", client)
}
