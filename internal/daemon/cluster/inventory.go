package cluster

import (
	"context"
	"encoding/binary"
	"time"

	"github.com/cespare/xxhash/v2"

	"github.com/sought-milter/sought-milter/internal/store"
)

// A request says which records an asker would only expire again. That saves
// work and no more: its own expiry has the last word.
type request struct {
	Window window                   `json:"window"`
	Now    time.Time                `json:"now"`
	Oldest map[store.Kind]time.Time `json:"oldest"` // of the kinds that it has no more room for
}

// An inventory lists a host's records. It maps the first half of an ID to a hash
// of the whole record, and is sent as pairs of those.
type inventory map[uint64]uint64

const pairSize = 16

func idHalf(r *store.Record) uint64 { return binary.BigEndian.Uint64(r.ID[:]) }

// takeInventory returns the message that asks for whatever st lacks.
func takeInventory(ctx context.Context, st *store.Store, w window) (message, error) {
	m := message{Ask: &request{Window: w, Now: time.Now(), Oldest: map[store.Kind]time.Time{}}}
	counts, oldest := map[store.Kind]int{}, map[store.Kind]time.Time{}
	err := walk(ctx, st, func(r *store.Record, portable []byte) error {
		if counts[r.Kind]++; counts[r.Kind] == 1 {
			oldest[r.Kind] = r.Time
		}
		m.body = binary.BigEndian.AppendUint64(m.body, idHalf(r))
		m.body = binary.BigEndian.AppendUint64(m.body, xxhash.Sum64(portable))
		return nil
	})
	for kind, count := range counts {
		if b, ok := w.bound(kind); ok && count >= b.Count {
			m.Ask.Oldest[kind] = oldest[kind]
		}
	}
	return m, err
}

func (m message) inventory() inventory {
	held := make(inventory, len(m.body)/pairSize)
	for b := m.body; len(b) >= pairSize; b = b[pairSize:] {
		held[binary.BigEndian.Uint64(b)] = binary.BigEndian.Uint64(b[8:])
	}
	return held
}

// wants reports whether the asker that holds these records should be sent r.
func (q *request) wants(held inventory, r *store.Record, portable []byte) bool {
	// Another version goes however old it is, since it may be a correction.
	if hash, ok := held[idHalf(r)]; ok {
		return hash != xxhash.Sum64(portable)
	}
	b, ok := q.Window.bound(r.Kind)
	if !ok {
		return true
	}
	// It must be too old by both clocks, so that one wrong clock loses nothing.
	tooOld := q.Now.Sub(r.Time) > b.Age && time.Since(r.Time) > b.Age
	return !tooOld && !r.Time.Before(q.Oldest[r.Kind])
}

// walk visits every record, with its portable form, which lasts for the call.
// What clears mail comes before what condemns it, so that a host in mid-repair
// makes no false positive that the others would not.
func walk(ctx context.Context, st *store.Store, visit func(r *store.Record, portable []byte) error) error {
	var portable []byte
	kinds := []store.Kind{store.Ban, store.Lifted, store.Forgotten, store.Ham, store.Held, store.Spam, store.Approval}
	for _, kind := range kinds {
		err := st.Each(kind, func(r *store.Record) (err error) {
			if err = ctx.Err(); err != nil {
				return err
			}
			if portable, err = r.AppendBinary(portable[:0]); err != nil {
				return err
			}
			return visit(r, portable)
		})
		if err != nil {
			return err
		}
	}
	return nil
}
