// Package demo makes up mail: everyday ham and a few spam campaigns. The same
// calls always give the same messages. Every name, host and address in them is
// invented or reserved for examples (RFC 2606, RFC 5737, RFC 2544).
package demo

import (
	"fmt"
	"math/rand/v2"
	"strconv"
	"strings"

	"github.com/sought-milter/sought-milter/internal/mail/mta"
)

// The recipients.
const (
	Trap = "old-sales@example.com"
	User = "office@example.com"
)

// A Mail is a message with its envelope.
type Mail struct {
	mta.Envelope
	Subject string
	Raw     []byte
}

// A Maker makes mail. No two of its messages are the same.
type Maker struct {
	random *rand.Rand
	made   int
}

// New returns a Maker.
func New() *Maker { return &Maker{random: rand.New(rand.NewPCG(1, 2))} }

// Ham returns an everyday message to the user.
func (m *Maker) Ham() Mail {
	var body []string
	for range 3 + m.random.IntN(3) {
		body = append(body, m.expand(everyday))
	}
	return m.mail(m.expand("{team|accounts|projects|support}@example.org"), User,
		m.expand(everydaySubject),
		m.expand("{Hi|Hello|Morning},\n\n")+strings.Join(body, " ")+m.expand("\n\n{Thanks|Regards|Best}"))
}

// Outbound returns n everyday messages from the logged-in user.
func (m *Maker) Outbound(n int) []Mail {
	mails := make([]Mail, n)
	for i := range mails {
		mails[i] = m.Ham()
		mails[i].Login, mails[i].Sender, mails[i].Recipients = "office", User, []string{"team@example.org"}
	}
	return mails
}

// Spam returns a new copy of one of the campaigns, to the user, from a new network.
func (m *Maker) Spam(campaign int) Mail { return m.spam(campaign, User) }

// Trapped returns n messages to the trap. Half are of campaign 0.
func (m *Maker) Trapped(n int) []Mail {
	mails := make([]Mail, n)
	for i := range mails {
		mails[i] = m.spam([...]int{0, 1, 0, 2, 0, 1}[i%6], Trap)
	}
	return mails
}

func (m *Maker) spam(campaign int, to string) Mail {
	subject, body := m.text(campaigns()[campaign])
	return m.mail(fmt.Sprintf("news%d@m%d.example.net", m.random.IntN(1000), m.made), to, subject, body)
}

// text expands a template whose first line is the Subject.
func (m *Maker) text(template string) (subject, body string) {
	subject, body, _ = strings.Cut(m.expand(template), "\n")
	return subject, body
}

func (m *Maker) mail(from, to, subject, body string) Mail {
	m.made++
	raw := fmt.Sprintf("From: %s\nTo: %s\nSubject: %s\nMessage-ID: <%d@demo.example>\n\n%s\n", from, to, subject, m.made, body)
	return Mail{
		Envelope: mta.Envelope{
			Client: fmt.Sprintf("198.%d.%d.25", 18+m.made>>8&1, m.made&255), QueueID: fmt.Sprintf("4DEM0%05X", m.made),
			Sender: from, Recipients: []string{to},
		},
		Subject: subject,
		Raw:     []byte(strings.ReplaceAll(raw, "\n", "\r\n")),
	}
}

// expand picks one of each {a|b}, innermost first, and a number for each #.
func (m *Maker) expand(text string) string {
	for {
		before, rest, found := strings.Cut(text, "}")
		if !found {
			break
		}
		open := strings.LastIndexByte(before, '{')
		choices := strings.Split(before[open+1:], "|")
		text = before[:open] + choices[m.random.IntN(len(choices))] + rest
	}
	for strings.Contains(text, "#") {
		text = strings.Replace(text, "#", strconv.Itoa(10+m.random.IntN(490)), 1)
	}
	return text
}
