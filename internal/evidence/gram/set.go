package gram

import (
	"iter"
	"math/rand/v2"
)

// A Set numbers hashes in the order they are first added. It is a flat table
// rather than a map because scanning and mining spend most of their time here.
// The zero Set is empty.
type Set struct {
	slots []setSlot
	len   int
	seed  uint32 // hashes are unkeyed; this keeps a sender from piling them into one slot
}

type setSlot struct {
	hash uint32
	next int32 // the hash's number plus one; 0 in an empty slot
}

// Reset empties the set and makes room for n hashes.
func (s *Set) Reset(n int) {
	size := 2*n + 16
	if cap(s.slots) < size {
		s.slots = make([]setSlot, size)
	} else {
		s.slots = s.slots[:size]
		clear(s.slots)
	}
	s.len, s.seed = 0, rand.Uint32()|1
}

// Len returns how many hashes the set holds.
func (s *Set) Len() int { return s.len }

// Add returns the number of hash, and whether it is new.
func (s *Set) Add(hash uint32) (n int, added bool) {
	if 4*s.len >= 3*len(s.slots) {
		s.grow()
	}
	slot := s.slot(hash)
	added = slot.next == 0
	if added {
		s.len++
		*slot = setSlot{hash, int32(s.len)}
	}
	return int(slot.next) - 1, added
}

// Find returns the number of hash, or -1.
func (s *Set) Find(hash uint32) int {
	if s.len == 0 {
		return -1
	}
	return int(s.slot(hash).next) - 1
}

// All yields the hashes, in no fixed order.
func (s *Set) All() iter.Seq[uint32] {
	return func(yield func(uint32) bool) {
		for _, slot := range s.slots {
			if slot.next != 0 && !yield(slot.hash) {
				return
			}
		}
	}
}

// Count returns how many of the hashes the set holds.
func (s *Set) Count(hashes []uint32) (n int) {
	for _, hash := range hashes {
		if s.Find(hash) >= 0 {
			n++
		}
	}
	return n
}

func (s *Set) slot(hash uint32) *setSlot {
	i := int(uint64(hash*s.seed) * uint64(len(s.slots)) >> 32)
	for s.slots[i].next != 0 && s.slots[i].hash != hash {
		i++
		if i == len(s.slots) {
			i = 0
		}
	}
	return &s.slots[i]
}

func (s *Set) grow() {
	old, n := s.slots, s.len
	s.slots = nil
	s.Reset(n + n/4)
	for _, slot := range old {
		if slot.next != 0 {
			*s.slot(slot.hash) = slot
		}
	}
	s.len = n
}
