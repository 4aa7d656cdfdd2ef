package cluster

import (
	"time"

	"github.com/sought-milter/sought-milter/config"
	"github.com/sought-milter/sought-milter/internal/store"
)

// A window is the settings that decide which samples a host keeps.
type window struct {
	Spam      bound `json:"spam"`
	Ham       bound `json:"ham"`
	Held      bound `json:"held"`
	StoreSize int64 `json:"store_size"`
}

type bound struct {
	Count int           `json:"count"`
	Age   time.Duration `json:"age"`
}

func windowOf(cfg *config.Config) window {
	s := cfg.Samples
	return window{
		Spam:      bound{s.MaxSpam, time.Duration(s.MaxSpamAge)},
		Ham:       bound{s.MaxHam, time.Duration(s.MaxHamAge)},
		Held:      bound{s.MaxHeld, time.Duration(s.MaxSpamAge)},
		StoreSize: int64(cfg.Limits.StoreSize),
	}
}

// covers reports whether w keeps all that o does.
func (w window) covers(o window) bool {
	return w.Spam.covers(o.Spam) && w.Ham.covers(o.Ham) && w.Held.covers(o.Held) && w.StoreSize >= o.StoreSize
}

func (b bound) covers(o bound) bool { return b.Count >= o.Count && b.Age >= o.Age }

// bound returns false for the kinds that are not samples. They are small, and
// always worth sending.
func (w window) bound(kind store.Kind) (bound, bool) {
	switch kind {
	case store.Spam:
		return w.Spam, true
	case store.Ham:
		return w.Ham, true
	case store.Held:
		return w.Held, true
	default:
		return bound{}, false
	}
}
