package export

import (
	"cmp"
	"math"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/sought-milter/sought-milter/render"
)

// SpamAssassin shows a body rule one paragraph at a time, and a phrase can run over
// several. So it is cut where a paragraph is likely to end, and all its pieces
// must hit. Each piece has to be followed by the end of its paragraph or by the
// next words of the phrase, so that scattered phrases do not add up. Checking what
// precedes it as well would make Perl ten times slower.

const (
	// maxCuts trades phrases that span many paragraphs against scan time.
	maxCuts = 7
	// wordsPerCut keeps guesses from cutting a short phrase into everyday wording.
	wordsPerCut = 3
	// overlap is how many words a piece checks past its end.
	overlap = 2
)

// pieces returns the expressions that together match p across paragraphs.
func (p phrase) pieces() []string {
	var exprs []string
	from, ends := 0, append(p.cuts(), len(p))
	for i, to := range ends {
		exprs, from = append(exprs, p.piece(from, to, ends[min(i+1, len(ends)-1)])), to
	}
	return exprs
}

// piece matches p[from:to]. It looks no further than next, where the piece after
// it ends, since the paragraph may end there too.
func (p phrase) piece(from, to, next int) string {
	b := p.builder()
	expr := p.opening(from) + b.words(p[from:to])
	if to == len(p) {
		return expr + p[to-1].closing()
	}
	atEnd := *b
	return expr + either(b.more(p[to:min(to+overlap, next)]), atEnd.between(p[to], false)+"$")
}

// cuts returns the words most likely to start a paragraph, in order.
func (p phrase) cuts() []int {
	var cuts []int
	for i := 1; i < len(p); i++ {
		if p.breakOdds(i) > 0 {
			cuts = append(cuts, i)
		}
	}
	slices.SortStableFunc(cuts, func(a, b int) int { return cmp.Compare(p.breakOdds(b), p.breakOdds(a)) })
	cuts = cuts[:min(len(cuts), maxCuts, max(p.breaks(), (p.size()-1)/wordsPerCut))]
	slices.Sort(cuts)
	return cuts
}

// breaks returns how many paragraphs of the quoted sample end within p.
func (p phrase) breaks() (n int) {
	for _, w := range p[1:] {
		if w.starts {
			n++
		}
	}
	return n
}

// breakOdds counts the signs that a paragraph starts at word i. Other copies
// are laid out differently from the quoted one, and older rules have no Breaks.
func (p phrase) breakOdds(i int) (signs int) {
	prev, w := p[i-1], p[i]
	if w.starts {
		return math.MaxInt
	}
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
