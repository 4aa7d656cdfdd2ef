package follow

import (
	"bytes"
	"strings"
	"time"

	"github.com/sought-milter/sought-milter/internal/daemon/service"
	"github.com/sought-milter/sought-milter/internal/mail/original"
	"github.com/sought-milter/sought-milter/render"
)

const (
	// patience is how long a message must be left where it is for that to say anything.
	patience = 7 * 24 * time.Hour

	// prompt is how soon after its arrival a message that is found read may have
	// been marked so by a Sieve script. A person who is that quick loses one vote.
	prompt = 10 * time.Minute
)

// A state is how a message stands now, over all of its copies.
type state struct {
	side         service.Side
	seen, marked bool
}

// signOf returns what a message now says, given the note of how it stood before.
// That is n.Taught when nothing has changed.
func signOf(n *service.Note, s state, now time.Time) service.Sign {
	aged := now.Sub(time.Unix(n.Arrived, 0)) >= patience
	preread := n.FoundRead != 0 && time.Duration(n.FoundRead-n.Arrived)*time.Second < prompt
	switch s.side {
	case service.InJunk:
		switch {
		// With no tag to go by, no filter put it here. A tagged message that has
		// moved unread may have been moved by a rule of the mail client.
		case !n.Tagged, n.Taught == service.Junked, n.Side == service.Elsewhere && (s.seen || n.Taught != service.NoSign):
			return service.Junked
		case n.Taught == service.Left, s.seen && aged && !preread:
			return service.Left
		}
	case service.Elsewhere:
		switch {
		case n.Side == service.InJunk, n.Taught == service.Valued, s.seen && s.marked:
			return service.Valued
		case n.Taught == service.Kept, s.seen && aged && !n.Tagged:
			return service.Kept
		}
	}
	return service.NoSign // also with a copy on each side, as a Sieve script may leave
}

// tagged reports whether this filter or another has marked a message as spam.
// A forged mark can only keep its message from being learned.
func tagged(raw []byte) bool {
	for _, blank := range []string{"\n\n", "\n\r\n"} {
		if end := bytes.Index(raw, []byte(blank)); end >= 0 {
			raw = raw[:end+1]
		}
	}
	m := render.Render(raw, render.Limits{})
	for _, name := range []string{
		"X-Sought-Flag", "X-Sought-Status", "X-Spam", "X-Spam-Flag", "X-Spam-Status", "X-Spamd-Result", "X-Rspamd-Action", "X-Bogosity", "X-DSPAM-Result",
	} {
		for _, value := range m.Header.Values(name) {
			value = strings.TrimPrefix(strings.ToLower(strings.TrimSpace(value)), "default: ") // Rspamd's result
			for _, verdict := range []string{"yes", "true", "spam", "suspect", "add header", "rewrite subject"} {
				if strings.HasPrefix(value, verdict) {
					return true
				}
			}
		}
	}
	return original.Of(m, raw, render.Limits{}) != m // it has a tag in its Subject
}
