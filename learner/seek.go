package learner

import (
	"iter"
	"math"
	"regexp"
	"slices"
	"strings"
	"sync/atomic"

	"github.com/sought-milter/sought-milter/config"
	"github.com/sought-milter/sought-milter/internal/base/address"
	"github.com/sought-milter/sought-milter/internal/base/spool"
	"github.com/sought-milter/sought-milter/internal/evidence/gram"
	"github.com/sought-milter/sought-milter/internal/evidence/rule"
	"github.com/sought-milter/sought-milter/internal/mail/mailbox"
	"github.com/sought-milter/sought-milter/internal/mail/pipeline"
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
	// Only a few texts are quoted in the end. In memory they were a third of the heap.
	texts, err := spool.New()
	if err != nil {
		return Findings{}, err
	}
	defer texts.Close()
	sampler := &Sampler{Traps: s.Traps}
	c, err := s.read(sampler, spam, texts)
	if err != nil {
		return Findings{}, err
	}
	found := Findings{Spam: len(c.docs)}

	hits := minHits(found.Spam, s.Settings.MinHitRate)
	frequent := c.sketch(hits)
	watched := c.watch(frequent)
	for range pipeline.Map(ham, func(m mailbox.Message) struct{} {
		work := sampler.split(gram.Join(render.Render(m.Raw, s.Limits)))
		defer sampler.scratch.Put(work)
		work.hashes = c.appendNgrams(work.hashes[:0], work.text.Words)
		watched.see(work.hashes)
		return struct{}{}
	}) {
		found.Ham++
	}

	cv := cover{
		corpus: c, ngrams: c.extract(hits, frequent, watched), ham: watched, stock: gram.NewStock(s.Settings.StockPhrases),
		maxPicks: math.MaxInt, minLength: s.Settings.MinLength, minWeight: 1,
	}
	for picks := cv.choose(func([]int32) bool { return true }); len(picks) > 0; {
		n := 1
		for n < len(picks) && slices.Equal(picks[n].docs, picks[0].docs) {
			n++
		}
		group, err := write(picks[:n], func(doc int) (string, error) {
			text, err := texts.Load(doc)
			return string(text), err
		})
		if err != nil {
			return found, err
		}
		found.Groups, picks = append(found.Groups, group), picks[n:]
	}
	return found, nil
}

func (s Search) read(sampler *Sampler, spam iter.Seq[mailbox.Message], texts *spool.Spool) (*corpus, error) {
	type sample struct {
		text string
		doc  gram.Doc
	}
	c := &corpus{pairs: true}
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
		if sample == nil {
			continue
		}
		if err := texts.Add([]byte(sample.text)); err != nil {
			return nil, err
		}
		c.docs = append(c.docs, sample.doc)
	}
	return c, nil
}

// A watchList is vetoes for ham that is not kept: it knows only of the n-grams
// that it was told to look out for.
type watchList struct {
	ngrams gram.Set
	seen   []atomic.Bool // by number in ngrams
}

func (c *corpus) watch(frequent *sketch) *watchList {
	w := new(watchList)
	var hashes []uint32
	var places []int32
	for _, d := range c.docs {
		hashes = c.appendNgrams(hashes[:0], d.Words)
		places = frequent.sift(places, hashes)
		for _, i := range places {
			w.ngrams.Add(hashes[i])
		}
	}
	w.seen = make([]atomic.Bool, w.ngrams.Len())
	return w
}

// see notes the n-grams of a ham message. It is safe for concurrent use.
func (w *watchList) see(hashes []uint32) {
	for _, hash := range hashes {
		if n := w.ngrams.Find(hash); n >= 0 && !w.seen[n].Load() {
			w.seen[n].Store(true)
		}
	}
}

func (w *watchList) Has(hash uint32) bool {
	n := w.ngrams.Find(hash)
	return n >= 0 && w.seen[n].Load()
}

func (w *watchList) AppendHas(has []bool, hashes []uint32) []bool {
	for _, hash := range hashes {
		has = append(has, w.Has(hash))
	}
	return has
}
