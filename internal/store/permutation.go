package store

import "encoding/binary"

const hashKeySize = 20

// A permutation maps 32-bit hashes one to one under a store's key. It is cheap
// enough for 100 million hashes at start-up, and is no cipher: docs/storage.md
// says what it protects.
type permutation struct {
	in, mid, out uint32
	mul1, mul2   uint32 // odd, and so invertible
	undo1, undo2 uint32
}

func newPermutation(key [hashKeySize]byte) *permutation {
	word := func(i int) uint32 { return binary.BigEndian.Uint32(key[4*i:]) }
	p := &permutation{in: word(0), mid: word(1), out: word(2), mul1: word(3) | 1, mul2: word(4) | 1}
	p.undo1, p.undo2 = inverse(p.mul1), inverse(p.mul2)
	return p
}

func (p *permutation) apply(h uint32) uint32 {
	h = (h ^ p.in) * p.mul1
	h = (h ^ h>>16 ^ p.mid) * p.mul2
	return h ^ h>>16 ^ p.out
}

func (p *permutation) invert(h uint32) uint32 {
	h ^= p.out
	h = (h^h>>16)*p.undo2 ^ p.mid
	return (h^h>>16)*p.undo1 ^ p.in
}

// inverse returns 1/odd modulo 2^32. An odd number is its own inverse to three
// bits, and each Newton step doubles that.
func inverse(odd uint32) uint32 {
	x := odd
	for range 4 {
		x *= 2 - odd*x
	}
	return x
}
