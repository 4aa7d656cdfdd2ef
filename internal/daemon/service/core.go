package service

import (
	"fmt"
	"log/slog"
	"runtime/debug"
	"slices"
	"strings"
	"sync/atomic"
	"time"

	"github.com/sought-milter/sought-milter/internal/daemon/history"
	"github.com/sought-milter/sought-milter/internal/mail/mailbox"
	"github.com/sought-milter/sought-milter/internal/mail/pipeline"
	"github.com/sought-milter/sought-milter/internal/store"
	"github.com/sought-milter/sought-milter/learner"
)

// core is what the areas of a Service share: the stored data, the settings in force,
// and a record of whether the store can be written. Other packages cannot reach it.
type core struct {
	store    *store.Store
	learner  *learner.Learner
	history  *history.History
	settings atomic.Pointer[Settings]
	failure  atomic.Pointer[string] // why the last write failed, or nil
	log      *slog.Logger
	now      func() time.Time
}

// Settings returns the settings in force.
func (c *core) Settings() *Settings { return c.settings.Load() }

// wrote records whether a write to the store succeeded, for health, and returns err.
func (c *core) wrote(err error) error {
	if err == nil {
		c.failure.Store(nil)
	} else {
		c.failure.Store(new(err.Error()))
	}
	return err
}

// stored records whether an attempt to learn samples succeeded, and returns err. A sample
// that is refused or known already is not written, so it says nothing about the disk.
func (c *core) stored(outcomes []learner.Outcome, err error) error {
	if err == nil &&
		!slices.ContainsFunc(outcomes, func(o learner.Outcome) bool { return o.Refused == "" && !o.Duplicate }) {
		return nil
	}
	return c.wrote(err)
}

// health returns an error while samples cannot be stored. Mail is judged regardless.
func (c *core) health() error {
	if cause := c.failure.Load(); cause != nil {
		return fmt.Errorf("learning is failing: %s", *cause)
	}
	return nil
}

// tally counts outcomes and sums them up for the log.
func (c *core) tally(origin string, outcomes []learner.Outcome) string {
	var words []string
	for _, o := range outcomes {
		if o.Duplicate {
			o.Refused = "duplicate"
		}
		word := "learned"
		if o.Refused == "" {
			c.history.Count(c.now(), history.Learned, origin)
		} else {
			c.history.Count(c.now(), history.Refused, o.Refused)
			word = "not-learned:" + o.Refused
		}
		if !slices.Contains(words, word) {
			words = append(words, word)
		}
		for _, m := range o.Disarmed {
			words = append(words, "disarmed:"+m.ID)
		}
	}
	return strings.Join(words, ",")
}

// decided logs a person's decision if it took effect, and returns err.
func (c *core) decided(what, id string, err error) error {
	if err == nil {
		c.log.Info(what, "id", id)
	}
	return err
}

// mine recomputes the rules and returns how many are live.
func (c *core) mine() (int, error) {
	defer debug.FreeOSMemory() // mining's tables are the daemon's peak, and idle until the next run
	start := c.now()
	if _, err := c.learner.Expire(); err != nil {
		c.log.Error("cannot expire samples", "error", err) // mining may still work
	}
	if err := c.learner.Mine(); err != nil {
		return 0, err
	}
	rules := c.ruleCount()
	took := c.now().Sub(start).Round(time.Millisecond)
	c.log.Info("mined", "rules", rules, "spam", c.learner.Stats().Spam, "took", took)
	return rules, nil
}

func (c *core) ruleCount() int { return len(c.learner.Rules()) + len(c.learner.Kits()) }

// safely turns a panic into an error, for work that runs on a goroutine of its
// own: a fault in learning must not take the filter down with it.
func safely(work func() error) (err error) {
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("internal error: %v", cause)
		}
	}()
	return work()
}

// mapSafely returns fn of each message, using all cores. A panic fails the call
// and names the message, where it would otherwise end the daemon.
func mapSafely[T any](messages []mailbox.Message, fn func(raw []byte) T) ([]T, error) {
	type result struct {
		value T
		err   error
	}
	values := make([]T, 0, len(messages))
	for r := range pipeline.Map(slices.Values(messages), func(m mailbox.Message) (r result) {
		r.err = safely(func() error { r.value = fn(m.Raw); return nil })
		return r
	}) {
		if r.err != nil {
			return nil, fmt.Errorf("%s: %w", messages[len(values)].Path, r.err)
		}
		values = append(values, r.value)
	}
	return values, nil
}
