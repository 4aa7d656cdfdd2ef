package mining

import (
	"cmp"
	"slices"

	"github.com/sought-milter/sought-milter/internal/evidence/gram"
	"github.com/sought-milter/sought-milter/internal/evidence/pattern"
)

// This file is the article's "Further work": where a phrase ends because the
// samples differ for a word or two and then agree again, it goes on across a
// gap or a template.

// A shape is a phrase with holes in it, as it stands in a subset's first sample.
type shape struct {
	stretch
	holes []hole // in order
}

// A hole is where the samples differ.
type hole struct {
	stretch          // in the first sample; may be empty
	gap     int      // the widest seen, in bytes, rounded up; 0 for a template
	masked  bool     // some sample had its recipient's address in the gap
	choices []choice // for a template
}

// A choice is one word of a template, and a sample that has it.
type choice struct {
	word    gram.Word
	doc, at int
}

const (
	gapStep    = 20 // bytes: gaps are widened to a multiple, to allow for names not yet seen
	maxChoices = 5  // more different words than this make a gap
)

// bridge extends p across every hole that it can, in both directions.
func (c *corpus) bridge(s subset, p phrase) shape {
	var holes []hole
	for _, dir := range []direction{backward, forward} {
		for {
			h, ok := c.jump(s, &p, dir)
			if !ok {
				break
			}
			holes = append(holes, h)
			for c.expand(s, &p, dir) {
			}
		}
	}
	slices.SortFunc(holes, func(a, b hole) int { return a.from - b.from })
	return shape{p.stretch, holes}
}

// jump moves p's edge over the narrowest hole after which all samples agree.
func (c *corpus) jump(s subset, p *phrase, dir direction) (hole, bool) {
	first := c.docs[s.docs[0]].Words
	for skip := range pattern.MaxGapWords + 1 {
		if skip > 0 && p.beyond(first, dir, skip-1) == gram.Boundary {
			break
		}
		landing := landingAt(first, p.stretch, dir, skip)
		if landing == nil {
			continue
		}
		places, skips := c.land(s, p, dir, landing)
		if places == nil {
			continue
		}
		h := c.describe(s, places, skips, dir)
		if landing[0] == gram.Boundary && (h.choices == nil || dir == backward) {
			continue // a gap before the end says nothing, and a rule starts with a word
		}
		h.stretch = p.edge(dir, skip)
		p.grow(dir, skip)
		for i := range places {
			places[i].grow(dir, skips[i])
		}
		p.places = places
		return h, true
	}
	return hole{}, false
}

// landingAt returns the words that the other samples must have after a hole of
// skip words: two words' worth, or whatever is left before the text ends. One
// word alone is shared by chance too often.
func landingAt(words []gram.Word, from stretch, dir direction, skip int) []gram.Word {
	const longest = 8
	var landing []gram.Word
	for worth := 0; worth < 2*gram.Full; {
		w := from.beyond(words, dir, skip+len(landing))
		if w == gram.Masked || len(landing) == longest {
			return nil
		}
		landing = append(landing, w)
		if w == gram.Boundary {
			break
		}
		worth += int(w.Worth())
	}
	return landing
}

// land returns, for each sample, one place of p and the number of words between
// it and the landing. It returns nil if a sample has none.
func (c *corpus) land(s subset, p *phrase, dir direction, landing []gram.Word) (places []place, skips []int) {
	for _, at := range p.places {
		if at.member > len(places) {
			break
		}
		if at.member < len(places) {
			continue
		}
		if skip := distance(c.docs[s.docs[at.member]].Words, at.stretch, dir, landing); skip >= 0 {
			places, skips = append(places, at), append(skips, skip)
		}
	}
	if len(places) < len(s.docs) {
		return nil, nil
	}
	return places, skips
}

// distance returns how many words lie between a stretch and the landing, or -1.
func distance(words []gram.Word, from stretch, dir direction, landing []gram.Word) int {
	for skip := range pattern.MaxGapWords + 1 {
		n := 0
		for n < len(landing) && from.beyond(words, dir, skip+n) == landing[n] {
			n++
		}
		if n == len(landing) {
			return skip
		}
		if from.beyond(words, dir, skip) == gram.Boundary {
			break
		}
	}
	return -1
}

// describe makes a template of a hole that is one of a few words, each of them
// used again and again, and a gap of any other.
func (c *corpus) describe(s subset, places []place, skips []int, dir direction) hole {
	var choices []choice
	widest, template, masked := 1, true, false
	for i, at := range places {
		doc, between := int(s.docs[at.member]), at.edge(dir, skips[i])
		widest = max(widest, c.docs[doc].Width(between.from, between.to))
		masked = masked || slices.Contains(c.docs[doc].Words[between.from:between.to], gram.Masked)
		template = template && skips[i] == 1 && len(choices) <= maxChoices
		if !template {
			continue
		}
		w := c.docs[doc].Words[between.from]
		template = w.IsPlain()
		if !slices.ContainsFunc(choices, func(ch choice) bool { return ch.word == w }) {
			choices = append(choices, choice{w, doc, between.from})
		}
	}
	if template && len(choices) <= maxChoices && 2*len(choices) <= len(places) {
		slices.SortFunc(choices, func(a, b choice) int { return cmp.Compare(a.word, b.word) })
		return hole{choices: choices}
	}
	return hole{gap: (widest + gapStep - 1) / gapStep * gapStep, masked: masked}
}

// edge returns the n words just past the stretch.
func (s stretch) edge(dir direction, n int) stretch {
	if dir == backward {
		return stretch{s.from - n, s.from}
	}
	return stretch{s.to, s.to + n}
}

// runs returns the stretches between the holes. Only the last can be empty.
func (sh shape) runs() []stretch {
	runs := make([]stretch, 0, len(sh.holes)+1)
	from := sh.from
	for _, h := range sh.holes {
		runs, from = append(runs, stretch{from, h.from}), h.to
	}
	return append(runs, stretch{from, sh.to})
}

// within returns the part of sh that lies in s, which starts and ends in a run.
func (sh shape) within(s stretch) shape {
	part := shape{stretch: s}
	for _, h := range sh.holes {
		if h.from > s.from && (h.to < s.to || h.to == sh.to && s.to == sh.to) {
			part.holes = append(part.holes, h)
		}
	}
	return part
}
