package scout

import (
	_ "embed"
	"slices"
	"strings"
	"sync"
	"unicode"
)

// A name is a local part, taken apart.
type name struct {
	text    string
	letters string   // the words, joined
	words   []string // the runs of letters
	forms   []string // what someone who knows the owner's name might guess
}

func newName(local string) name {
	words := strings.FieldsFunc(local, func(r rune) bool { return !unicode.IsLetter(r) })
	n := name{text: local, letters: strings.Join(words, ""), words: words}
	if len(words) > 1 {
		first, last := words[0], words[len(words)-1]
		n.forms = []string{first, last, first + last, last + first, first[:1] + last, first + last[:1], last + first[:1], first[:1] + last[:1]}
	}
	return n
}

// resembles reports whether n may be a slip or a guess for user: a typo, other
// dots or digits, a short form, or another way to put a first and a last name.
func (n name) resembles(user name) bool {
	const shortest = 4 // of a short form, such as alex for alexander
	short, long := n.letters, user.letters
	if len(short) > len(long) {
		short, long = long, short
	}
	return isTypo(n.text, user.text) || short != "" && (isTypo(short, long) ||
		len(short) >= shortest && strings.HasPrefix(long, short) ||
		slices.Contains(user.forms, n.letters) || slices.Contains(n.forms, user.letters))
}

// isTypo allows two slips, but one in a name so short that two would make any other.
func isTypo(a, b string) bool {
	if max(len(a), len(b)) < 5 {
		return withinEdits(a, b, 1)
	}
	return withinEdits(a, b, 2)
}

// withinEdits reports whether so many slips turn a into b. A slip adds, drops or
// changes a character, or swaps two.
func withinEdits(a, b string, edits int) bool {
	for a != "" && b != "" && a[0] == b[0] {
		a, b = a[1:], b[1:]
	}
	switch {
	case a == "" || b == "":
		return len(a)+len(b) <= edits
	case edits == 0 || max(len(a)-len(b), len(b)-len(a)) > edits:
		return false
	}
	edits--
	return withinEdits(a[1:], b[1:], edits) || withinEdits(a[1:], b, edits) || withinEdits(a, b[1:], edits) ||
		len(a) > 1 && len(b) > 1 && a[0] == b[1] && a[1] == b[0] && withinEdits(a[2:], b[2:], edits)
}

//go:embed roles.txt
var roleList string

var roles = sync.OnceValue(func() (names []string) {
	for line := range strings.Lines(roleList) {
		line, _, _ = strings.Cut(line, "#")
		names = append(names, strings.Fields(line)...)
	}
	return names
})

// isRole reports whether n is one that honest strangers guess, as info, info2,
// sales.uk, uk-sales and suport are.
func isRole(n name) bool {
	return slices.ContainsFunc(roles(), func(role string) bool {
		// Short roles are a slip away from people's names, or are their initials.
		return role == n.letters || len(role) > 3 && slices.Contains(n.words, role) ||
			len(role) > 4 && withinEdits(role, n.letters, 1) || len(n.words) > 1 && role == n.words[0]
	})
}
