package learner

import (
	"bytes"
	"crypto/sha256"
	"encoding/binary"
	"encoding/json"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"time"

	"github.com/sought-milter/sought-milter/internal/evidence/kit"
	"github.com/sought-milter/sought-milter/internal/evidence/mining"
	"github.com/sought-milter/sought-milter/internal/evidence/model"
	"github.com/sought-milter/sought-milter/internal/evidence/rule"
	"github.com/sought-milter/sought-milter/internal/store"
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
	Kits  []*kit.Kit   `json:"kits,omitempty"`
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
	if err := l.reviewAll(); err != nil {
		return nil, err
	}
	l.mu.Lock()
	live, result := l.live.Load(), &mined{Time: l.now(), Input: l.input(), vetoes: l.ledger.index.Vetoes.Len()}
	samples := slices.DeleteFunc(slices.Collect(maps.Values(l.ledger.spam.samples)), func(s *spamSample) bool {
		return s.setAside
	})
	l.mu.Unlock()
	var err error
	if result.Model, err = l.train(); err != nil {
		return nil, err
	}

	// Sorted by ID, so that neither time nor order of arrival shapes the rules.
	slices.SortFunc(samples, func(a, b *spamSample) int { return bytes.Compare(a.ID[:], b.ID[:]) })
	spam := make([]mining.Sample, len(samples))
	for i, s := range samples {
		spam[i] = mining.Sample{Doc: live.banned.blank(s.Doc), Source: s.Source, Size: s.Size}
	}
	if result.Kits, err = l.mineKits(samples); err != nil {
		return nil, err
	}
	load := func(i int) (string, error) { return l.textOf(samples[i]) }
	result.Rules, err = mining.Rules(spam, load, l.ledger.index.Vetoes, live.stock, live.config.Mining)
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

// input is a fingerprint of all that mining depends on. The caller holds l.mu.
func (l *Learner) input() uint64 {
	m := l.live.Load().config.Mining
	settings := sha256.Sum256(fmt.Appendf(nil, "reviewed %d %g %q", m.MinLength, m.MinHitRate, m.StockPhrases))
	totals, ix := &l.ledger.totals, l.ledger.index
	hamCounts := uint64(ix.Marks.Ham()) + uint64(ix.Builds.Samples())<<24
	return totals.fingerprint + totals.findings + hamCounts + binary.BigEndian.Uint64(settings[:])
}

// Stale reports whether samples, bans or settings have changed since the live
// rules were mined.
func (l *Learner) Stale() bool {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.input() != l.live.Load().mined.Input
}
