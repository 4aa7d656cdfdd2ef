package learner

import (
	"fmt"
	"math"
	"time"

	"github.com/sought-milter/sought-milter/internal/store"
)

const (
	clockTable = store.Table("clock")
	clockKey   = "watch"

	// maxClockStep is the longest silence that is taken for time really passing.
	maxClockStep = 30 * 24 * time.Hour
)

type clockWatch struct {
	Seen time.Time `json:"seen"`          // the last time that the clock was read
	Jump time.Time `json:"jump,omitzero"` // what it read after its last jump
}

// watchClock returns how long the clock has run without a jump. Ages mean
// nothing across one, so a window expires by age again only once the clock has
// run steadily for all of it. Number and size bound the samples meanwhile.
func (l *Learner) watchClock(now time.Time) (time.Duration, error) {
	var w clockWatch
	if err := store.ReadJSON(l.store, clockTable, clockKey, &w); err != nil {
		return 0, fmt.Errorf("read the store's clock: %w", err)
	}

	seen := w.Seen
	if stats := l.Stats(); seen.IsZero() {
		seen = latest(stats.LastSpam, stats.LastHam)
	}
	if !seen.IsZero() && now.Sub(seen).Abs() > maxClockStep {
		w.Jump = now
	}
	if now.Sub(w.Seen).Abs() > 24*time.Hour {
		w.Seen = now
		if err := store.WriteJSON(l.store, clockTable, clockKey, w); err != nil {
			return 0, err
		}
	}
	if w.Jump.IsZero() {
		return math.MaxInt64, nil
	}
	return now.Sub(w.Jump), nil
}
