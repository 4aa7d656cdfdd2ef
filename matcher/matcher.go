// Package matcher judges a rendered message against the rules and the index.
//
// There are three kinds of evidence. A rule is a mined passage that several
// sources sent; an echo is a passage shared with one spam sample; token
// statistics say how spam-like the wording is. Passages are weighed only by the
// trigrams that no ham has used, looked up at the moment of judging, so learning
// ham disarms what it contradicts at once. score.go turns the evidence into a verdict.
package matcher

import (
	"math"
	"slices"

	"github.com/sought-milter/sought-milter/config"
	"github.com/sought-milter/sought-milter/internal/base/pool"
	"github.com/sought-milter/sought-milter/internal/evidence/gram"
	"github.com/sought-milter/sought-milter/internal/evidence/index"
	"github.com/sought-milter/sought-milter/internal/evidence/rule"
	"github.com/sought-milter/sought-milter/internal/evidence/token"
	"github.com/sought-milter/sought-milter/internal/evidence/verdict"
	"github.com/sought-milter/sought-milter/render"
)

// A Matcher is an immutable set of rules and settings over a live index. It is
// safe for concurrent use and never waits for a writer.
type Matcher struct {
	index    *index.Index
	stock    *gram.Stock
	rules    *ruleSet
	settings config.Verdict
	scans    pool.Pool[scan]
}

// New returns a Matcher. Package learner makes one whenever rules or settings change.
func New(ix *index.Index, stock *gram.Stock, rules []*rule.Rule, settings config.Verdict) *Matcher {
	return &Matcher{index: ix, stock: stock, rules: newRuleSet(rules), settings: settings}
}

// A scan is the working memory for one message.
type scan struct {
	text     gram.Text
	trigrams []uint32 // one for each position in the text
	tokens   token.Lister
	tallies  []index.Tally // one for each token
	clues    []clue
	holders  []*index.Sample // by position; nil if none, or not looked up
	places   []int           // the positions that are being looked up
	found    []*index.Sample
	vetoed   []bool
	other    []uint32 // hashes that are being looked up

	// The rest is filled in only for a message that has something to weigh.
	distinct gram.Set
	numbers  []int32 // each position's trigram, by its number in distinct
	worth    []gram.Worth
	shared   []bool // by number: in the text being compared
	counted  []bool // by number: already in the total weight
}

// maxPooledWords keeps one huge message from pinning its working memory.
const maxPooledWords = 1 << 15

// Judge gives the verdict on a message. It learns nothing.
func (m *Matcher) Judge(msg *render.Message) *verdict.Verdict { return m.judge(msg, false) }

// Explain is Judge with the evidence that is otherwise left out of a clean
// verdict: the strongest tokens, and an echo that fell short.
func (m *Matcher) Explain(msg *render.Message) *verdict.Verdict { return m.judge(msg, true) }

func (m *Matcher) judge(msg *render.Message, explain bool) *verdict.Verdict {
	s := m.begin(msg)
	defer m.end(s)

	v := new(verdict.Verdict)
	tokens := s.tokens.List(msg, &s.text)
	v.Tokens = math.Round(m.probability(s, tokens)*100) / 100
	if m.findPassages(s, v); len(v.Matches) > 0 || explain {
		v.Uncovered = m.uncovered(msg)
	}
	m.decide(v)

	if explain || v.Label.Tagged() {
		v.Clues = m.strongest(s, tokens)
	} else {
		v.Matches = slices.DeleteFunc(v.Matches, func(match verdict.Match) bool { return match.Kind == verdict.Echo })
	}
	return v
}

func (m *Matcher) begin(msg *render.Message) *scan {
	s := m.scans.Get()
	s.text.Reset(gram.Join(msg))
	s.trigrams = gram.AppendTriples(s.trigrams[:0], s.text.Words)
	return s
}

func (m *Matcher) end(s *scan) {
	if len(s.text.Words) <= maxPooledWords {
		m.scans.Put(s)
	}
}
