package style

import (
	"slices"

	"github.com/tdewolff/parse/v2/css"
)

// maxRules bounds a document's rules and their compounds, and with them about
// 8 MB of memory. A CSS framework pasted whole has some 2,000 that matter.
const maxRules = 10000

// Sheet holds the rules of a document's style elements. The zero value is empty.
type Sheet struct {
	rules     []rule
	compounds []compound
	blocks    []Block       // of each rule
	newest    map[Key]int32 // 1 + the last rule whose subject has that key; key 0 for "*"
	filed     keySet        // the keys of newest
	full      bool

	lexer    lexer
	prelude  []token
	selector selector
	matched  []int32
}

type rule struct {
	first, last int32 // its compounds
	older       int32 // 1 + the rule before it under the same key
	specificity int
	needs       keySet // of all its compounds
}

// keySet is a Bloom filter, which spares most rules a walk up the ancestors.
type keySet uint64

func (k Key) set() keySet { return 1 << (k >> 32 % 64) }

// Reset empties the sheet and keeps its memory.
func (s *Sheet) Reset() {
	s.rules, s.compounds, s.blocks, s.full = s.rules[:0], s.compounds[:0], s.blocks[:0], false
	if s.newest == nil || len(s.newest) > 256 { // a map never shrinks, and clearing costs its size
		s.newest = map[Key]int32{}
	}
	clear(s.newest)
	s.filed = 0
}

// Empty reports whether no rule bears on visibility.
func (s *Sheet) Empty() bool { return len(s.rules) == 0 }

// Overflowed reports whether rules were left out, which might have revealed text.
func (s *Sheet) Overflowed() bool { return s.full }

// Add reads a style element's text, given its media attribute.
func (s *Sheet) Add(source, media []byte) {
	applies := always
	if len(media) > 0 {
		s.lexer.start(media)
		query, _ := s.lexer.until()
		applies = mediaReach(query)
	}
	if applies != never {
		s.lexer.start(source)
		s.readRules(applies, 0)
	}
}

func (s *Sheet) readRules(applies reach, depth int) {
	const maxNesting = 8
	for !s.full {
		prelude, end := s.lexer.until()
		switch {
		case end == css.ErrorToken, end == css.RightBraceToken && depth > 0:
			return
		case end != css.LeftBraceToken:
		case len(prelude) == 0:
			s.lexer.skipBlock()
		case prelude[0].kind != css.AtKeywordToken:
			s.readRule(prelude, applies)
		default:
			if inner := min(applies, atRuleReach(prelude)); inner != never && depth < maxNesting {
				s.readRules(inner, depth+1)
			} else {
				s.lexer.skipBlock()
			}
		}
	}
}

func (s *Sheet) readRule(prelude []token, applies reach) {
	s.prelude = append(s.prelude[:0], prelude...)
	var b Block
	s.lexer.readDeclarations(&b)
	if b.Empty() {
		return
	}
	for tokens := range commaSeparated(s.prelude) {
		if len(tokens) == 0 || !s.selector.parse(tokens) {
			continue
		}
		if s.full = len(s.rules) == maxRules || len(s.compounds) > 4*maxRules; s.full {
			return
		}
		s.blocks = append(s.blocks, b)
		if applies == sometimes || s.selector.inexact {
			s.blocks[len(s.blocks)-1].doubt()
		}
		first := len(s.compounds)
		s.compounds = append(s.compounds, s.selector.compounds...)
		last := len(s.compounds) - 1
		key := s.compounds[last].keys[0]
		s.rules = append(s.rules, rule{int32(first), int32(last), s.newest[key], s.selector.specificity, s.selector.keys()})
		s.newest[key], s.filed = int32(len(s.rules)), s.filed|key.set()
	}
}

// Path is an element and its ancestors, as selectors see them.
type Path struct {
	keys   []Key
	starts []int    // in keys, of each element from the root down
	sets   []keySet // of each element with its ancestors
}

// Truncate keeps the first n elements.
func (p *Path) Truncate(n int) {
	if n < len(p.starts) {
		p.keys, p.starts, p.sets = p.keys[:p.starts[n]], p.starts[:n], p.sets[:n]
	}
}

// Push adds an element with no keys yet.
func (p *Path) Push() { p.starts, p.sets = append(p.starts, len(p.keys)), append(p.sets, p.all()) }

func (p *Path) all() keySet {
	if len(p.sets) == 0 {
		return 0
	}
	return p.sets[len(p.sets)-1]
}

// AddKey gives the last element a key. Past a few dozen they are ignored.
func (p *Path) AddKey(key Key) {
	const maxKeys = 32
	if len(p.keys)-p.starts[len(p.starts)-1] < maxKeys {
		p.keys = append(p.keys, key)
		p.sets[len(p.sets)-1] |= key.set()
	}
}

func (p *Path) element(i int) []Key {
	if i == len(p.starts)-1 {
		return p.keys[p.starts[i]:]
	}
	return p.keys[p.starts[i]:p.starts[i+1]]
}

// Apply merges into b the rules that match the last element of path, in the
// order of the cascade. It returns the steps taken, and gives up past maxSteps.
func (s *Sheet) Apply(b *Block, path *Path, maxSteps int) (steps int) {
	s.matched = s.matched[:0]
	steps = s.match(0, path, maxSteps)
	for _, key := range path.element(len(path.starts) - 1) {
		steps += s.match(key, path, maxSteps-steps)
	}
	if len(s.matched) > 1 {
		slices.SortFunc(s.matched, func(a, b int32) int {
			if d := s.rules[a].specificity - s.rules[b].specificity; d != 0 {
				return d
			}
			return int(a - b)
		})
	}
	for _, i := range s.matched {
		b.Merge(&s.blocks[i])
	}
	return steps + 8*len(s.matched)
}

// match collects the matching rules among those filed under key.
func (s *Sheet) match(key Key, path *Path, maxSteps int) (steps int) {
	if s.filed&key.set() == 0 {
		return 0
	}
	for n := s.newest[key]; n > 0 && steps <= maxSteps; n = s.rules[n-1].older {
		r := &s.rules[n-1]
		if r.needs&^path.all() != 0 {
			steps++
			continue
		}
		// From the subject upwards, each compound takes the nearest ancestor it can.
		c, adjacent := r.last, true
		for e := len(path.starts) - 1; e >= 0 && c >= r.first; e-- {
			element := path.element(e)
			steps += 1 + len(element)/4
			if s.compounds[c].matches(element) {
				c, adjacent = c-1, s.compounds[c].child
			} else if adjacent {
				break
			}
		}
		if c < r.first {
			s.matched = append(s.matched, n-1)
		}
	}
	return steps
}
