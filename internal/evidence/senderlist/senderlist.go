// Package senderlist holds the senders that the admin has allowed or blocked.
package senderlist

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"unicode"

	"golang.org/x/net/idna"
	"golang.org/x/net/publicsuffix"
)

// A List is one of the two lists. The names are stored.
type List string

// The lists.
const (
	Allow List = "allow"
	Block List = "block"
)

// An Entry is a line of `senders list --json`.
type Entry struct {
	Entry string `json:"entry"` // user@domain, or @domain with its subdomains
	List  List   `json:"list"`
}

func isEntry(entry string) bool {
	local, domain, _ := strings.Cut(entry, "@")
	labels := strings.Split(domain, ".")
	badInLocal := func(c rune) bool {
		return !unicode.IsGraphic(c) || unicode.IsSpace(c) || strings.ContainsRune(`<>,;:"*/()\`, c)
	}
	badLabel := func(label string) bool {
		return label == "" || strings.Trim(label, "abcdefghijklmnopqrstuvwxyz0123456789_-") != ""
	}
	return len(entry) <= 320 && len(labels) > 1 && !strings.ContainsFunc(local, badInLocal) &&
		!slices.ContainsFunc(labels, badLabel)
}

// Parse returns an entry in the form in which it is stored.
func Parse(text string) (string, error) {
	entry := normal(strings.TrimSpace(text))
	if !isEntry(entry) {
		return "", fmt.Errorf("%q is not user@domain or @domain", text)
	}
	if suffix, _ := publicsuffix.PublicSuffix(entry[1:]); entry == "@"+suffix {
		return "", fmt.Errorf("%q would cover every domain that ends in %s; name one of them", text, suffix)
	}
	return entry, nil
}

// normal drops letter case and a +extension, and writes the domain in ASCII.
func normal(address string) string {
	at := strings.LastIndexByte(address, '@')
	if at < 0 {
		return ""
	}
	local, domain := strings.ToLower(address[:at]), strings.TrimSuffix(strings.ToLower(address[at+1:]), ".")
	if plus := strings.IndexByte(local, '+'); plus > 0 {
		local = local[:plus]
	}
	if ascii, err := idna.ToASCII(domain); err == nil {
		domain = ascii
	}
	return local + "@" + domain
}

// Lists are both lists. They allow one writer, and readers at any time. The zero value is empty.
type Lists struct {
	lists sync.Map // from an entry to its List
	size  atomic.Int64
}

// Add puts an entry, which is on no list, on its list.
func (l *Lists) Add(e Entry) {
	l.lists.Store(e.Entry, e.List)
	l.size.Add(1)
}

// Remove undoes Add.
func (l *Lists) Remove(e Entry) {
	l.lists.Delete(e.Entry)
	l.size.Add(-1)
}

// All returns the entries of each list in order.
func (l *Lists) All() (all []Entry) {
	for entry, list := range l.lists.Range {
		all = append(all, Entry{entry.(string), list.(List)})
	}
	slices.SortFunc(all, func(a, b Entry) int {
		return cmp.Or(cmp.Compare(a.List, b.List), cmp.Compare(a.Entry, b.Entry))
	})
	return all
}

// Find returns the narrowest entry that covers an address, or the zero Entry.
func (l *Lists) Find(address string) Entry {
	if l.size.Load() == 0 {
		return Entry{}
	}
	for entry := normal(address); len(entry) > 1; entry = wider(entry) {
		if list, ok := l.lists.Load(entry); ok {
			return Entry{entry, list.(List)}
		}
	}
	return Entry{}
}

// wider goes from an address to its domain, and from a domain to the one above it.
func wider(entry string) string {
	if at := strings.LastIndexByte(entry, '@'); at > 0 {
		return entry[at:]
	}
	_, parent, _ := strings.Cut(entry, ".")
	return "@" + parent
}

// Decide returns the entry that decides a message, or the zero Entry. Anyone can write a
// From address, so it is allowed only if authenticated; that then outweighs a blocked envelope.
func (l *Lists) Decide(from string, authenticated bool, envelope string) Entry {
	if e := l.Find(from); e.List == Block || e.List == Allow && authenticated {
		return e
	}
	if e := l.Find(envelope); e.List == Block {
		return e
	}
	return Entry{}
}
