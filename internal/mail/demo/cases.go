package demo

import (
	"fmt"
	"slices"

	"github.com/sought-milter/sought-milter/internal/mail/mailbox"
)

// AuthHost is the made-up site's own name in Authentication-Results (RFC 8601).
const AuthHost = "mx.example.com"

// Stray returns a real correspondent's message that went to the trap by mistake.
// It is held for review where AuthHost is trusted and Outbound has been learned.
func (m *Maker) Stray() Mail {
	subject, body := m.text(stray)
	return m.mail("accounts@example.org", Trap, subject, body).signedBy("example.org")
}

// Disguised returns a copy of campaign 0 in HTML, padded with hidden text.
func (m *Maker) Disguised() Mail {
	subject, body := m.text(voucher)
	return m.mail("rewards@mail.example.net", User, subject,
		fmt.Sprintf(`<p>%s</p><div style="display:none">%s %s</div>`, body, m.expand(everyday), m.expand(everyday))).html()
}

// Pictures returns a campaign with no text: four copies to the trap, then one to the user.
func (m *Maker) Pictures() (mails []Mail) {
	for _, to := range []string{Trap, Trap, Trap, Trap, User} {
		subject, body := m.text(picture)
		mails = append(mails, m.mail(m.expand("gifts#@example.net"), to, subject, body).html())
	}
	return mails
}

// Archive returns a signed letter from each of n firms, to be imported as ham.
func (m *Maker) Archive(n int) []mailbox.Message {
	messages := make([]mailbox.Message, n)
	for firm := range messages {
		messages[firm].Raw = m.letter(firm, "").Raw
	}
	return messages
}

// Bannered returns mail that a gateway has begun to stamp: spam to the trap, then
// letters from three firms of the Archive, which show the banner to be the site's own.
func (m *Maker) Bannered() (mails []Mail) {
	for range 2 {
		subject, body := m.text(trading)
		mails = append(mails, m.mail(m.expand("news#@example.net"), Trap, subject, banner+body))
	}
	for firm := range 3 {
		mails = append(mails, m.letter(firm, banner))
	}
	return mails
}

func (m *Maker) letter(firm int, top string) Mail {
	domain := fmt.Sprintf("firm%d.example", firm+1)
	return m.mail("desk@"+domain, User, m.expand(everydaySubject), top+m.expand(everyday)).signedBy(domain)
}

func (m Mail) signedBy(domain string) Mail {
	return m.with("Authentication-Results: " + AuthHost + "; dkim=pass header.d=" + domain)
}

func (m Mail) html() Mail {
	return m.with("Content-Type: text/html; charset=utf-8").with("MIME-Version: 1.0")
}

func (m Mail) with(field string) Mail {
	m.Raw = slices.Concat([]byte(field+"\r\n"), m.Raw)
	return m
}
