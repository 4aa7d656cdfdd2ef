package scout

import (
	_ "embed"
	"slices"
	"strings"
	"sync"

	"github.com/cespare/xxhash/v2"
)

const (
	alphabet = "abcdefghijklmnopqrstuvwxyz"
	digits   = "0123456789"

	// maxCore bounds the slips of one name, which grow with the square of its length.
	maxCore = 24
	// shortest is that of a short form, such as alex for alexander.
	shortest = 4
)

// A name is a local part, taken apart.
type name struct {
	core  string   // the words, joined, so that dots and digits make no difference
	words []string // the runs of letters or, if it has none, of digits
	typed string   // which of the two
}

func newName(local string) name {
	n := name{typed: alphabet}
	if !strings.ContainsAny(local, alphabet) {
		n.typed = digits
	}
	n.words = strings.FieldsFunc(local, func(r rune) bool { return !strings.ContainsRune(n.typed, r) })
	n.core = strings.Join(n.words, "")
	n.core = n.core[:min(len(n.core), maxCore)]
	return n
}

// forms returns the short forms of a name, and the other ways to put a first and a last one.
func (n name) forms() (forms []string) {
	for end := shortest; end < len(n.core) && n.typed == alphabet; end++ {
		forms = append(forms, n.core[:end])
	}
	if len(n.words) > 1 {
		first, last := n.words[0], n.words[len(n.words)-1]
		forms = append(forms, first, last, first+last, last+first, first[:1]+last, first+last[:1], last+first[:1],
			first[:1]+last[:1])
	}
	for i, form := range forms {
		forms[i] = form[:min(len(form), maxCore)]
	}
	return forms
}

// Added to a hash, these keep the kinds of key apart. Otherwise two people who
// share a first name would resemble each other.
const (
	asForm    = 1
	asClipped = 2 // the core less one character
)

// keys returns what is kept of a user's name.
func (n name) keys() []Hash {
	keys := []Hash{hash(n.core)}
	for _, form := range n.forms() {
		keys = append(keys, hash(form)+asForm)
	}
	for i := range len(n.core) {
		keys = append(keys, hash(n.core[:i]+n.core[i+1:])+asClipped)
	}
	return keys
}

// resembles reports whether n may be a slip or a guess for a user who has keys.
// It allows two slips, but one in a name so short that two would make any other.
func (n name) resembles(keys map[Hash]bool) bool {
	if len(keys) == 0 {
		return false
	}
	near := func(core []byte) bool { return keys[Hash(xxhash.Sum64(core))] }
	if len(n.core) >= 5 {
		// Names that are a slip apart meet once each may lose a character, so the
		// second slip need not try the alphabet.
		meets := func(core []byte) bool {
			h := Hash(xxhash.Sum64(core))
			return keys[h] || keys[h+asClipped]
		}
		second := make([]byte, 0, maxCore+1)
		near = func(core []byte) bool { return meets(core) || anySlip(core, "", second, meets) }
	}
	return keys[hash(n.core)+asForm] || slices.ContainsFunc(n.forms(), func(form string) bool { return keys[hash(form)] }) ||
		anySlip([]byte(n.core), n.typed, make([]byte, 0, maxCore+1), near)
}

// anySlip reports whether test holds for word, or for word with a character
// added, dropped or changed, or two swapped. It builds each in buf.
func anySlip(word []byte, typed string, buf []byte, test func([]byte) bool) bool {
	try := func(head, tail []byte, middle ...byte) bool {
		return test(append(append(append(buf, head...), middle...), tail...))
	}
	for i := range len(word) + 1 {
		head, tail := word[:i], word[i:]
		if len(tail) > 0 && try(head, tail[1:]) || len(tail) > 1 && try(head, tail[2:], tail[1], tail[0]) {
			return true
		}
		for _, c := range []byte(typed) {
			if try(head, tail, c) || len(tail) > 0 && try(head, tail[1:], c) {
				return true
			}
		}
	}
	return false
}

//go:embed roles.txt
var roleList string

var roles = sync.OnceValue(func() map[string]bool {
	names := map[string]bool{}
	for line := range strings.Lines(roleList) {
		line, _, _ = strings.Cut(line, "#")
		for role := range strings.FieldsSeq(line) {
			names[role] = true
		}
	}
	return names
})

// isRole reports whether n is one that honest strangers guess, as info, info2,
// sales.uk, uk-sales and suppirt are. Short roles get less leeway: they are a slip
// away from people's names, or are their initials.
func (n name) isRole() bool {
	roles := roles()
	return roles[n.core] || len(n.words) > 1 && roles[n.words[0]] ||
		slices.ContainsFunc(n.words, func(word string) bool { return len(word) > 3 && roles[word] }) ||
		anySlip([]byte(n.core), alphabet, make([]byte, 0, maxCore+1), func(core []byte) bool {
			return len(core) > 4 && roles[string(core)]
		})
}
