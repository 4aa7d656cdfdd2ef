package mining

import (
	"slices"

	"github.com/sought-milter/sought-milter/internal/evidence/gram"
)

// This file is the article's "Collapse patterns", on words instead of characters.

// A stretch is words[from:to] of one sample.
type stretch struct{ from, to int }

// A place is where a phrase stands in one of a subset's samples.
type place struct {
	member int // index into the subset's docs
	stretch
}

// A phrase is a stretch of a subset's first sample that all of its samples have.
type phrase struct {
	stretch
	places []place // ordered by member; at least one for each
}

// direction is the way that a phrase grows.
type direction int

const (
	backward direction = -1
	forward  direction = 1
)

// collapse turns the n-grams of a subset into its longest common phrases, in
// the order that they stand in its first sample.
func (c *corpus) collapse(s subset) []phrase {
	first := c.docs[s.docs[0]].Words
	var phrases []phrase
	var subsumed gram.Set
	for _, seed := range s.seeds {
		// Take the next n-gram that no phrase so far has subsumed.
		p := phrase{stretch: stretch{int(seed.at), int(seed.at + seed.words)}}
		if subsumed.Find(hashOf(first[p.from:p.to])) >= 0 {
			continue
		}
		p.places = c.find(s, first[p.from:p.to])
		if p.places == nil {
			continue // two n-grams with one hash
		}

		// Expand it as far as it goes in both directions without losing a hit.
		for c.expand(s, &p, backward) {
		}
		for c.expand(s, &p, forward) {
		}

		// Discard the n-grams and the earlier phrases that appear in it.
		words := first[p.from:p.to]
		c.addNgrams(&subsumed, words)
		phrases = slices.DeleteFunc(phrases, func(old phrase) bool {
			return indexOf(words, first[old.from:old.to]) >= 0
		})
		phrases = append(phrases, p)
	}
	return phrases
}

func (c *corpus) addNgrams(set *gram.Set, words []gram.Word) {
	for _, hash := range c.appendNgrams(make([]uint32, 0, 64), words) {
		set.Add(hash)
	}
}

func hashOf(ngram []gram.Word) uint32 {
	if len(ngram) == 2 {
		return gram.Pair(ngram[0], ngram[1])
	}
	return gram.Triple(ngram[0], ngram[1], ngram[2])
}

func indexOf(text, words []gram.Word) int {
	for i, w := range text[:max(len(text)-len(words)+1, 0)] {
		if w == words[0] && slices.Equal(text[i:i+len(words)], words) {
			return i
		}
	}
	return -1
}

// expand adds the first sample's next word to p, if every sample still has p then.
func (c *corpus) expand(s subset, p *phrase, dir direction) bool {
	next := p.beyond(c.docs[s.docs[0]].Words, dir, 0)
	if next.IsMarker() {
		return false
	}
	follows := func(at place) bool { return at.beyond(c.docs[s.docs[at.member]].Words, dir, 0) == next }

	members := 0
	for _, at := range p.places {
		if at.member > members {
			return false
		}
		if at.member == members && follows(at) {
			members++
		}
	}
	if members < len(s.docs) {
		return false
	}
	if len(p.places) > len(s.docs) {
		p.places = slices.DeleteFunc(p.places, func(at place) bool { return !follows(at) })
	}
	p.grow(dir, 1)
	for i := range p.places {
		p.places[i].grow(dir, 1)
	}
	return true
}

// beyond returns the word that is skip words past the stretch's edge. The ends
// of the text read as a boundary.
func (s stretch) beyond(words []gram.Word, dir direction, skip int) gram.Word {
	i := s.to + skip
	if dir == backward {
		i = s.from - 1 - skip
	}
	if i < 0 || i >= len(words) {
		return gram.Boundary
	}
	return words[i]
}

func (s *stretch) grow(dir direction, words int) {
	if dir == backward {
		s.from -= words
	} else {
		s.to += words
	}
}
