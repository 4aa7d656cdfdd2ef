package scout

import (
	"cmp"
	"maps"
	"slices"
	"strings"
)

const (
	// One mail service sends from a few networks. Spam comes from dozens.
	minNetworks = 5
	// One burst may be a typo in a reply-all. A shorter record needs all its days.
	minDays = 3
	// maxSilence is how many days an address may go without mail and still be of use.
	maxSilence = 30

	// Below these, a suggestion comes with a doubt.
	minSenders = 3
	minWatched = 7 // days

	maxSuggestions = 100
)

// A Suggestion is an address that would make a safe trap.
type Suggestion struct {
	Address  string `json:"address"`
	Refusals int    `json:"refusals"`
	Networks int    `json:"networks"`
	Days     int    `json:"days"`
	Doubt    string `json:"doubt,omitempty"` // why to look twice
}

// Site is what rules an address out, besides its own counts.
type Site struct {
	Users []map[string]Domain       // from each record
	Knows func(sender string) bool  // whether a sender has sent ham
	Taken func(address string) bool // whether an address has another part to play
}

// Suggest returns the best addresses in counts, best first.
func Suggest(counts Counts, site Site) []Suggestion {
	watched := int(counts.Last-counts.First) + 1
	var ranked []Suggestion
	for addr, c := range counts.Candidates {
		if c.Wanted || len(c.Days) < min(minDays, watched) || counts.Last-c.last() > maxSilence ||
			site.Taken(addr) || slices.ContainsFunc(slices.Collect(maps.Keys(c.Senders)), site.Knows) {
			continue
		}
		s := Suggestion{Address: addr, Refusals: c.Refusals, Networks: len(c.Networks), Days: len(c.Days)}
		if len(c.Senders) < minSenders {
			s.Doubt = "its mail comes from one or two senders, as a newsletter would"
		} else if watched < minWatched {
			s.Doubt = "the record covers under a week, so it may have had an owner just before"
		}
		ranked = append(ranked, s)
	}
	few := func(s Suggestion) int { return max(minSenders-len(counts.Candidates[s.Address].Senders), 0) }
	slices.SortFunc(ranked, func(a, b Suggestion) int {
		return cmp.Or(min(few(a), 1)-min(few(b), 1), b.Networks-a.Networks, b.Days-a.Days, b.Refusals-a.Refusals, strings.Compare(a.Address, b.Address))
	})

	// Comparing with every user is the costly test, so it comes last.
	users := newRoster(site.Users)
	var best []Suggestion
	for _, s := range ranked {
		if len(best) == maxSuggestions {
			break
		}
		if local, domain, _ := strings.Cut(s.Address, "@"); !isRole(newName(local)) && !users.mayBeMeant(newName(local), domain) {
			best = append(best, s)
		}
	}
	return best
}

// A roster is the addresses in use, made ready for comparing.
type roster []rosterDomain

type rosterDomain struct {
	Domain
	name  string
	users []name
}

func newRoster(records []map[string]Domain) (r roster) {
	for _, domains := range records {
		for domain, d := range domains {
			users := make([]name, 0, len(d.Locals))
			for local := range d.Locals {
				users = append(users, newName(local))
			}
			r = append(r, rosterDomain{d, domain, users})
		}
	}
	return r
}

// mayBeMeant reports whether whoever writes to n at domain may mean a user. At a
// domain that has nothing to do with this one, only the very same name counts.
func (r roster) mayBeMeant(n name, domain string) bool {
	return slices.ContainsFunc(r, func(d rosterDomain) bool {
		if d.name == "" || akin(d.name, domain) {
			return d.Crowded && d.name == domain || slices.ContainsFunc(d.users, n.resembles)
		}
		return d.Ours && d.Locals[n.text]
	})
}

// akin reports whether two domains are likely one organisation's: example.org
// and example.com, mail.example.org or exmaple.org.
func akin(a, b string) bool {
	firstA, _, _ := strings.Cut(a, ".")
	firstB, _, _ := strings.Cut(b, ".")
	return firstA == firstB || strings.HasSuffix(a, "."+b) || strings.HasSuffix(b, "."+a) || withinEdits(a, b, 2)
}
