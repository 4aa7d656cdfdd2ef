package learner

import (
	"iter"
	"math"
	"regexp"
	"slices"
	"strings"

	"github.com/sought-milter/sought-milter/config"
	"github.com/sought-milter/sought-milter/internal/address"
	"github.com/sought-milter/sought-milter/internal/gram"
	"github.com/sought-milter/sought-milter/internal/mailbox"
	"github.com/sought-milter/sought-milter/internal/pipeline"
	"github.com/sought-milter/sought-milter/internal/rule"
	"github.com/sought-milter/sought-milter/render"
)

// A Search is one mining run with no store: the article's seek-phrases-in-corpus.
// Every message counts, whatever its source.
type Search struct {
	Settings config.Mining
	Limits   render.Limits
	Traps    *address.Set
	Grep     *regexp.Regexp // if set, only spam whose Subject or text it matches is mined
}

// Findings are the results of a Search.
type Findings struct {
	Spam, Ham int // messages used

	// Groups holds the rules that hit the same messages together, most hits first.
	Groups [][]*rule.Rule
}

// Run mines the spam. The ham streams past, so any amount of it fits in memory.
func (s Search) Run(spam, ham iter.Seq[mailbox.Message]) (Findings, error) {
	sampler := &Sampler{Traps: s.Traps}
	c, texts := s.read(sampler, spam)
	found := Findings{Spam: len(texts)}

	table := c.extract(minHits(found.Spam, s.Settings.MinHitRate), nil)
	for shared := range pipeline.Map(ham, func(m mailbox.Message) (shared []uint32) {
		work := sampler.split(gram.Join(render.Render(m.Raw, s.Limits)))
		defer sampler.scratch.Put(work)
		c.eachNgram(work.text.Words, func(hash uint32, _, _ int) {
			if table.set.Find(hash) >= 0 {
				shared = append(shared, hash)
			}
		})
		return shared
	}) {
		found.Ham++
		for _, hash := range shared {
			table.veto(hash)
		}
	}

	cv := cover{
		corpus: c, ngrams: table, stock: gram.NewStock(s.Settings.StockPhrases),
		maxPicks: math.MaxInt, minLength: s.Settings.MinLength, minWeight: 1,
	}
	for picks := cv.choose(func([]int32) bool { return true }); len(picks) > 0; {
		n := 1
		for n < len(picks) && slices.Equal(picks[n].docs, picks[0].docs) {
			n++
		}
		group, err := write(picks[:n], func(doc int) (string, error) { return texts[doc], nil })
		if err != nil {
			return found, err
		}
		found.Groups, picks = append(found.Groups, group), picks[n:]
	}
	return found, nil
}

func (s Search) read(sampler *Sampler, spam iter.Seq[mailbox.Message]) (c *corpus, texts []string) {
	type sample struct {
		text string
		doc  gram.Doc
	}
	c = &corpus{pairs: true}
	for sample := range pipeline.Map(spam, func(raw mailbox.Message) *sample {
		m := render.Render(raw.Raw, s.Limits)
		if s.Grep != nil && !s.Grep.MatchString(m.Subject) && !s.Grep.MatchString(strings.ReplaceAll(m.Text, "\n", " ")) {
			return nil
		}
		text := sampler.spamText(m, nil)
		work := sampler.split(text)
		defer sampler.scratch.Put(work)
		return &sample{text, work.text.Clone()}
	}) {
		if sample != nil {
			c.docs, texts = append(c.docs, sample.doc), append(texts, sample.text)
		}
	}
	return c, texts
}
