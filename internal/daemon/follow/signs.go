package follow

import (
	"time"

	"github.com/sought-milter/sought-milter/internal/daemon/account"
	"github.com/sought-milter/sought-milter/internal/daemon/service"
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
	service.Handling
	seen bool
	aged bool // it has been there for as long as patience
}

// signOf returns what a message now says, given the note of how it stood before.
// That is n.Taught when nothing has changed. Where its folder and its keyword
// disagree, the one that changed last counts.
func signOf(n *service.Note, s state) service.Sign {
	switch s.Side {
	case account.InJunk:
		return signInJunk(n, s)
	case account.Elsewhere:
		return signElsewhere(n, s)
	default:
		return service.NoSign // a copy on each side, as a Sieve script may leave
	}
}

// gained reports whether a message has a keyword that it lacked when it was last seen.
// At first sight, a keyword may have come from a Sieve script or a client's own filter.
func gained(n *service.Note, s state, keyword account.Keyword) bool {
	return s.Keyword == keyword && n.Keyword != keyword && n.Side != 0
}

func signInJunk(n *service.Note, s state) service.Sign {
	// Mail that is tagged as spam and has moved unread may have been moved by a rule of the mail client.
	byHand := !n.Filed() || s.seen || n.Taught != service.NoSign
	readByScript := n.FoundRead != 0 && time.Duration(n.FoundRead-n.Arrived)*time.Second < prompt
	switch {
	case n.Side == account.Elsewhere && byHand, gained(n, s, account.Junk) && byHand:
		return service.Junked
	case gained(n, s, account.NotJunk),
		s.Keyword == account.NotJunk && (n.Taught == service.Rescued || n.Side == 0 && n.Tagged):
		return service.Rescued
	case n.Taught == service.Junked && (!s.Marked || n.Marked && !n.Outdated):
		return service.Junked
	case s.Marked, s.Keyword == account.NotJunk: // the user wants it, though it lies here
		return service.NoSign
	case !n.Tagged: // so no filter put it here
		return service.Junked
	case n.Taught == service.Left, s.seen && s.aged && !readByScript:
		return service.Left
	default:
		return service.NoSign
	}
}

func signElsewhere(n *service.Note, s state) service.Sign {
	switch {
	case n.Side == account.InJunk:
		return service.Rescued
	case gained(n, s, account.Junk),
		s.Keyword == account.Junk && (n.Taught == service.Junked || n.Side == 0 && !n.Tagged):
		return service.Junked
	// Earlier releases had one sign for rescued mail and for answered mail.
	case n.Taught == service.Rescued, n.Taught == service.Valued && n.Outdated && !s.Marked:
		return service.Rescued
	case s.Keyword == account.Junk:
		return service.NoSign
	case s.Keyword == account.NotJunk && (n.Taught == service.Junked || n.Tagged && s.seen):
		return service.Rescued
	case n.Taught == service.Valued, s.seen && s.Marked:
		return service.Valued
	// Some clients give NotJunk to all the mail that their own filter passes.
	case n.Taught == service.Kept, s.seen && !n.Tagged && (s.aged || s.Keyword == account.NotJunk):
		return service.Kept
	default:
		return service.NoSign
	}
}
