package export

import (
	"slices"

	"github.com/sought-milter/sought-milter/internal/evidence/rule"
)

// maxWords is the most of a passage that is exported. A filter needs every word,
// so more would only add ways to miss a copy, and time to compile.
const maxWords = 64

// excerpt returns the part of a rule that is exported, and its expression: the
// whole passage, or else as much around the key as has a safe one. The expression
// is "" if not even the key has.
func excerpt(r *rule.Rule) (phrase, string) {
	passage, key := parse(r.Passage), parse(r.Key)
	at := passage.index(key)
	for n := min(len(passage), maxWords); at >= 0 && n > len(key); n -= (n + 3) / 4 {
		from := max(0, min(at-(n-len(key))/2, len(passage)-n))
		part := passage[from : from+n]
		if expr := part.regexp(); expr != "" && part.breaks() <= maxCuts {
			return part, expr
		}
	}
	return key, key.regexp()
}

// index returns where part first stands in p, or -1.
func (p phrase) index(part phrase) int {
	for i := range len(p) - len(part) + 1 {
		if slices.EqualFunc(p[i:i+len(part)], part, func(a, b word) bool { return a.text == b.text }) {
			return i
		}
	}
	return -1
}
