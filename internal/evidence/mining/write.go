package mining

import (
	"maps"
	"slices"
	"strings"

	"github.com/sought-milter/sought-milter/internal/evidence/gram"
	"github.com/sought-milter/sought-milter/internal/evidence/pattern"
	"github.com/sought-milter/sought-milter/internal/evidence/rule"
	"github.com/sought-milter/sought-milter/internal/mail/pipeline"
)

// write turns picks into rules, with text from the samples. Passages that fold
// to the same words make one rule.
func write(picks []pick, load Loader) ([]*rule.Rule, error) {
	// Picks that quote the same sample are written together, to read it only once.
	quoting := map[int32][]int{}
	for i, p := range picks {
		quoting[p.docs[0]] = append(quoting[p.docs[0]], i)
	}
	rules := make([]*rule.Rule, len(picks))
	for _, err := range pipeline.Each(slices.Collect(maps.Values(quoting)), func(group []int) error {
		w := writer{load: load, texts: map[int]*gram.Text{}}
		for _, i := range group {
			rules[i] = w.rule(picks[i])
		}
		return w.err
	}) {
		if err != nil {
			return nil, err
		}
	}

	named := map[string]bool{}
	return slices.DeleteFunc(rules, func(r *rule.Rule) bool {
		twin := named[r.ID]
		named[r.ID] = true
		return twin
	}), nil
}

// A writer quotes samples. After an error, what it wrote is of no use.
type writer struct {
	load  Loader
	texts map[int]*gram.Text
	err   error
}

func (w *writer) rule(p pick) *rule.Rule {
	passage, key := w.pattern(p.passage, int(p.docs[0])), w.pattern(p.key, int(p.docs[0]))
	return &rule.Rule{
		ID: passage.Name(), Passage: passage, Key: key,
		Samples: len(p.docs), Sources: p.sources, SampleSize: p.sampleSize,
	}
}

// pattern writes out a shape, which stands in doc.
func (w *writer) pattern(sh shape, doc int) pattern.Pattern {
	var p pattern.Pattern
	for i, at := range sh.runs() {
		run := w.quote(doc, at)
		if i > 0 {
			run.Gap, run.Masked = sh.holes[i-1].gap, sh.holes[i-1].masked
			for _, ch := range sh.holes[i-1].choices {
				text := w.quote(ch.doc, stretch{ch.at, ch.at + 1}).Text
				run.Choices = append(run.Choices, pattern.Choice{Word: ch.word, Text: text})
			}
		}
		p = append(p, run)
	}
	return p
}

func (w *writer) quote(doc int, at stretch) pattern.Run {
	if w.texts[doc] == nil && w.err == nil {
		var text string
		text, w.err = w.load(doc)
		w.texts[doc] = gram.Split(text)
	}
	if w.err != nil || at.from == at.to {
		return pattern.Run{}
	}
	text := w.texts[doc]
	run := pattern.Run{Words: slices.Clone(text.Words[at.from:at.to]), Text: text.Quote(at.from, at.to)}
	for i := max(at.from, 1); i <= at.to && i < len(text.Words); i++ {
		if strings.Contains(text.Slice(i-1, i+1), "\n") {
			run.Breaks = append(run.Breaks, i-at.from)
		}
	}
	return run
}
