package matcher

import (
	"slices"

	"github.com/sought-milter/sought-milter/internal/evidence/gram"
	"github.com/sought-milter/sought-milter/internal/evidence/rule"
)

// A ruleSet finds rules by the first trigram of their key. The message's
// trigrams are hashed anyway, so one lookup a word tries every rule at once.
type ruleSet struct {
	anchors gram.Set
	rules   [][]*rule.Rule // by number in anchors

	// sieve has a bit set for each anchor. Nearly every lookup is a miss, and
	// ends here, in little enough memory to be in the cache.
	sieve [sieveBits / 64]uint64
}

const sieveBits = 1 << 16

func (rs *ruleSet) mayHave(trigram uint32) bool {
	return rs.sieve[trigram%sieveBits/64]&(1<<(trigram%64)) != 0
}

func newRuleSet(rules []*rule.Rule) *ruleSet {
	rs := new(ruleSet)
	rs.anchors.Reset(len(rules))
	for _, r := range rules {
		w := r.Key[0].Words
		anchor := gram.Triple(w[0], w[1], w[2])
		rs.sieve[anchor%sieveBits/64] |= 1 << (anchor % 64)
		n, added := rs.anchors.Add(anchor)
		if added {
			rs.rules = append(rs.rules, nil)
		}
		rs.rules[n] = append(rs.rules[n], r)
	}
	return rs
}

// maxRuleHits bounds the work for a message made of many campaigns' text. A few
// hits already decide any verdict.
const maxRuleHits = 32

// hits returns the armed rules whose key is in the message.
func (m *Matcher) hits(s *scan) []*rule.Rule {
	var hits []*rule.Rule
	for i, trigram := range s.trigrams {
		if !m.rules.mayHave(trigram) {
			continue
		}
		n := m.rules.anchors.Find(trigram)
		if n < 0 {
			continue
		}
		for _, r := range m.rules.rules[n] {
			if slices.Contains(hits, r) {
				continue
			}
			if _, found := r.Key.MatchAt(s.text.Doc, i); found && r.Armed(m.index.Vetoes.Has) {
				hits = append(hits, r)
				if len(hits) == maxRuleHits {
					return hits
				}
			}
		}
	}
	return hits
}
