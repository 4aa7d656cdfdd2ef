package address

import (
	"strings"
	"unicode"
	"unicode/utf8"
)

// The longest parts of an address (RFC 5321 section 4.5.3.1). They bound the
// work at each place in a text.
const (
	maxLocal  = 64
	maxDomain = 255
)

// An index finds addresses and local parts at a cost that does not depend on
// how many it holds.
type index struct {
	domains   map[string]bool // true if all of the domain is listed
	mailboxes map[mailbox]bool
	// words holds local parts (true) and their leading words (false): for
	// "mary.ann.lee", also "mary" and "mary.ann".
	words map[string]bool
}

func newIndex() index {
	return index{domains: map[string]bool{}, mailboxes: map[mailbox]bool{}, words: map[string]bool{}}
}

// add lists a, or all of its domain if it has no local part.
func (x index) add(a mailbox) {
	x.domains[a.domain] = x.domains[a.domain] || a.local == ""
	if a.local != "" {
		x.mailboxes[a] = true
	}
}

func (x index) addWord(local string) {
	local = strings.TrimFunc(local, func(r rune) bool { return !unicode.IsLetter(r) && !unicode.IsDigit(r) })
	if local == "" {
		return
	}
	for end := pieceEnd(local, 0); end < len(local); end = pieceEnd(local, end) {
		if !x.words[local[:end]] {
			x.words[local[:end]] = false
		}
	}
	x.words[local] = true
}

func (x index) has(a mailbox) bool { return x.mailboxes[a] || x.mailboxes[a.base()] }

func (x index) hasAllOf(domain string) bool { return x.domains[domain] }

func (x index) hasSomeOf(domain string) bool {
	_, ok := x.domains[domain]
	return ok
}

// isWord reports whether r continues a word. Scripts that put no space around
// an address do not.
func isWord(r rune) bool {
	if r < utf8.RuneSelf {
		return 'a' <= r|0x20 && r|0x20 <= 'z' || '0' <= r && r <= '9'
	}
	return unicode.In(r, unicode.Letter, unicode.Digit, unicode.Mark) &&
		!unicode.In(r, unicode.Han, unicode.Hiragana, unicode.Katakana, unicode.Hangul, unicode.Thai, unicode.Common)
}

// pieceEnd returns the end of the run of letters or of digits, or else the one
// character, at text[i].
func pieceEnd(text string, i int) int {
	first, _ := utf8.DecodeRuneInString(text[i:])
	for n, r := range text[i:] {
		if isWord(r) && unicode.IsDigit(r) == unicode.IsDigit(first) {
			continue
		}
		if n == 0 {
			_, n = utf8.DecodeRuneInString(text[i:])
		}
		return i + n
	}
	return len(text)
}
