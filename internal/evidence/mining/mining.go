// Package mining finds the passages that only spam uses. It follows Justin Mason's
// "A SpamAssassin rule-discovery algorithm", on words instead of characters:
//
//  1. ngrams.go finds the n-grams that enough spam shares and drops those that ham has.
//  2. It then groups them by the exact subset of the samples that they hit.
//  3. collapse.go grows each n-gram for as long as all samples of its subset agree.
//  4. gaps.go carries a phrase on where the samples differ for a few words only.
//  5. cover.go keeps the few phrases that add something, from the largest subset down.
//  6. write.go quotes those from the samples, as rules.
//
// The same samples in the same order always give the same rules.
package mining

import (
	"math"
	"slices"

	"github.com/sought-milter/sought-milter/config"
	"github.com/sought-milter/sought-milter/internal/evidence/gram"
	"github.com/sought-milter/sought-milter/internal/evidence/rule"
)

const (
	// minRuleWeight is the least that a rule adds to the evidence of earlier rules.
	minRuleWeight = 3 * gram.Full

	// Samples that have just one n-gram to themselves share it by chance.
	minRuleSeeds = 2

	// A campaign's longest two passages catch as much as all of them.
	rulesPerSubset = 2
)

// A Sample is one spam message.
type Sample struct {
	Doc    gram.Doc
	Source string // who sent it; a rule takes two different ones
	Size   int    // as gram.Doc.Size gives it
}

// Ham says which n-grams wanted mail has used.
type Ham interface {
	Has(hash uint32) bool
	AppendHas(has []bool, hashes []uint32) []bool
}

// A Loader returns the text of the sample at an index. It is called from several goroutines.
type Loader func(sample int) (string, error)

// Rules returns the rules that the daemon judges by, those with the most samples first.
func Rules(spam []Sample, load Loader, ham Ham, stock *gram.Stock, settings config.Mining) ([]*rule.Rule, error) {
	c := &corpus{docs: make([]gram.Doc, len(spam))}
	for i, sample := range spam {
		c.docs[i] = sample.Doc
	}
	hits := minHits(len(spam), settings.MinHitRate)
	chooser := cover{
		corpus:    c,
		ngrams:    c.extract(hits, c.sketch(hits), ham),
		stock:     stock,
		ham:       ham,
		minSeeds:  minRuleSeeds,
		maxPicks:  rulesPerSubset,
		minLength: settings.MinLength,
		minWeight: minRuleWeight,
	}
	hasTwoSources := func(docs []int32) bool {
		return slices.ContainsFunc(docs, func(doc int32) bool { return spam[doc].Source != spam[docs[0]].Source })
	}
	picks := chooser.choose(hasTwoSources)
	for i := range picks {
		picks[i].describe(spam)
	}
	return write(picks, load)
}

// minHits returns how many of the samples make a hit rate, in percent. A phrase
// that only one has is never a pattern.
func minHits(samples int, rate float64) int {
	return max(2, int(math.Ceil(float64(samples)*rate/100-1e-9)))
}

// describe fills in what a rule records of its samples: their sources and their median size.
func (p *pick) describe(spam []Sample) {
	sources := map[string]bool{}
	sizes := make([]int, len(p.docs))
	for i, doc := range p.docs {
		sources[spam[doc].Source] = true
		sizes[i] = spam[doc].Size
	}
	slices.Sort(sizes)
	p.sources = len(sources)
	p.sampleSize = sizes[(len(sizes)-1)/2]
}
