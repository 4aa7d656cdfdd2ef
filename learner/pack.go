package learner

import (
	"errors"
	"fmt"
	"slices"

	"github.com/sought-milter/sought-milter/internal/store"
	"github.com/sought-milter/sought-milter/render"
)

// Pack returns a ham sample in a form that can wait in the learner's store until
// someone vouches for the message. Like stored ham, it is keyed hashes only.
func (l *Learner) Pack(ham *Sample) []byte {
	return l.store.AppendKeyed(slices.Clone(ham.earlierID[:]), &ham.record)
}

// Unpack returns the sample that was packed, and its sorted trigrams. With no
// text to judge, Learn cannot say what it disarms.
func (l *Learner) Unpack(packed []byte, origin string) (ham *Sample, trigrams []uint32, err error) {
	const idSize = len(store.ID{})
	if len(packed) < idSize {
		return nil, nil, errors.New("unpack a sample: it is cut short")
	}
	r, err := l.store.DecodeKeyed(packed[idSize:])
	if err != nil {
		return nil, nil, fmt.Errorf("unpack a sample: %w", err)
	}
	r.Origin = origin
	return &Sample{record: *r, earlierID: store.ID(packed), message: new(render.Message)}, r.Grams, nil
}
