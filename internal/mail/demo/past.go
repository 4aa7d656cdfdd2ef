package demo

import (
	"math"
	"time"
)

// An Hour is the mail of one hour, in the order that it arrives.
type Hour struct {
	Start   time.Time
	Mails   []Mail
	Refused []Mail // for addresses that do not exist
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
		for range m.random.IntN(4) {
			h.Refused = append(h.Refused, m.mail(m.expand("news@bulk#.example"), m.expand(harvested), "", ""))
		}
		m.random.Shuffle(len(h.Mails), func(a, b int) { h.Mails[a], h.Mails[b] = h.Mails[b], h.Mails[a] })
	}
	return hours
}
