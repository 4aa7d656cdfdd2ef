package learner

import (
	"slices"

	"github.com/sought-milter/sought-milter/internal/evidence/gram"
	"github.com/sought-milter/sought-milter/internal/evidence/rule"
)

// A veto takes the weight from a banned passage, but a rule may run on through
// weightless words. This file keeps banned wording out of rules altogether.

// minBanned is the least of a ban that counts as its wording: four words. Three
// are shared by chance, above all with the ban of an echo, which is a whole message.
const minBanned = 2 * gram.Full

// banned holds the trigrams of all bans. It is not changed once made.
type banned struct{ trigrams *gram.Set }

// A stretch is words[from:to] of a text.
type stretch struct{ from, to int }

// find returns the stretches of words that are banned wording.
func (b *banned) find(words []gram.Word) (found []stretch) {
	for i := 0; b.trigrams.Len() > 0 && i+3 <= len(words); i++ {
		from, size := i, 0
		for ; i+3 <= len(words) && b.trigrams.Find(gram.Triple(words[i], words[i+1], words[i+2])) >= 0; i++ {
			size += gram.TripleSize(words, i)
		}
		if size >= minBanned {
			found = append(found, stretch{from, i + 2})
		}
	}
	return found
}

// blank returns d with a boundary for each banned word, which neither a phrase nor
// a gap reaches across.
func (b *banned) blank(d gram.Doc) gram.Doc {
	found := b.find(d.Words)
	if found != nil {
		d.Words = slices.Clone(d.Words)
	}
	for _, s := range found {
		for i := s.from; i < s.to; i++ {
			d.Words[i] = gram.Boundary
		}
	}
	return d
}

// without returns the rules that show no banned wording. The others were mined
// before the ban, and the next run brings back what is left of them.
func (b *banned) without(rules []*rule.Rule) []*rule.Rule {
	return slices.DeleteFunc(slices.Clone(rules), func(r *rule.Rule) bool { return b.find(r.Passage.Words()) != nil })
}
