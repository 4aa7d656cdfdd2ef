package mining

import (
	"math"
	"slices"

	"github.com/sought-milter/sought-milter/config"
	"github.com/sought-milter/sought-milter/internal/evidence/gram"
	"github.com/sought-milter/sought-milter/internal/evidence/rule"
)

// Search is the article's seek-phrases-in-corpus. Unlike [Rules] it starts from pairs
// of words too, keeps every phrase of a subset and ignores sources. It returns the
// rules in groups that hit the same samples, the largest first.
//
// readHam shows all of the ham to the list that it is given, so any amount fits in memory.
func Search(spam int, load Loader, readHam func(*WatchList), settings config.Mining) ([][]*rule.Rule, error) {
	c, err := splitAll(spam, load)
	if err != nil {
		return nil, err
	}
	hits := minHits(spam, settings.MinHitRate)
	ham := c.watch(c.sketch(hits))
	readHam(ham)

	// The spam is split a second time, so that its words take no memory while the ham is read.
	c, err = splitAll(spam, load)
	if err != nil {
		return nil, err
	}
	chooser := cover{
		corpus:    c,
		ngrams:    c.extract(hits, c.sketch(hits), ham),
		stock:     gram.NewStock(settings.StockPhrases),
		ham:       ham,
		maxPicks:  math.MaxInt,
		minLength: settings.MinLength,
		minWeight: 1,
	}
	return writeGroups(chooser.choose(func([]int32) bool { return true }), load)
}

// splitAll cuts n texts into words.
func splitAll(n int, load Loader) (*corpus, error) {
	c := &corpus{docs: make([]gram.Doc, n), pairs: true}
	var split gram.Text
	for doc := range c.docs {
		text, err := load(doc)
		if err != nil {
			return nil, err
		}
		split.Reset(text)
		c.docs[doc] = split.Clone()
	}
	return c, nil
}

// writeGroups writes each run of picks that hit the same samples as one group of rules.
func writeGroups(picks []pick, load Loader) (groups [][]*rule.Rule, err error) {
	for len(picks) > 0 {
		n := 1
		for n < len(picks) && slices.Equal(picks[n].docs, picks[0].docs) {
			n++
		}
		group, err := write(picks[:n], load)
		if err != nil {
			return nil, err
		}
		groups = append(groups, group)
		picks = picks[n:]
	}
	return groups, nil
}
