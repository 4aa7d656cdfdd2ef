package learner

import (
	"slices"

	"github.com/sought-milter/sought-milter/internal/gram"
	"github.com/sought-milter/sought-milter/internal/rule"
)

// A campaign yields a phrase for nearly every subset of its copies, and most are
// near-twins or stock wording. This file keeps the few that a person should read.

const (
	// rulesPerSample is how many subsets' rules a sample needs before it stops
	// justifying more.
	rulesPerSample = 3

	// keySize is the length of a rule's key.
	keySize = 16 * gram.Full
)

// maxSilence is the longest run of weightless trigrams that a passage may hold.
// A longer one, such as a list's footer, splits it.
const maxSilence = 8

// A cover picks rules greedily, from the largest subset down.
type cover struct {
	*corpus
	ngrams    *ngrams
	stock     *gram.Stock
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
	needy := func(doc int32) bool { return int(c.rules[doc]) < rulesPerSample }

	var picks []pick
	for _, s := range c.subsets(c.ngrams) {
		// A subset with too few n-grams of its own cannot bring enough new weight.
		// Most are such, so this is the test that makes mining fast.
		if len(s.seeds)*gram.Full < c.minWeight || !slices.ContainsFunc(s.docs, needy) || !eligible(s.docs) {
			continue
		}
		found := c.passages(s)
		if len(found) == 0 {
			continue
		}
		picks = append(picks, found...)
		for _, doc := range s.docs {
			if needy(doc) {
				c.rules[doc]++
			}
		}
	}
	return picks
}

// passages returns the picks of one subset.
func (c *cover) passages(s subset) []pick {
	first := c.docs[s.docs[0]]
	c.words, c.worth = first.Words, c.worth[:0]

	var picks []pick
	done := 0
	for _, p := range c.collapse(s) {
		if p.to <= done {
			continue // the phrase before reached it across a gap
		}
		sh := c.bridge(s, p)
		done = sh.to
		if first.Width(sh.from, sh.to) <= c.minLength {
			continue
		}
		if len(c.worth) == 0 {
			c.worth = c.stock.Weigh(c.worth, first)
		}
		c.weigh(sh)
		for _, part := range c.split(sh) {
			if first.Width(part.from, part.to) > c.minLength && s.seedsIn(part.stretch) && c.claim(part) {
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

// split cuts sh wherever it is silent for too long. Every part starts with a
// trigram, or at the start of sh.
func (c *cover) split(sh shape) []shape {
	var parts []shape
	from, last := sh.from, -1 // last is the latest trigram with weight
	for i := sh.from; i < sh.to; i++ {
		if c.weights[i] == 0 {
			continue
		}
		if silence := i - max(last+1, from); silence > maxSilence {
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
	if to-(last+3) > maxSilence {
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
	c.eachNgram(c.words[sh.from:sh.to], func(hash uint32, _, _ int) { c.claimed.Add(hash) })
	return true
}

// key returns the heaviest stretch of sh, up to keySize, that starts with a trigram.
func (c *cover) key(sh shape) shape {
	best, heaviest := sh.stretch, 0
	for from := sh.from; from+3 <= sh.to; from++ {
		if c.weights[from] == 0 {
			continue
		}
		window, weight := stretch{from, from + 3}, 0
		for i, size := from, 2*gram.Full; i+3 <= sh.to && size < keySize; i++ {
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

// write turns picks into rules, with text from the samples. Passages that fold
// to the same words make one rule.
func write(picks []pick, load func(doc int) (string, error)) ([]*rule.Rule, error) {
	texts := map[int]*gram.Text{}
	textOf := func(doc int) (*gram.Text, error) {
		if texts[doc] == nil {
			s, err := load(doc)
			if err != nil {
				return nil, err
			}
			texts[doc] = gram.Split(s)
		}
		return texts[doc], nil
	}

	rules, named := make([]*rule.Rule, 0, len(picks)), map[string]bool{}
	for _, p := range picks {
		first := int(p.docs[0])
		if texts[first] == nil {
			clear(texts) // a subset's picks come together, so nothing older is needed again
		}
		passage, err := p.passage.pattern(first, textOf)
		if err != nil {
			return nil, err
		}
		key, err := p.key.pattern(first, textOf)
		if err != nil {
			return nil, err
		}
		if id := passage.Name(); !named[id] {
			named[id] = true
			rules = append(rules, &rule.Rule{ID: id, Passage: passage, Key: key, Samples: len(p.docs), Sources: p.sources, SampleSize: p.sampleSize})
		}
	}
	return rules, nil
}
