// Package replay backtests the filter on labelled mail. It runs the daemon's own
// learner and matcher on a throwaway store, under a clock that follows the mail.
package replay

import (
	"context"
	"errors"
	"fmt"
	"iter"
	"math"
	"os"
	"time"

	"github.com/sought-milter/sought-milter/config"
	"github.com/sought-milter/sought-milter/internal/evidence/verdict"
	"github.com/sought-milter/sought-milter/internal/store"
	"github.com/sought-milter/sought-milter/learner"
	"github.com/sought-milter/sought-milter/matcher"
	"github.com/sought-milter/sought-milter/render"
)

// A Message is one labelled message of the stream.
type Message struct {
	Item
	*render.Message
}

// Options shape a run.
type Options struct {
	Config    *config.Config
	Sampler   *learner.Sampler
	HamShare  float64 // the part of the ham that is learned, as if users had verified it
	MineEvery time.Duration
	WarmUp    int // messages at the start that are learned but not counted
}

// A Judgement is the verdict on one counted message.
type Judgement struct {
	Item
	Verdict *verdict.Verdict
	ByRules verdict.Label // the verdict of the rules alone
}

// Run judges each message and then learns it. Messages come in order of time.
func Run(ctx context.Context, messages iter.Seq[Message], o Options) (judged []Judgement, err error) {
	dir, err := os.MkdirTemp("", "sought-replay-")
	if err != nil {
		return nil, fmt.Errorf("make a temporary store: %w", err)
	}
	defer func() { err = errors.Join(err, os.RemoveAll(dir)) }()
	st, err := store.Open(dir, store.Options{WordsVersion: render.WordsVersion, NoSync: true})
	if err != nil {
		return nil, err
	}
	defer func() { err = errors.Join(err, st.Close()) }()

	r := &run{Options: o}
	if r.learner, err = learner.Open(st, o.Config, func() time.Time { return r.now }); err != nil {
		return nil, err
	}
	for m := range messages {
		if err := errors.Join(ctx.Err(), r.advance(m.Time)); err != nil {
			return nil, err
		}
		v, err := r.judge(m)
		if err != nil {
			return nil, err
		}
		if r.seen++; r.seen > o.WarmUp {
			judged = append(judged, Judgement{m.Item, v, r.learner.Matcher().ByRules(v)})
		}
		if err := r.learn(m); err != nil {
			return nil, err
		}
	}
	return judged, nil
}

type run struct {
	Options
	learner *learner.Learner
	now     time.Time
	due     time.Time // of the next mining run
	seen    int
	ham     int
}

// advance moves the clock to t, doing on the way what the daemon would have.
func (r *run) advance(t time.Time) error {
	if r.due.IsZero() {
		r.due = t.Add(r.MineEvery)
	}
	if t.Before(r.due) {
		r.now = t
		return nil
	}
	// A long pause in the mail must not look like a jump of the clock.
	const stride = 7 * 24 * time.Hour
	last := t.Add(-(t.Sub(r.due) % r.MineEvery))
	for r.now.Before(last) {
		if r.now = r.now.Add(stride); r.now.After(last) {
			r.now = last
		}
		if _, err := r.learner.Expire(); err != nil {
			return err
		}
	}
	if r.learner.Stale() {
		if err := r.learner.Mine(); err != nil {
			return err
		}
	}
	r.now, r.due = t, last.Add(r.MineEvery)
	return nil
}

// judge gives the verdict, after disarming what the message shows to be the site's own wording.
func (r *run) judge(m Message) (_ *verdict.Verdict, err error) {
	judge := func(by *matcher.Matcher) *verdict.Verdict { return by.Judge(m.Message) }
	v := judge(r.learner.Matcher())
	if !m.Spam { // which stands for trap mail
		v = r.learner.Settle(v, func(passages []string) {
			for _, passage := range passages {
				_, failed := r.learner.Disarm(passage, passage)
				err = errors.Join(err, failed)
			}
		}, judge)
	}
	v.Wording = nil // it holds on to the whole text
	return v, err
}

func (r *run) learn(m Message) error {
	var sample *learner.Sample
	switch {
	case m.Spam:
		sample = r.Sampler.Spam(m.Message, "import", nil)
	case r.verified():
		sample = r.Sampler.Ham(m.Message, "import")
	default:
		return nil
	}
	_, err := r.learner.Learn([]*learner.Sample{sample}, false)
	return err
}

// verified reports whether the next ham is learned. A site starts by importing
// the least ham that verdict.min_ham asks for; after that, users verify a share
// of it, evenly spread so that a run can be repeated exactly.
func (r *run) verified() bool {
	r.ham++
	return r.ham <= r.Config.Verdict.MinHam && r.HamShare > 0 ||
		math.Floor(float64(r.ham)*r.HamShare) > math.Floor(float64(r.ham-1)*r.HamShare)
}
