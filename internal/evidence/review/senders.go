package review

import (
	"slices"
	"time"

	"github.com/sought-milter/sought-milter/internal/evidence/label"
	"github.com/sought-milter/sought-milter/internal/store"
)

// A Sender is the hash of an authenticated sender's name, or else of the From address.
// It is 0 for mail that names none.
type Sender uint32

// A Ham is what is kept in memory of a ham sample.
type Ham struct {
	Sketch    Sketch
	Arrived   int64 // in Unix seconds
	User      uint64
	Sender    Sender
	Address   Sender // the same as Sender, unless that is authenticated
	Authority label.Authority
}

// What tells a kept newsletter from a kept scam is its sender's past. Fifteen users who
// keep one text from fifteen new domains show nothing.
const (
	weeks  = 14 * 24 * time.Hour
	months = 45 * 24 * time.Hour // a receipt or a notice may have the same text each time
)

// A past sums up one sender's ham.
type past struct {
	first    Ham
	last     int64
	others   int // messages whose text differs from that of the first
	byPerson bool
}

// Established returns the senders whose mail the site has shown that it wants. No trap
// hit and no user's Junk sets their ham aside. only selects the ham to go by, or is nil.
func Established(ham map[store.ID]Ham, only func(Ham) bool) map[Sender]bool {
	pasts, signs := map[Sender]past{}, map[Sender]bool{}
	selected := func(h Ham) bool { return h.Sender != 0 && (only == nil || only(h)) }
	for _, h := range ham {
		if !selected(h) {
			continue
		}
		p, seen := pasts[h.Sender]
		if !seen || h.before(&p.first) {
			p.first = h
		}
		p.last, p.byPerson = max(p.last, h.Arrived), p.byPerson || h.Authority == label.Person
		pasts[h.Sender] = p
		if h.Sender != h.Address {
			signs[h.Address] = true
		}
	}
	for _, h := range ham {
		if p := pasts[h.Sender]; selected(h) && p.others < 2 && h.Sketch.differs(&p.first.Sketch) {
			p.others++
			pasts[h.Sender] = p
		}
	}

	established := map[Sender]bool{}
	for sender, p := range pasts {
		// Unsigned mail from an address that signs is a forgery, for all that we know.
		if !signs[sender] && p.establishes() {
			established[sender] = true
		}
	}
	return established
}

func (h *Ham) before(other *Ham) bool {
	if h.Arrived != other.Arrived {
		return h.Arrived < other.Arrived
	}
	return slices.Compare(h.Sketch[:], other.Sketch[:]) < 0
}

func (p *past) establishes() bool {
	span := time.Duration(p.last-p.first.Arrived) * time.Second
	switch {
	case p.byPerson:
		return true
	case p.first.Sender == p.first.Address: // not authenticated
		return span >= weeks && p.others >= 2
	default:
		return span >= weeks && p.others >= 1 || span >= months
	}
}
