package export

import (
	"cmp"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/sought-milter/sought-milter/render"
)

// SpamAssassin shows a body rule one paragraph at a time, and a key can run over
// several. So a key is cut where a paragraph is likely to end, and all its pieces
// must hit. Each piece has to be followed by the end of its paragraph or by the
// next words of the key, so that scattered phrases do not add up. Checking what
// precedes it as well would make Perl ten times slower.

const (
	// maxCuts trades keys that span many paragraphs against scan time.
	maxCuts = 3
	// wordsPerCut keeps short keys whole: their pieces would be everyday phrases.
	wordsPerCut = 3
	// overlap is how many words a piece checks past its end.
	overlap = 2
)

// pieces returns the expressions that together match k across paragraphs.
func (k key) pieces() []string {
	var exprs []string
	from, ends := 0, append(k.cuts(), len(k))
	for i, to := range ends {
		exprs, from = append(exprs, k.piece(from, to, ends[min(i+1, len(ends)-1)])), to
	}
	return exprs
}

// piece matches k[from:to]. It looks no further than next, where the piece after
// it ends, since the paragraph may end there too.
func (k key) piece(from, to, next int) string {
	b := k.builder()
	expr := k.opening(from) + b.words(k[from:to])
	if to == len(k) {
		return expr + k[to-1].closing()
	}
	atEnd := *b
	return expr + either(b.more(k[to:min(to+overlap, next)]), atEnd.between(k[to], false)+"$")
}

// cuts returns the words most likely to start a paragraph, in order.
func (k key) cuts() []int {
	var cuts []int
	for i := 1; i < len(k); i++ {
		if k.breakOdds(i) > 0 {
			cuts = append(cuts, i)
		}
	}
	slices.SortStableFunc(cuts, func(a, b int) int { return cmp.Compare(k.breakOdds(b), k.breakOdds(a)) })
	cuts = cuts[:min(len(cuts), maxCuts, max(k.size()-1, 0)/wordsPerCut)]
	slices.Sort(cuts)
	return cuts
}

// breakOdds counts the signs that a paragraph starts at word i. A key keeps no
// line breaks, only a space for each.
func (k key) breakOdds(i int) (signs int) {
	prev, w := k[i-1], k[i]
	if !strings.Contains(w.before, " ") {
		return 0
	}
	last, _ := utf8.DecodeLastRuneInString(prev.text)
	for _, sign := range []bool{
		strings.TrimSpace(w.before) != "" && !unicode.IsLower(w.first()),
		strings.ContainsAny(w.before, ".!?:。！？："),
		unicode.IsUpper(w.first()) && !unicode.IsUpper(last),
		unicode.IsUpper(w.first()) && unicode.IsLower(prev.first()),
		w.gap > 0,
		prev.kind >= render.Character || w.kind >= render.Character,
	} {
		if sign {
			signs++
		}
	}
	return signs
}
