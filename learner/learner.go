// Package learner decides which samples are admitted, keeps them in a rolling
// window, mines rules from them and applies corrections.
//
// All that is learned is a set of store records, one for each sample, ban or
// approval. Every change, made here or on another host, goes through commit: to
// disk first, then into the in-memory index. Rules are derived from the records
// and published with the settings as one immutable snapshot, so judging mail
// never waits for a write or a mining run.
//
// A program outside this module starts at [OpenFolder].
package learner

import (
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/sought-milter/sought-milter/config"
	"github.com/sought-milter/sought-milter/internal/evidence/gram"
	"github.com/sought-milter/sought-milter/internal/evidence/index"
	"github.com/sought-milter/sought-milter/internal/evidence/model"
	"github.com/sought-milter/sought-milter/internal/evidence/rule"
	"github.com/sought-milter/sought-milter/internal/evidence/token"
	"github.com/sought-milter/sought-milter/internal/store"
	"github.com/sought-milter/sought-milter/matcher"
)

// A Learner is safe for concurrent use.
type Learner struct {
	store *store.Store
	now   func() time.Time
	live  atomic.Pointer[snapshot]

	mining    sync.Mutex // one run at a time
	witnesses witnesses

	mu     sync.Mutex // held by whoever changes records
	ledger *ledger
	stats  atomic.Pointer[Stats] // the ledger's totals, for readers
}

// A snapshot is the rules and settings in force.
type snapshot struct {
	config  *config.Config
	stock   *gram.Stock
	mined   *mined // its rules carry their approval
	banned  *banned
	rules   []*rule.Rule // those of mined that show no banned wording
	matcher *matcher.Matcher
}

// Open loads the samples and rules of st. The caller keeps st open while the
// Learner is in use. now is the clock, which a backtest simulates.
func Open(st *store.Store, cfg *config.Config, now func() time.Time) (*Learner, error) {
	l := &Learner{store: st, now: now, ledger: newLedger()}
	rules, err := l.load()
	if err == nil && rules.Model == nil {
		rules.Model, err = l.train()
	}
	if err != nil {
		return nil, err
	}
	l.publish(cfg, rules)
	return l, nil
}

// Configure puts new settings in force.
func (l *Learner) Configure(cfg *config.Config) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.publish(cfg, l.live.Load().mined)
}

// publish swaps in a new snapshot. The caller holds l.mu.
func (l *Learner) publish(cfg *config.Config, m *mined) {
	next := &snapshot{
		config: cfg,
		mined:  &mined{Time: m.Time, Input: m.Input, Rules: l.ledger.decisions.withApprovals(m.Rules), Model: m.Model},
	}
	next.mined.Kits = l.ledger.decisions.withKitApprovals(m.Kits)
	if old := l.live.Load(); old != nil && old.config == cfg {
		next.stock = old.stock
	} else {
		next.stock = gram.NewStock(cfg.Mining.StockPhrases)
	}
	next.banned = &banned{union(l.ledger.decisions.bans)}
	next.rules = next.banned.without(next.mined.Rules)
	next.matcher = matcher.New(l.ledger.index, next.stock, next.rules, cfg.Verdict).
		With(m.Model, next.banned.blank, cfg.Senders).
		WithKits(next.mined.Kits)
	l.live.Store(next)
}

// Matcher returns the matcher for the rules that are live now.
func (l *Learner) Matcher() *matcher.Matcher { return l.live.Load().matcher }

// Rules returns the live rules that no ham or ban has disarmed, most samples first.
func (l *Learner) Rules() []*rule.Rule {
	return slices.DeleteFunc(slices.Clone(l.live.Load().rules), func(r *rule.Rule) bool {
		return !r.Armed(l.ledger.index.Vetoes.Has)
	})
}

// Records returns the model's record in each class of mail that has ham, by the class's hash.
func (l *Learner) Records() map[uint32]model.Record { return l.live.Load().mined.Model.Records() }

// Stats describes what has been learned.
type Stats struct {
	CarelessUsers []UserLabels // those whose labels keep being contradicted

	Spam, Ham, Held, Bans     int
	SpamSetAside, HamSetAside int // of those, the samples that do not count for now
	LastSpam, LastHam         time.Time
	LastTrap, LastMined       time.Time
	Forms                     map[token.Form]index.Tally // those with any sample
	Unmarked                  bool                       // so much ham was stored without marks that they do not count
	HamWithTraits             int                        // kits count once KitsCount says that this is enough
	KitsCount                 bool
	Fingerprint               uint64 // equal on hosts with equal samples and bans
}

// Stats returns the current figures. It does not wait for a write.
func (l *Learner) Stats() Stats {
	var s Stats
	if p := l.stats.Load(); p != nil {
		s = *p
	}
	s.LastMined, s.Forms = l.live.Load().mined.Time, map[token.Form]index.Tally{}
	s.HamWithTraits, s.KitsCount = l.ledger.index.Builds.Samples(), l.ledger.index.BuildsVetted()
	s.Unmarked = !l.ledger.index.MarksVetted()
	for _, form := range token.Forms() {
		if tally := l.ledger.index.Tokens.Get(form.Hash()); tally != (index.Tally{}) {
			s.Forms[form] = tally
		}
	}
	return s
}
