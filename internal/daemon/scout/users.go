package scout

import (
	"maps"
	"slices"
	"strings"
	"sync"

	"github.com/sought-milter/sought-milter/internal/base/address"
)

// maxUsers bounds the addresses and domains in a Users.
const maxUsers = 100_000

// A Domain is what is known of the addresses at one domain.
type Domain struct {
	Locals  map[string]bool // that get or send mail
	Ours    bool            // the MTA has refused an unknown user here
	Crowded bool            // Locals grew too large to keep, so any address may be in use
}

// Users are the addresses in use. The zero value is empty, and it is safe for
// concurrent use.
type Users struct {
	mu      sync.Mutex
	domains map[string]*Domain
	size    int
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
	if d := u.domain(name, anywhere); d != nil && !d.Crowded && !d.Locals[local] {
		if d.Locals == nil {
			d.Locals = map[string]bool{}
		}
		d.Locals[strings.Clone(local)] = true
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
	if u.domains[name] == nil && create {
		if u.domains == nil {
			u.domains = map[string]*Domain{}
		}
		u.domains[strings.Clone(name)] = new(Domain)
		u.size++
	}
	return u.domains[name]
}

// makeRoom halves the size. It empties the largest domains, but first those that
// never refused anyone: they are catch-alls, or not the site's.
func (u *Users) makeRoom() {
	weight := func(name string) int {
		if d := u.domains[name]; d.Ours {
			return len(d.Locals) - maxUsers
		}
		return len(u.domains[name].Locals)
	}
	const large = 100 // below this, to remember that a domain was emptied saves too little
	for _, name := range slices.SortedFunc(maps.Keys(u.domains), func(a, b string) int { return weight(b) - weight(a) }) {
		if u.size <= maxUsers/2 {
			break
		}
		d := u.domains[name]
		u.size -= len(d.Locals)
		if len(d.Locals) >= large || d.Ours && len(d.Locals) > 0 || d.Crowded && len(u.domains) < maxUsers/4 {
			d.Locals, d.Crowded = nil, true
		} else {
			delete(u.domains, name)
			u.size--
		}
	}
	u.changed = true
}

// Domains returns a copy of all that is known, by domain.
func (u *Users) Domains() map[string]Domain {
	u.mu.Lock()
	defer u.mu.Unlock()
	domains := make(map[string]Domain, len(u.domains))
	for name, d := range u.domains {
		domains[name] = Domain{maps.Clone(d.Locals), d.Ours, d.Crowded}
	}
	return domains
}

// Within returns the addresses in use that set contains, in order.
func (u *Users) Within(set *address.Set) (found []string) {
	for name, d := range u.Domains() {
		for local := range d.Locals {
			if set.Contains(local + "@" + name) {
				found = append(found, local+"@"+name)
			}
		}
	}
	slices.Sort(found)
	return found
}
