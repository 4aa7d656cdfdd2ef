package address

import (
	"cmp"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"
)

// Masked stands where an address was. It is ASCII's "substitute".
const Masked = "\x1a"

// maxRegexpTries is how many readings of one local part meet the regexps. More
// would find traps behind longer VERP prefixes, and let hostile text cost more.
const maxRegexpTries = 6

// Mask replaces by [Masked] whatever in text would give away a trap of s or
// one of the recipients:
//
//   - their addresses, in any case, also as VERP (user=domain), URL-encoded
//     once or more, or in base64;
//   - as a word, the local part of a listed trap or of a recipient that is a trap,
//     and a domain that is all traps.
//
// It takes time linear in the text.
func (s *Set) Mask(text string, recipients []string) string { return s.Masker(recipients)(text) }

// Masker returns Mask for many texts with the same recipients.
func (s *Set) Masker(recipients []string) func(text string) string {
	if s == nil {
		s = new(Set)
	}
	m := masker{set: s, recipients: newIndex()}
	for _, r := range recipients {
		a := split(r).base()
		if a.local != "" && a.domain != "" {
			m.recipients.add(a)
		}
		if s.Contains(r) {
			m.recipients.addWord(a.local)
			if s.Contains("anyone-at-all@" + a.domain) { // a regexp can cover a domain too
				m.recipients.addWord(a.domain)
			}
		}
	}
	return m.mask
}

func (m *masker) mask(text string) string {
	// Both readings are searched: "100%dead@example.org" holds no escape.
	spans := m.find(text)
	if plain, origin := unescape(text); origin != nil {
		for _, sp := range m.find(plain) {
			spans = append(spans, span{int(origin[sp.start]), int(origin[sp.end])})
		}
	}
	return replace(text, spans)
}

type span struct{ start, end int }

// replace puts one Masked for each group of overlapping spans.
func replace(text string, spans []span) string {
	if len(spans) == 0 {
		return text
	}
	slices.SortFunc(spans, func(a, b span) int { return cmp.Compare(a.start, b.start) })
	var b strings.Builder
	done := 0
	for _, sp := range spans {
		if sp.start >= done {
			b.WriteString(text[done:sp.start])
			b.WriteString(Masked)
		}
		done = max(done, sp.end)
	}
	b.WriteString(text[done:])
	return b.String()
}

type masker struct {
	set        *Set
	recipients index
}

func (m *masker) find(text string) []span {
	return slices.Concat(m.addresses(text, false), m.base64(text), words(text, m.set.listed), words(text, m.recipients))
}

// words finds the local parts of x that stand as words.
func words(text string, x index) (spans []span) {
	if len(x.words) == 0 {
		return nil
	}
	var next int
	for start := 0; start < len(text); start = next {
		next = pieceEnd(text, start)
		for end := next; ; end = pieceEnd(text, end) {
			whole, ok := x.words[strings.ToLower(text[start:end])]
			if whole {
				spans = append(spans, span{start, end})
			}
			if !ok || end == len(text) {
				break
			}
		}
	}
	return spans
}

// addresses looks outwards from each @ and =. In noisy text, which is decoded
// base64, an address may start and end anywhere and not only between words.
func (m *masker) addresses(text string, noisy bool) (spans []span) {
	for at := range len(text) {
		if text[at] != '@' && (noisy || text[at] != '=') {
			continue
		}
		end := domainEnd(text, at+1)
		if start := m.regexpStart(text, at, end); start < at {
			spans = append(spans, span{start, end})
		}
		// What follows a domain may look like more of it: user@example.org.html.
		for whole := end; end > at+1; end-- {
			if end < whole && !noisy && text[end] != '.' && text[end] != '-' {
				continue
			}
			if start := m.listedStart(text, at, foldDomain(text[at+1:end]), noisy); start < at {
				spans = append(spans, span{start, end})
				break
			}
		}
	}
	return spans
}

func domainEnd(text string, start int) int {
	domain := text[start:min(start+maxDomain, len(text))]
	if n := strings.IndexFunc(domain, func(r rune) bool { return !isWord(r) && r != '.' && r != '-' }); n >= 0 {
		domain = domain[:n]
	}
	return start + len(strings.TrimRight(domain, ".-"))
}

// listedStart returns where a listed address or a recipient with this domain
// starts, or at if there is none.
func (m *masker) listedStart(text string, at int, domain string, noisy bool) int {
	if !m.set.listed.hasSomeOf(domain) && !m.recipients.hasSomeOf(domain) {
		return at
	}
	found := at
	if m.set.listed.hasAllOf(domain) {
		found = localStart(text, at, isUsual)
	}
	for start := localStart(text, at, isAtext); start < found; start++ {
		// A trap goes even where it is glued to a word, as in "mailtokim@example.org".
		a := mailbox{strings.ToLower(text[start:at]), domain}
		if utf8.RuneStart(text[start]) && m.set.listed.has(a) || (noisy || !insideWord(text, start)) && m.recipients.has(a) {
			return start
		}
	}
	return found
}

// regexpStart returns where an address that a regexp matches starts, or at.
func (m *masker) regexpStart(text string, at, end int) int {
	if len(m.set.regexps) == 0 || !strings.Contains(text[at:end], ".") {
		return at
	}
	domain := foldDomain(text[at+1 : end])
	start := localStart(text, at, isUsual)
	for range maxRegexpTries {
		if start == at || m.set.matchesRegexp(mailbox{strings.ToLower(text[start:at]), domain}) {
			return start
		}
		n := strings.IndexAny(text[start:at], "-+_.")
		if n < 0 {
			break
		}
		start += n + 1
	}
	return at
}

// isUsual reports whether r is common in local parts. The rest of atext is more
// likely to belong to a URL around the address.
func isUsual(r rune) bool { return isWord(r) || strings.ContainsRune(".-_+", r) }

func localStart(text string, at int, allowed func(rune) bool) int {
	start := at
	for start > 0 && at-start < maxLocal {
		r, size := utf8.DecodeLastRuneInString(text[:start])
		if !allowed(r) {
			break
		}
		start -= size
	}
	return start
}

// insideWord reports whether i is between two letters or two digits. A change
// from one to the other is an edge: links glue a number to an address.
func insideWord(text string, i int) bool {
	before, _ := utf8.DecodeLastRuneInString(text[:i])
	after, _ := utf8.DecodeRuneInString(text[i:])
	return isWord(before) && isWord(after) && unicode.IsDigit(before) == unicode.IsDigit(after)
}
