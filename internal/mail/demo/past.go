package demo

import (
	"fmt"
	"math"
	"slices"
	"time"
)

// AuthHost is the made-up site's own name in Authentication-Results (RFC 8601).
const AuthHost = "mx.example.com"

// An Hour is the mail of one hour, in the order that it arrives.
type Hour struct {
	Start time.Time
	Mails []Mail
}

// Past returns the n hours before now at a small office: ham by day, and
// campaigns that start one after another, reaching the trap and the user alike.
func (m *Maker) Past(now time.Time, n int) []Hour {
	hours := make([]Hour, n)
	for i := range hours {
		h := &hours[i]
		h.Start = now.Add(time.Duration(i-n) * time.Hour)
		daylight := max(math.Sin(float64(h.Start.Hour()-6)/14*math.Pi), 0) // from 06:00 to 20:00
		for range 2 + int(daylight*14) + m.random.IntN(4) {
			h.Mails = append(h.Mails, m.Ham())
		}
		for campaign := range campaigns() {
			age := i - campaign*n/len(campaigns())
			if age < 0 {
				continue
			}
			burst := max(5-age/2, 0) // a campaign is loudest when new
			for range burst + m.random.IntN(3)/2 {
				h.Mails = append(h.Mails, m.Spam(campaign))
			}
			for range (burst + m.random.IntN(5)) / 4 {
				h.Mails = append(h.Mails, m.spam(campaign, Trap))
			}
		}
		m.random.Shuffle(len(h.Mails), func(a, b int) { h.Mails[a], h.Mails[b] = h.Mails[b], h.Mails[a] })
	}
	return hours
}

// Stray returns a real correspondent's message that went to the trap by mistake.
// It is held for review where AuthHost is trusted and Outbound has been learned.
func (m *Maker) Stray() Mail {
	subject, body := m.text(stray)
	mail := m.mail("accounts@example.org", Trap, subject, body)
	mail.Raw = slices.Concat(fmt.Appendf(nil, "Authentication-Results: %s; dkim=pass header.d=example.org\r\n", AuthHost), mail.Raw)
	return mail
}

// Disguised returns a copy of campaign 0 in HTML, padded with hidden text.
func (m *Maker) Disguised() Mail {
	subject, body := m.text(voucher)
	mail := m.mail("rewards@mail.example.net", User, subject,
		fmt.Sprintf(`<p>%s</p><div style="display:none">%s %s</div>`, body, m.expand(everyday), m.expand(everyday)))
	mail.Raw = slices.Concat([]byte("MIME-Version: 1.0\r\nContent-Type: text/html; charset=utf-8\r\n"), mail.Raw)
	return mail
}
