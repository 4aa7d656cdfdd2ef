package auth

import (
	_ "embed"
	"strings"
	"sync"
	"unicode/utf8"

	"golang.org/x/net/idna"
	"golang.org/x/net/publicsuffix"
)

// Sender names who is behind an address: its organisational domain or, where a
// provider gives addresses to anyone, the address itself. moreFree lists further
// such providers by domain. The name is empty if from has no domain.
func Sender(from string, moreFree []string) (name string, free bool) {
	at := strings.LastIndexByte(from, '@')
	o := originOf(from)
	if at < 0 || o.domain == "" {
		return "", false
	}
	if !isFree(o, moreFree) {
		return o.organisation, false
	}
	// The spellings of one mailbox must not count as several senders.
	local := strings.ToLower(from[:at])
	if plus := strings.IndexByte(local, '+'); plus > 0 {
		local = local[:plus]
	}
	if o.domain == "gmail.com" || o.domain == "googlemail.com" {
		local, o.domain = strings.ReplaceAll(local, ".", ""), "gmail.com"
	}
	return local + "@" + o.domain, true
}

//go:embed providers.txt
var providerList string

// providers holds domains, and brands such as "yahoo." for every country.
var providers = sync.OnceValue(func() map[string]bool {
	set := map[string]bool{}
	for line := range strings.Lines(providerList) {
		line, _, _ = strings.Cut(line, "#")
		for name := range strings.FieldsSeq(line) {
			set[strings.TrimSuffix(name, "*")] = true
		}
	}
	return set
})

func isFree(o origin, more []string) bool {
	for _, provider := range more {
		if within(o.domain, domainOf(provider)) {
			return true
		}
	}
	brand := o.organisation[:strings.IndexByte(o.organisation, '.')+1]
	country := len(o.organisation)-strings.LastIndexByte(o.organisation, '.') == len(".uk")
	return providers()[o.organisation] || providers()[brand] && (country || o.organisation[len(brand):] == "com")
}

// An origin is a From domain and its organisational domain (RFC 7489 section 3.2).
type origin struct{ domain, organisation string }

func originOf(address string) origin {
	domain := domainOf(address)
	if strings.Count(domain, ".") < 2 { // it is its own organisation, and the list is slow
		return origin{domain, domain}
	}
	suffix, _ := publicsuffix.PublicSuffix(domain)
	if len(suffix) >= len(domain) {
		return origin{domain, domain}
	}
	return origin{domain, domain[strings.LastIndexByte(domain[:len(domain)-len(suffix)-1], '.')+1:]}
}

// aligned is the relaxed alignment of RFC 7489 section 3.1, with an address or a domain.
func (o origin) aligned(identity string) bool {
	domain := domainOf(identity)
	return domain == o.domain || domain == o.organisation ||
		within(domain, o.organisation) && originOf(domain).organisation == o.organisation
}

// within reports whether domain is parent or lies below it.
func within(domain, parent string) bool {
	rest, ok := strings.CutSuffix(domain, parent)
	return ok && (rest == "" || rest[len(rest)-1] == '.')
}

// domainOf returns the domain of an address or a domain, in lower-case ASCII.
func domainOf(s string) string {
	s = strings.TrimRight(s[strings.LastIndexByte(s, '@')+1:], ".>")
	const maxDomain = 255 // RFC 5321 section 4.5.3.1.2
	if len(s) > maxDomain {
		return ""
	}
	for i := range len(s) {
		if s[i] >= utf8.RuneSelf {
			if ascii, err := idna.Lookup.ToASCII(s); err == nil {
				return ascii
			}
			return s
		}
	}
	return strings.ToLower(s)
}
