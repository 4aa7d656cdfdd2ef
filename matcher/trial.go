package matcher

import (
	"github.com/sought-milter/sought-milter/internal/evidence/mark"
	"github.com/sought-milter/sought-milter/internal/evidence/verdict"
)

// This file says which grounds are open for a message. The model rates nearly all mail
// high that is unlike the ham, so its rating only opens the way for other evidence,
// until its record shows more.
const (
	disagrees = -0.3 // at or below: the message is like the ham
	agrees    = 0.5  // above: passages need less
	insists   = 0.6  // above: marks count
)

// A trial weighs what was found in a message, given who sent it.
type trial struct {
	*Matcher
	scan   *scan
	found  *verdict.Verdict // the passages, the token figure and the rating
	from   mark.Sender
	sender verdict.Sender
	class  mark.Class

	// A new file under a few stock words is how honest invoices and scans come, too.
	novel bool

	best  ruling
	rules float64 // the score of the rules alone
}

func (m *Matcher) try(s *scan, found *verdict.Verdict, from mark.Sender) *trial {
	t := &trial{Matcher: m, scan: s, found: found, from: from, sender: m.standing(from, s.message.From), class: mark.ClassOf(s.message, from)}
	payload := t.findPayload()
	t.nearCopy()
	if t.sender.Standing == verdict.Known {
		return t
	}
	if s.rating > disagrees {
		t.disguise()
	}
	t.payload(payload)
	// Spam sent to a list has its footer and links, and only ham from the list vetoes those.
	if s.rating <= 0 || m.gap(s).list != metList {
		return t
	}
	if s.rating > agrees && !t.novel {
		t.lesserPassages()
		t.marks()
	}
	t.trapped()
	t.byRecord()
	return t
}

// offer keeps r if it is the strongest ruling so far.
func (t *trial) offer(r ruling) {
	if r.score > 0 && r.restraint == "" {
		r.restraint = t.restraint(t.found, t.sender.Standing, r.cause)
	}
	if t.best.cause == "" || t.beats(r, t.best) {
		t.best = r
	}
}

func (t *trial) beats(r, best ruling) bool {
	switch {
	case t.label(best) != verdict.Spam:
		return t.label(r) == verdict.Spam || r.score > best.score
	case r.cause == verdict.ByPassages:
		return t.label(r) == verdict.Spam && r.score > best.score
	default:
		return false // a passage is the better explanation, and one cause is enough
	}
}
