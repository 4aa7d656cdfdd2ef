// Package address matches mail addresses against an admin's lists, and masks
// them in text.
//
// A pattern is user@domain, @domain or /regexp/. Case and an address's
// +extension are ignored. A pattern that itself has an extension matches only
// that extension, so that listing me+old@example.org as a trap does not make a
// trap of me@example.org. A domain does not cover its subdomains. A regexp is
// RE2, unanchored, and sees the address without its extension. A leading !
// makes a pattern an exception, which beats every other, wherever it stands.
package address

import (
	"cmp"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/net/idna"
)

// A Set is an immutable list of patterns. A nil Set is empty.
type Set struct {
	patterns []string
	listed   index
	regexps  []*regexp.Regexp
	except   *Set
}

// Parse makes a Set, or names the first pattern that is not valid.
func Parse(patterns []string) (*Set, error) {
	s := &Set{listed: newIndex()}
	seen := make(map[string]bool, len(patterns))
	for _, p := range patterns {
		if p = strings.TrimSpace(p); seen[p] {
			continue
		}
		seen[p] = true
		into := s
		rest, exception := strings.CutPrefix(p, "!")
		if exception {
			if s.except == nil {
				s.except = &Set{listed: newIndex()}
			}
			into = s.except
			into.patterns = append(into.patterns, p)
		}
		if err := into.add(rest); err != nil {
			return nil, fmt.Errorf("address %q: %w", p, err)
		}
		s.patterns = append(s.patterns, p)
	}
	return s, nil
}

func (s *Set) add(pattern string) error {
	if expr, ok := strings.CutPrefix(pattern, "/"); ok {
		if expr, ok = strings.CutSuffix(expr, "/"); !ok || expr == "" {
			return errors.New("write a regexp between two slashes, with no flags")
		}
		// Compiled bare first, so that an error quotes only what the admin wrote.
		if _, err := regexp.Compile(expr); err != nil {
			return err
		}
		re, err := regexp.Compile("(?i)" + expr)
		s.regexps = append(s.regexps, re)
		return err
	}
	a := split(pattern)
	switch {
	case strings.Contains(a.local, "*") || strings.Contains(a.domain, "*"):
		return errors.New("* is not a wildcard here; write @domain or /regexp/")
	case strings.HasPrefix(pattern, "!"):
		return errors.New("write one ! for an exception")
	case !validDomain(a.domain) || !validLocal(a.local) || strings.HasPrefix(pattern, "@") && a.local != "":
		return errors.New("write one user@domain, @domain or /regexp/")
	}
	s.listed.add(a)
	s.listed.addWord(cmp.Or(a.local, a.domain))
	return nil
}

// validLocal allows RFC 5322 atext, dots and, as RFC 6532 does, other scripts.
func validLocal(local string) bool {
	return !strings.ContainsFunc(local, func(r rune) bool { return !isAtext(r) })
}

func isAtext(r rune) bool {
	return r != utf8.RuneError && r != ' ' && unicode.IsPrint(r) && !strings.ContainsRune(`()<>[]:;@\,"“”‘’`, r)
}

func validDomain(domain string) bool {
	forbidden := func(r rune) bool { return r >= utf8.RuneSelf || !isWord(r) && r != '-' && r != '_' }
	for label := range strings.SplitSeq(domain, ".") {
		if label == "" || strings.ContainsFunc(label, forbidden) {
			return false
		}
	}
	return true
}

// Len returns the number of distinct patterns, less the exceptions.
func (s *Set) Len() int {
	if s == nil {
		return 0
	}
	return len(s.patterns) - s.except.Len()
}

// Patterns returns the distinct patterns as they were written, in order,
// exceptions included.
func (s *Set) Patterns() []string {
	if s == nil {
		return nil
	}
	return slices.Clone(s.patterns)
}

// Contains reports whether addr matches a pattern and no exception. It takes an
// address as an SMTP client may write it: with angle brackets, a source route, a
// quoted local part or a trailing dot.
func (s *Set) Contains(addr string) bool {
	if s.Len() == 0 {
		return false
	}
	a := split(addr)
	if a.local == "" {
		return false
	}
	return (s.listed.has(a) || s.listed.hasAllOf(a.domain) || s.matchesRegexp(a)) && !s.Excepts(addr)
}

// Excepts reports whether addr matches an exception.
func (s *Set) Excepts(addr string) bool { return s != nil && s.except.Contains(addr) }

// Split returns the parts of an address, or of a pattern that is no regexp, as
// they are compared: in lower case, with the domain in ASCII.
func Split(addr string) (local, domain string) {
	a := split(addr)
	return a.local, a.domain
}

// Base is Split without the extension.
func Base(addr string) (local, domain string) {
	a := split(addr).base()
	return a.local, a.domain
}

// OnLine returns the pattern on a line of a file, or "". A # starts a comment at
// the start of the line or after a space.
func OnLine(line string) string {
	line = strings.TrimPrefix(line, "\uFEFF") // joining two files leaves one in the middle
	previous := ' '
	for i, r := range line {
		if r == '#' && unicode.IsSpace(previous) {
			return strings.TrimSpace(line[:i])
		}
		previous = r
	}
	return strings.TrimSpace(line)
}

func (s *Set) matchesRegexp(a mailbox) bool {
	if len(s.regexps) == 0 {
		return false
	}
	text := a.base().local
	if a.domain != "" {
		text += "@" + a.domain
	}
	return slices.ContainsFunc(s.regexps, func(re *regexp.Regexp) bool { return re.MatchString(text) })
}

// A mailbox is an address in lower case, with its domain in ASCII.
type mailbox struct{ local, domain string }

// base drops the extension.
func (a mailbox) base() mailbox {
	if i := strings.IndexByte(a.local, '+'); i > 0 {
		a.local = a.local[:i]
	}
	return a
}

func split(addr string) mailbox {
	addr = strings.TrimSpace(addr)
	if strings.HasPrefix(addr, "<") && strings.HasSuffix(addr, ">") {
		addr = addr[1 : len(addr)-1]
	}
	if _, rest, ok := strings.Cut(addr, ":"); ok && addr[0] == '@' {
		addr = rest // RFC 5321 section 4.1.2: a source route is ignored
	}
	local, domain := addr, ""
	if at := strings.LastIndexByte(addr, '@'); at >= 0 {
		local, domain = addr[:at], addr[at+1:]
	}
	if len(local) > 2 && local[0] == '"' && local[len(local)-1] == '"' {
		local = strings.ReplaceAll(local[1:len(local)-1], `\`, "")
	}
	return mailbox{strings.ToLower(local), foldDomain(strings.TrimSuffix(domain, "."))}
}

func foldDomain(domain string) string {
	if len(domain) <= maxDomain && strings.ContainsFunc(domain, func(r rune) bool { return r >= utf8.RuneSelf }) {
		if ascii, err := idna.Lookup.ToASCII(domain); err == nil {
			return ascii
		}
	}
	return strings.ToLower(domain)
}
