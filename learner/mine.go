package learner

import (
	"bytes"
	"crypto/sha256"
	"encoding/binary"
	"encoding/json"
	"fmt"
	"maps"
	"math"
	"slices"
	"strconv"
	"time"

	"github.com/sought-milter/sought-milter/internal/evidence/gram"
	"github.com/sought-milter/sought-milter/internal/evidence/model"
	"github.com/sought-milter/sought-milter/internal/evidence/rule"
	"github.com/sought-milter/sought-milter/internal/store"
)

const (
	// minRuleWeight is the least that a rule adds to the evidence of earlier rules.
	minRuleWeight = 3 * gram.Full

	// Samples that have just one n-gram to themselves share it by chance.
	minRuleSeeds = 2

	// A campaign's longest two passages catch as much as all of them.
	rulesPerSubset = 2
)

// Mined rules and the model are stored so that a restart, or a command with no daemon, need
// not mine first. They can always be made again from the samples.
const (
	rulesTable = store.Table("rules")
	rulesKey   = "live"

	// The number of vetoes goes with them, so that a start can make room at once.
	vetoesKey = "vetoes"
)

// A mined is the result of one mining run.
type mined struct {
	Time  time.Time    `json:"time"`
	Input uint64       `json:"input"` // Learner.input when the run began
	Rules []*rule.Rule `json:"rules"`
	Model *model.Model `json:"model,omitempty"` // nil with too few samples

	vetoes int // how many the index held
}

// Mine recomputes the rules and the model, and returns once they are live. Mail is
// judged and samples are learned meanwhile. The same samples always give the same result.
func (l *Learner) Mine() error {
	l.mining.Lock()
	defer l.mining.Unlock()

	result, err := l.mine()
	if err != nil {
		return fmt.Errorf("mine: %w", err)
	}

	l.adopt(result)

	blob, err := json.Marshal(result)
	if err == nil {
		err = l.store.Write(
			store.Entry{Table: rulesTable, Key: rulesKey, Value: blob},
			store.Entry{Table: rulesTable, Key: vetoesKey, Value: strconv.AppendInt(nil, int64(result.vetoes), 10)})
	}
	if err != nil {
		return fmt.Errorf("the new rules are live but not saved: %w", err)
	}
	return nil
}

func (l *Learner) adopt(result *mined) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.publish(l.live.Load().config, result)
}

func (l *Learner) mine() (*mined, error) {
	l.mu.Lock()
	live, result := l.live.Load(), &mined{Time: l.now(), Input: l.input(), vetoes: l.index.Vetoes.Len()}
	samples := slices.Collect(maps.Values(l.spam))
	l.mu.Unlock()
	var err error
	if result.Model, err = l.train(); err != nil {
		return nil, err
	}

	// Sorted by ID, so that neither time nor order of arrival shapes the rules.
	slices.SortFunc(samples, func(a, b *spamSample) int { return bytes.Compare(a.ID[:], b.ID[:]) })
	c := &corpus{docs: make([]gram.Doc, len(samples))}
	for i, s := range samples {
		c.docs[i] = live.banned.blank(s.Doc)
	}

	settings := live.config.Mining
	hits := minHits(len(samples), settings.MinHitRate)
	cv := cover{
		corpus:    c,
		ngrams:    c.extract(hits, c.sketch(hits), l.index.Vetoes),
		stock:     live.stock,
		ham:       l.index.Vetoes,
		minSeeds:  minRuleSeeds,
		maxPicks:  rulesPerSubset,
		minLength: settings.MinLength,
		minWeight: minRuleWeight,
	}
	// A rule takes two independent witnesses.
	picks := cv.choose(func(docs []int32) bool {
		return slices.ContainsFunc(docs, func(doc int32) bool { return samples[doc].Source != samples[docs[0]].Source })
	})
	for i := range picks {
		picks[i].describe(samples)
	}

	result.Rules, err = write(picks, func(doc int) (string, error) { return l.textOf(samples[doc]) })
	return result, err
}

// textOf returns the text of a sample, even if it has left the store since the run
// began. In a full window, some sample leaves during nearly every run.
func (l *Learner) textOf(s *spamSample) (string, error) {
	r, err := l.store.Get(s.ID)
	if err != nil {
		return "", err
	}
	l.mu.Lock() // a commit that changed the record has finished by then
	defer l.mu.Unlock()
	if s.gone != nil {
		return s.gone.Text, nil
	}
	if r == nil {
		return "", fmt.Errorf("sample %s is missing from the store", store.ID(s.ID))
	}
	return r.Text, nil
}

// minHits returns how many of the samples make a hit rate, in percent. A phrase
// that only one has is never a pattern.
func minHits(samples int, rate float64) int {
	return max(2, int(math.Ceil(float64(samples)*rate/100-1e-9)))
}

// describe fills in what a rule records of its samples.
func (p *pick) describe(samples []*spamSample) {
	sources, sizes := map[string]bool{}, make([]int, len(p.docs))
	for i, doc := range p.docs {
		sources[samples[doc].Source], sizes[i] = true, samples[doc].Size
	}
	slices.Sort(sizes)
	p.sources, p.sampleSize = len(sources), sizes[(len(sizes)-1)/2]
}

// input is a fingerprint of all that mining depends on. The caller holds l.mu.
func (l *Learner) input() uint64 {
	m := l.live.Load().config.Mining
	settings := sha256.Sum256(fmt.Appendf(nil, "%d %g %q", m.MinLength, m.MinHitRate, m.StockPhrases))
	return l.fingerprint + uint64(l.index.Marks.Ham()) + binary.BigEndian.Uint64(settings[:])
}

// Stale reports whether samples, bans or settings have changed since the live
// rules were mined.
func (l *Learner) Stale() bool {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.input() != l.live.Load().mined.Input
}
