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

	doubtForgotten = "there were too many addresses to remember, so it may have been in use"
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
	Users []map[Hash]Domain         // from each record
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
		switch {
		case c.Partial:
			s.Doubt = doubtForgotten
		case len(c.Senders) < minSenders:
			s.Doubt = "its mail comes from one or two senders, as a newsletter would"
		case watched < minWatched:
			s.Doubt = "the record covers under a week, so it may have had an owner just before"
		}
		ranked = append(ranked, s)
	}
	enough := func(s Suggestion) int { return min(len(counts.Candidates[s.Address].Senders)/minSenders, 1) }
	slices.SortFunc(ranked, func(a, b Suggestion) int {
		return cmp.Or(enough(b)-enough(a), b.Networks-a.Networks, b.Days-a.Days, b.Refusals-a.Refusals,
			strings.Compare(a.Address, b.Address))
	})

	// Trying every slip is the costly test, so it comes last.
	var best []Suggestion
	families := map[Hash]map[Hash]bool{}
	for _, s := range ranked {
		if len(best) == maxSuggestions {
			break
		}
		local, domain, _ := strings.Cut(s.Address, "@")
		family := familyOf(domain)
		if families[family] == nil {
			families[family] = site.keysOf(family)
		}
		n := newName(local)
		if n.isRole() || site.mayHave(local, domain) || n.resembles(families[family]) {
			continue
		}
		if site.forgotUsersLike(domain) {
			s.Doubt = doubtForgotten
		}
		best = append(best, s)
	}
	return best
}

// keysOf gathers the keys of a family's users, and of those logged with no domain.
func (s Site) keysOf(family Hash) map[Hash]bool {
	keys := map[Hash]bool{}
	for _, domains := range s.Users {
		for name, d := range domains {
			if d.Family == family || name == hash("") {
				maps.Copy(keys, d.Keys)
			}
		}
	}
	return keys
}

// forgotUsersLike reports whether names have been lost that could have ruled out an address at domain.
func (s Site) forgotUsersLike(domain string) bool {
	family := familyOf(domain)
	for _, domains := range s.Users {
		for name, d := range domains {
			related := d.Family == family || name == hash("")
			if d.Partial && related || d.Crowded && (related || d.Ours) {
				return true
			}
		}
	}
	return false
}

// mayHave reports whether the very name may be in use at any of the site's domains.
func (s Site) mayHave(local, domain string) bool {
	user := hash(local)
	for _, domains := range s.Users {
		if domains[hash(domain)].Crowded {
			return true
		}
		for _, d := range domains {
			if d.Ours && d.Locals[user] {
				return true
			}
		}
	}
	return false
}
