package scout

import (
	"fmt"
	"maps"
	"slices"

	"github.com/sought-milter/sought-milter/internal/base/address"
	"github.com/sought-milter/sought-milter/internal/mail/auth"
)

// Dismiss keeps an address from being suggested. A repeat changes nothing.
func (s *Scout) Dismiss(addr string) error { return s.setDismissed(addr, true) }

// Undismiss takes [Scout.Dismiss] back. A repeat changes nothing.
func (s *Scout) Undismiss(addr string) error { return s.setDismissed(addr, false) }

func (s *Scout) setDismissed(addr string, dismissed bool) error {
	local, domain := address.Base(addr)
	if !plain(local, domain) {
		return fmt.Errorf("%q is not an address that could be suggested", addr)
	}
	addr = local + "@" + domain
	was := s.Tally.setDismissed(addr, dismissed)
	err := s.Save()
	if err != nil {
		s.Tally.setDismissed(addr, was)
	}
	return err
}

func (t *Tally) setDismissed(addr string, dismissed bool) (was bool) {
	t.mu.Lock()
	defer t.mu.Unlock()
	was = t.dismissed[addr]
	if dismissed {
		t.dismissed[addr] = true
	} else {
		delete(t.dismissed, addr)
	}
	t.changed = true
	return was
}

// Dismissed returns the dismissed addresses, sorted.
func (s *Scout) Dismissed() []string {
	s.Tally.mu.Lock()
	defer s.Tally.mu.Unlock()
	return slices.Sorted(maps.Keys(s.Tally.dismissed))
}

// Mentions counts the places that hold an address as text: its own refusals, its dismissal, and each
// refused address that it has written to.
func (s *Scout) Mentions(addr string) int {
	mentions, _ := s.Tally.mentions(addr, false)
	return mentions
}

// Erase removes what [Scout.Mentions] counts, from the store too. The hashes of addresses in use stay, or
// that person's address could be suggested as a trap.
func (s *Scout) Erase(addr string) error {
	_, ruledOut := s.Tally.mentions(addr, true)
	if ruledOut {
		s.Users.Add(addr)
	}
	return s.Save()
}

func (t *Tally) mentions(addr string, remove bool) (mentions int, ruledOut bool) {
	local, domain := address.Base(addr)
	addr = local + "@" + domain
	// A sender goes by its address only at a free provider, and that list is a setting.
	sender, _ := auth.Sender(addr, []string{domain})

	t.mu.Lock()
	defer t.mu.Unlock()
	ruledOut = t.rulesOut(addr)
	if t.dismissed[addr] {
		mentions++
	}
	for refused, c := range t.candidates {
		if refused == addr || c.Senders[sender] {
			mentions++
		}
		if remove {
			delete(c.Senders, sender)
		}
	}
	if remove {
		delete(t.candidates, addr)
		delete(t.dismissed, addr)
		t.changed = true
	}
	return mentions, ruledOut
}
