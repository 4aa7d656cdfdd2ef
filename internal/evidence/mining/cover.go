package mining

import (
	"slices"

	"github.com/sought-milter/sought-milter/internal/evidence/gram"
	"github.com/sought-milter/sought-milter/internal/mail/pipeline"
)

// A campaign yields a phrase for nearly every subset of its copies, and most are
// near-twins or stock wording. This file keeps the few that a person should read.

const (
	// subsetsPerSample is how many subsets' rules a sample needs before it stops
	// justifying more.
	subsetsPerSample = 2

	// keySize is the length of a rule's key: eight words.
	keySize = 8 * gram.Full
)

// maxWeightless is the longest run of weightless trigrams that a passage may hold.
// A longer one, such as a list's footer, splits it.
const maxWeightless = 8

// A cover picks rules greedily, from the largest subset down.
type cover struct {
	*corpus
	ngrams    *ngrams
	stock     *gram.Stock
	ham       Ham
	minSeeds  int // of a subset
	maxPicks  int // for a subset
	minLength int // bytes
	minWeight int // as gram.Worth; it must be new weight, which no earlier rule has

	claimed gram.Set // the n-grams of the rules so far
	rules   []uint8  // by sample: the subsets whose rules hit it

	// Of the first sample of the subset at hand:
	words   []gram.Word
	worth   []gram.Worth
	weights []int // by position: what the trigram there weighs
}

// A pick is a passage that is to become a rule.
type pick struct {
	docs         []int32
	passage, key shape

	sources, sampleSize int // for the caller to fill in
}

// choose returns the passages worth a rule. Subsets that eligible rejects give none.
func (c *cover) choose(eligible func(docs []int32) bool) []pick {
	c.rules = make([]uint8, len(c.docs))
	needsRule := func(doc int32) bool { return int(c.rules[doc]) < subsetsPerSample }

	// Finding the phrases is most of the work and needs no earlier result, so a
	// batch of subsets has that done on all cores.
	const batchSize = 128
	var picks []pick
	for batch := range slices.Chunk(c.ngrams.subsets(c.minSeeds), batchSize) {
		batch = slices.DeleteFunc(batch, func(s subset) bool {
			return !slices.ContainsFunc(s.docs, needsRule) || !eligible(s.docs)
		})
		for i, shapes := range pipeline.Each(batch, c.shapes) {
			s := batch[i]
			if !slices.ContainsFunc(s.docs, needsRule) {
				continue
			}
			found := c.passages(s, shapes)
			picks = append(picks, found...)
			for _, doc := range s.docs {
				if len(found) > 0 && needsRule(doc) {
					c.rules[doc]++
				}
			}
		}
	}
	return picks
}

// shapes returns the phrases of a subset that are long enough, with their gaps,
// the longest first.
func (c *cover) shapes(s subset) []shape {
	var shapes []shape
	done := 0
	for _, p := range c.collapse(s) {
		if p.to <= done {
			continue // the phrase before reached it across a gap
		}
		sh := c.bridge(s, p)
		done = sh.to
		if c.docs[s.docs[0]].Width(sh.from, sh.to) > c.minLength {
			shapes = append(shapes, sh)
		}
	}
	slices.SortStableFunc(shapes, func(a, b shape) int { return (b.to - b.from) - (a.to - a.from) })
	return shapes
}

// passages returns the picks among the shapes of one subset.
func (c *cover) passages(s subset, shapes []shape) []pick {
	if len(shapes) == 0 {
		return nil
	}
	first := c.docs[s.docs[0]]
	c.words, c.worth = first.Words, c.stock.Weigh(c.worth, first)

	var picks []pick
	for _, sh := range shapes {
		c.weigh(sh)
		for _, part := range c.split(sh) {
			isLongEnough := first.Width(part.from, part.to) > c.minLength
			if len(picks) < c.maxPicks && isLongEnough && s.seedsIn(part.stretch) && c.claim(part) {
				picks = append(picks, pick{docs: s.docs, passage: part, key: c.key(part)})
			}
		}
	}
	return picks
}

// seedsIn reports whether a stretch holds one of the subset's own n-grams, and
// so hits no sample outside it.
func (s subset) seedsIn(in stretch) bool {
	i, _ := slices.BinarySearchFunc(s.seeds, in.from, func(sd seed, from int) int { return int(sd.at) - from })
	return i < len(s.seeds) && int(s.seeds[i].at+s.seeds[i].words) <= in.to
}

// ngramAt returns the trigram at i or, of a shape that is only a pair, the pair.
func (c *cover) ngramAt(sh shape, i int) uint32 { return hashOf(c.words[i:min(i+3, sh.to)]) }

// weigh fills in the weights under sh: nothing for what ham has said, for stock
// wording, and for a trigram that a hole interrupts.
func (c *cover) weigh(sh shape) {
	c.weights = slices.Grow(c.weights[:0], len(c.words))[:len(c.words)]
	clear(c.weights[sh.from:sh.to])
	gram.Discount(c.worth, sh.from, sh.to, func(i int) bool { return c.ham.Has(hashOf(c.words[i : i+3])) })
	if sh.to-sh.from == 2 && c.ngrams.live(c.ngramAt(sh, sh.from)) {
		c.weights[sh.from] = int(min(c.worth[sh.from], c.worth[sh.from+1]))
	}
	for _, run := range sh.runs() {
		for i := run.from; i+3 <= run.to; i++ {
			if c.ngrams.live(c.ngramAt(sh, i)) {
				c.weights[i] = gram.TripleWorth(c.worth, i)
			}
		}
	}
}

// split cuts sh wherever it has no weight for too long. Every part starts with a
// trigram, or at the start of sh.
func (c *cover) split(sh shape) []shape {
	var parts []shape
	from, last := sh.from, -1 // last is the latest trigram with weight
	for i := sh.from; i < sh.to; i++ {
		if c.weights[i] == 0 {
			continue
		}
		weightless := i - max(last+1, from)
		if weightless > maxWeightless {
			if last >= 0 {
				parts = append(parts, sh.within(stretch{from, last + 3}))
			}
			from = i
		}
		last = i
	}
	if last < 0 {
		return nil
	}
	to := sh.to
	if to-(last+3) > maxWeightless {
		to = last + 3
	}
	return append(parts, sh.within(stretch{from, to}))
}

// claim accepts a passage that brings enough new weight, and not mostly
// weight that earlier rules already have.
func (c *cover) claim(sh shape) bool {
	fresh, stale := 0, 0
	for i := sh.from; i < sh.to; i++ {
		switch {
		case c.weights[i] == 0:
		case c.claimed.Find(c.ngramAt(sh, i)) < 0:
			fresh += c.weights[i]
		default:
			stale += c.weights[i]
		}
	}
	if fresh < c.minWeight || fresh < stale {
		return false
	}
	c.addNgrams(&c.claimed, c.words[sh.from:sh.to])
	return true
}

// key returns the heaviest stretch of sh, up to keySize, that starts with a trigram.
// A light one goes on further, or an export would hit everyday wording.
func (c *cover) key(sh shape) shape {
	best, heaviest := sh.stretch, 0
	for from := sh.from; from+3 <= sh.to; from++ {
		if c.weights[from] == 0 {
			continue
		}
		window, weight := stretch{from, from + 3}, 0
		for i, size := from, 2*gram.Full; i+3 <= sh.to && (size < keySize || weight < minRuleWeight); i++ {
			size += int(max(c.words[i].Worth(), gram.Full/4))
			if c.weights[i] > 0 {
				window.to, weight = i+3, weight+c.weights[i]
			}
		}
		if weight > heaviest {
			best, heaviest = window, weight
		}
	}
	return sh.within(best)
}
