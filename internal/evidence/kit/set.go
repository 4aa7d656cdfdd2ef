package kit

import (
	"cmp"
	"slices"

	"github.com/sought-milter/sought-milter/internal/evidence/trait"
)

// A Set finds the kits that a message has. It is immutable. The nil Set has no kit.
type Set struct {
	kits    []*Kit
	holders map[uint32][]int32 // by trait that no ham had
}

// NewSet indexes kits by their traits that no ham has, of which a match needs one.
func NewSet(kits []*Kit, ham *Ham) *Set {
	s := &Set{kits, map[uint32][]int32{}}
	for i, k := range kits {
		for _, hash := range ham.Unseen(&k.Traits) {
			if hash != 0 {
				s.holders[hash] = append(s.holders[hash], int32(i))
			}
		}
	}
	return s
}

// Empty reports whether there is no kit to look for.
func (s *Set) Empty() bool { return s == nil || len(s.holders) == 0 }

// A Match is the part of a kit that a message has.
type Match struct {
	Kit    *Kit
	Shared trait.Hashes
	Unseen trait.Hashes // the part of that which no ham has
}

// Find returns the largest match that no ham comes near. Ham is asked now, so that one report ends a kit at once.
func (s *Set) Find(traits *trait.Hashes, ham *Ham) (Match, bool) {
	const mostTries = 4 // each may go through all the ham
	type candidate struct{ kit, size int32 }
	var candidates []candidate
	for _, hash := range traits {
		for _, i := range s.holders[hash] {
			if size := traits.CountCommon(&s.kits[i].Traits); size >= MinTraits {
				candidates = append(candidates, candidate{i, int32(size)})
			}
		}
	}
	slices.SortFunc(candidates, func(a, b candidate) int {
		return cmp.Or(cmp.Compare(b.size, a.size), cmp.Compare(a.kit, b.kit))
	})
	candidates = slices.Compact(candidates)
	for _, c := range candidates[:min(len(candidates), mostTries)] {
		k := s.kits[c.kit]
		if shared := traits.Common(&k.Traits); !ham.Vetoes(&shared) {
			return Match{k, shared, ham.Unseen(&shared)}, true
		}
	}
	return Match{}, false
}

// Words describes some traits of a message, those that no ham has first. It leaves out what the message only lacks.
func Words(values *trait.Values, shared, unseen *trait.Hashes) (words []string) {
	for _, rare := range []bool{true, false} {
		for i, hash := range shared {
			if hash != 0 && values[i] != "" && rare == (unseen[i] != 0) {
				words = append(words, values.Describe(i))
			}
		}
	}
	return words
}
