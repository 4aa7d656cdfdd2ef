package model

import (
	"math"

	"github.com/sought-milter/sought-milter/internal/evidence/gram"
)

// Features are the hashes of a message, in groups that weigh the same however
// large they are. Their order makes no difference.
type Features struct {
	Words, Header []uint32 // tokens, each once
	Trigrams      []uint32 // likewise
}

const groups = 3

// A group is cut to about this size. Four times as much catches no more, and
// every sample keeps its features in memory.
const maxTokens, maxTrigrams = 128, 64

// A table holds a weight for each slot. Tokens have one table and trigrams the other.
type table[W float32 | [lanes]float32] [1 << 16]W

func tableOf(group int) int { return group / 2 }

func slotOf(hash uint32) uint16 { return uint16(hash * 0x9e3779b1 >> 16) }

// A Vector is Features as the model reads them: two bytes each.
type Vector struct {
	slots []uint16
	ends  [groups]uint16
}

// Reset makes v the vector of f, reusing its memory. Of a large group it takes the
// low hashes, so that two texts keep the same part of what they share.
func (v *Vector) Reset(f Features) {
	v.slots = v.slots[:0]
	v.add(0, f.Words, maxTokens)
	v.add(1, f.Header, maxTokens)
	v.add(2, f.Trigrams, maxTrigrams)
}

func (v *Vector) add(group int, hashes []uint32, size int) {
	limit, room := uint64(size)<<32/uint64(max(len(hashes), 1)), len(v.slots)+2*size // a sender may choose low hashes
	for _, hash := range hashes {
		if uint64(hash) < limit && hash != gram.None && len(v.slots) < room {
			v.slots = append(v.slots, slotOf(hash))
		}
	}
	v.ends[group] = uint16(len(v.slots))
}

// group returns the slots of a group, and the value of each that gives it a length of 1.
func (v *Vector) group(n int) (slots []uint16, value float32) {
	slots = v.slots[:v.ends[n]]
	if n > 0 {
		slots = slots[v.ends[n-1]:]
	}
	return slots, float32(1 / math.Sqrt(float64(max(len(slots), 1))))
}
