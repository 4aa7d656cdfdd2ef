package scout

import (
	"maps"
	"slices"
	"strings"
	"sync"

	"github.com/cespare/xxhash/v2"

	"github.com/sought-milter/sought-milter/internal/base/address"
	"github.com/sought-milter/sought-milter/internal/mail/auth"
)

// maxUsers bounds the addresses and domains in a Users.
const maxUsers = 50_000

// A Hash stands for a name. Clean mail leaves no text on disk, not even its recipients.
type Hash uint64

func hash(text string) Hash { return Hash(xxhash.Sum64String(text)) }

// A Domain is what is known of the addresses at one domain.
type Domain struct {
	Family  Hash
	Locals  map[Hash]bool // that get or send mail
	Keys    map[Hash]bool // by which a slip or a guess for one of them is found
	Ours    bool          // the MTA has refused an unknown user here
	Crowded bool          // Locals grew too large to keep, so any address may be in use
	Partial bool          // it is on record only since domains were forgotten, and may have been one of them
}

// familyOf is the same for example.org, example.co.uk and mail.example.org.
func familyOf(domain string) Hash {
	organisation, _ := auth.Sender("@"+domain, nil)
	label, _, _ := strings.Cut(strings.TrimPrefix(organisation, "@"), ".")
	return hash(label)
}

// Users are the addresses in use. The zero value is empty, and it is safe for
// concurrent use.
type Users struct {
	mu      sync.Mutex
	domains map[Hash]*Domain
	size    int
	forgot  bool // a domain has been dropped with its users
	changed bool
}

// Add notes an address that mail was accepted for, or that a user sent from. One
// with no domain, as logs give for local users, stands for that name anywhere.
func (u *Users) Add(addr string) { u.add(addr, true) }

// AddIfOurs is Add for mail on its way out, whose recipients are mostly others' users.
func (u *Users) AddIfOurs(addr string) { u.add(addr, false) }

func (u *Users) add(addr string, anywhere bool) {
	local, name := address.Base(addr)
	if local == "" || len(addr) > maxAddress {
		return
	}
	u.mu.Lock()
	defer u.mu.Unlock()
	if d := u.domain(name, anywhere); d != nil && !d.Crowded && !d.Locals[hash(local)] {
		if d.Locals == nil {
			d.Locals, d.Keys = map[Hash]bool{}, map[Hash]bool{}
		}
		d.Locals[hash(local)] = true
		for _, key := range newName(local).keys() {
			d.Keys[key] = true
		}
		u.size++
		u.changed = true
	}
}

// Claim notes that the domain of a refused address is one of the site's.
func (u *Users) Claim(addr string) {
	local, name := address.Base(addr)
	if !plain(local, name) {
		return
	}
	u.mu.Lock()
	defer u.mu.Unlock()
	if d := u.domain(name, true); !d.Ours {
		d.Ours, u.changed = true, true
	}
}

func (u *Users) domain(name string, create bool) *Domain {
	if u.size >= maxUsers {
		u.makeRoom()
	}
	key := hash(name)
	if u.domains[key] == nil && create {
		if u.domains == nil {
			u.domains = map[Hash]*Domain{}
		}
		u.domains[key] = &Domain{Family: familyOf(name), Partial: u.forgot}
		u.size++
	}
	return u.domains[key]
}

// makeRoom halves the size. It empties the largest domains, but first those that
// never refused anyone: they are catch-alls, or not the site's.
func (u *Users) makeRoom() {
	weight := func(name Hash) int {
		if d := u.domains[name]; d.Ours {
			return len(d.Locals) - maxUsers
		}
		return len(u.domains[name].Locals)
	}
	const large = 100 // below this, to remember that a domain was emptied saves too little
	heaviestFirst := slices.SortedFunc(maps.Keys(u.domains), func(a, b Hash) int { return weight(b) - weight(a) })
	for _, name := range heaviestFirst {
		if u.size <= maxUsers/2 {
			break
		}
		d := u.domains[name]
		u.size -= len(d.Locals)
		if len(d.Locals) >= large || d.Ours && len(d.Locals) > 0 || d.Crowded && len(u.domains) < maxUsers/4 {
			d.Locals, d.Keys, d.Crowded = nil, nil, true
		} else {
			delete(u.domains, name)
			u.size--
			u.forgot = true
		}
	}
	u.changed = true
}

// Domains returns a copy of all that is known, by domain.
func (u *Users) Domains() map[Hash]Domain {
	u.mu.Lock()
	defer u.mu.Unlock()
	domains := make(map[Hash]Domain, len(u.domains))
	for name, d := range u.domains {
		domains[name] = Domain{d.Family, maps.Clone(d.Locals), maps.Clone(d.Keys), d.Ours, d.Crowded, d.Partial}
	}
	return domains
}

// Within counts the addresses in use that each of entries makes a trap. Hashes
// cannot meet a regexp, so those are passed over.
func (u *Users) Within(entries []string) (map[string]int, error) {
	set, err := address.Parse(entries)
	if err != nil {
		return nil, err
	}
	domains, counts := u.Domains(), map[string]int{}
	for _, entry := range entries { // the exceptions first
		if local, name := address.Split(strings.TrimPrefix(entry, "!")); strings.HasPrefix(entry, "!") {
			delete(domains[hash(name)].Locals, hash(local))
		}
	}
	for _, entry := range entries {
		switch local, name := address.Split(entry); {
		case strings.HasPrefix(entry, "!") || strings.HasPrefix(entry, "/"):
		case local == "" && domains[hash(name)].Crowded: // it had too many to keep
			counts[entry] = 1
		case local == "":
			counts[entry] = len(domains[hash(name)].Locals)
		case domains[hash(name)].Locals[hash(local)] && set.Contains(entry):
			counts[entry] = 1
		}
	}
	return counts, nil
}
