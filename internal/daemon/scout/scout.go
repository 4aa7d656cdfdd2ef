// Package scout finds addresses that would make safe traps: ones that do not
// exist, and that many networks keep trying.
//
// A wrong suggestion turns a person's mail into spam samples, while a missed one
// costs nothing. So every doubt, and every bound on memory, errs towards silence.
package scout

import (
	"cmp"
	"maps"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/cespare/xxhash/v2"

	"github.com/sought-milter/sought-milter/internal/base/address"
)

// A Refusal is one attempt to reach an address that does not exist.
type Refusal struct {
	Time      time.Time
	Recipient string
	Network   string // the client's source
	Sender    string // as auth.Sender names the envelope sender; empty for a bounce
	Wanted    bool   // the sender is known, or has logged in
}

// Unverified reports whether a reply with the status of an unknown user only
// says that Postfix has yet to find out.
func Unverified(reply string) bool { return strings.Contains(reply, "unverified address") }

// A day counts from 1970, in UTC.
type day uint16

func dayOf(t time.Time) day { return day(t.Unix() / (24 * 60 * 60)) }

// A Candidate is what has been seen of one refused address.
type Candidate struct {
	Refusals int
	Networks []uint32 // hashes, sorted
	Days     []day    // sorted
	Senders  map[string]bool
	Wanted   bool // someone who counts writes to it
	Partial  bool // who else has written to it may have been forgotten
}

func (c *Candidate) last() day { return c.Days[len(c.Days)-1] }

// worth decides which candidates stay when room runs out. That someone writes to
// an address is worth keeping, or its spam would later get it suggested.
func (c *Candidate) worth() int {
	if c.Wanted {
		return max(len(c.Networks), minNetworks)
	}
	return len(c.Networks)
}

// Bounds of one candidate. Past maxNetworks, more would not change its rank.
const (
	maxNetworks = 250
	maxDays     = 365
)

// A Tally counts refusals by address. It is safe for concurrent use.
type Tally struct {
	mu         sync.Mutex
	candidates map[string]*Candidate
	dismissed  map[string]bool
	changed    bool

	maxCandidates, maxSenders int
	// asksLater means that refusals come without word of whether their sender is known, so that any
	// which is dropped may have been one that counts.
	asksLater bool
	// doubtUntil is a year after the last refusal that counted and was dropped. A candidate that is new
	// before then may be the same address again.
	doubtUntil day
}

// newTally returns a Tally for a daemon. It keeps a few senders of each address,
// in case one becomes known before it writes again.
func newTally() *Tally {
	return &Tally{candidates: map[string]*Candidate{}, dismissed: map[string]bool{}, maxCandidates: 10_000, maxSenders: 8}
}

// Count adds a refusal.
func (t *Tally) Count(r Refusal) {
	local, domain := address.Base(r.Recipient)
	// Bounces show that the address is used as a sender, not that spammers have it.
	if !plain(local, domain) || !r.Wanted && (r.Sender == "" || r.Network == "") {
		return
	}
	addr := local + "@" + domain
	t.mu.Lock()
	defer t.mu.Unlock()
	c := t.candidates[addr]
	if c == nil {
		if len(t.candidates) >= t.maxCandidates {
			t.makeRoom(dayOf(r.Time))
		}
		c = &Candidate{Senders: map[string]bool{}, Partial: dayOf(r.Time) < t.doubtUntil}
		t.candidates[addr] = c
	}
	t.changed = true
	c.Refusals++
	c.Wanted = c.Wanted || r.Wanted
	if len(c.Networks) < maxNetworks {
		c.Networks = insert(c.Networks, uint32(xxhash.Sum64String(r.Network)))
	}
	c.Days = insert(c.Days, dayOf(r.Time))
	c.Days = slices.Delete(c.Days, 0, max(len(c.Days)-maxDays, 0))
	if !c.Wanted && !c.Senders[r.Sender] && len(r.Sender) <= maxAddress {
		for other := range c.Senders { // in random order
			if len(c.Senders) < t.maxSenders {
				break
			}
			delete(c.Senders, other)
			c.Partial = c.Partial || t.asksLater
		}
		c.Senders[strings.Clone(r.Sender)] = true
	}
}

func insert[T cmp.Ordered](sorted []T, v T) []T {
	i, found := slices.BinarySearch(sorted, v)
	if found {
		return sorted
	}
	return slices.Insert(sorted, i, v)
}

// makeRoom drops the weakest quarter. A dictionary attack, which tries each name
// once, then pushes out only its own names. Silence wears a candidate down.
func (t *Tally) makeRoom(today day) {
	const daysPerNetwork = 90
	type ranked struct {
		addr  string
		worth int
	}
	all := make([]ranked, 0, len(t.candidates))
	for addr, c := range t.candidates {
		all = append(all, ranked{addr, c.worth()*daysPerNetwork - int(today) + int(c.last())})
	}
	slices.SortFunc(all, func(a, b ranked) int { return a.worth - b.worth })
	for _, weak := range all[:len(all)/4] {
		c := t.candidates[weak.addr]
		if c.Wanted || t.asksLater {
			t.doubtUntil = max(t.doubtUntil, c.last()+maxDays)
		}
		delete(t.candidates, weak.addr)
	}
}

// Wanted reports whether someone who counts has written to addr, or the admin has dismissed it.
func (t *Tally) Wanted(addr string) bool {
	t.mu.Lock()
	defer t.mu.Unlock()
	return t.rulesOut(addr)
}

func (t *Tally) rulesOut(addr string) bool {
	c := t.candidates[addr]
	return t.dismissed[addr] || c != nil && c.Wanted
}

// Counts are the part of a Tally that can bear on a suggestion.
type Counts struct {
	Candidates  map[string]Candidate
	First, Last day // of any refusal
}

// Counts returns a copy of the candidates that have enough networks.
func (t *Tally) Counts() Counts {
	t.mu.Lock()
	defer t.mu.Unlock()
	counts := Counts{Candidates: map[string]Candidate{}}
	for addr, c := range t.candidates {
		counts.First = min(cmp.Or(counts.First, c.Days[0]), c.Days[0])
		counts.Last = max(counts.Last, c.last())
		if len(c.Networks) >= minNetworks {
			kept := *c
			kept.Networks, kept.Days, kept.Senders = slices.Clone(c.Networks), slices.Clone(c.Days), maps.Clone(c.Senders)
			counts.Candidates[addr] = kept
		}
	}
	return counts
}

const maxAddress = 254 // RFC 5321 section 4.5.3.1.3

// plain reports whether an address is safe to paste into a shell, and cannot be
// taken for a flag, an exception or a regexp. Strangers choose these addresses.
func plain(local, domain string) bool {
	word := func(s string) bool {
		return s != "" && s[0] > '.' && strings.Trim(s, "abcdefghijklmnopqrstuvwxyz0123456789._-") == ""
	}
	return word(local) && word(domain) && len(local)+len(domain) < maxAddress &&
		strings.Contains(domain, ".") && !strings.Contains(domain+".", "..")
}
