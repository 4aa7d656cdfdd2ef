package index

import (
	"iter"
	"math/rand/v2"
	"slices"
	"sync/atomic"
	"unsafe"
)

// A table maps 32-bit hashes to small values. One goroutine writes while any
// number read, and readers take no lock.
//
// The top bits of a hash pick a shard, so a slot only has to hold the rest of
// the hash. A slot is, from the low bits up: that rest, an in-use bit, the value.
// Slots hold no pointers, so the garbage collector never reads them.
type table[S uint32 | uint64] struct {
	groups [shards / groupSize]atomic.Pointer[group[S]]
	seed   uint32      // see scramble
	used   [shards]int // slots of each shard, for the writer
}

const (
	shardBits = 11
	shards    = 1 << shardBits
	groupSize = 64
	restBits  = 32 - shardBits
	inUse     = 1 << restBits
	keyBits   = restBits + 1
	keyMask   = 1<<keyBits - 1
)

// A group is groupSize shards of one length, back to back. The place of a shard is then
// computed, where reading it from a list would make each lookup wait for memory twice.
// When a shard needs room, its group is replaced whole. Larger groups would copy more at once.
type group[S uint32 | uint64] []S

type shard[S uint32 | uint64] []S

func (g group[S]) shard(n uint32) shard[S] {
	size := len(g) / groupSize
	return shard[S](g[int(n%groupSize)*size:][:size])
}

func newTable[S uint32 | uint64]() *table[S] {
	t := &table[S]{seed: rand.Uint32() | 1}
	t.reserve(0)
	return t
}

// reserve empties the table and makes room for n hashes.
func (t *table[S]) reserve(n int) {
	clear(t.used[:])
	for i := range t.groups {
		t.groups[i].Store(new(make(group[S], groupSize*slotsFor(n>>shardBits*9/8+2))))
	}
}

// scramble returns the number of a hash's shard, and its key there. Hashes are unkeyed, so a
// secret factor keeps a sender from piling them into one place. It is odd, so no two become one.
func (t *table[S]) scramble(hash uint32) (n uint32, key S) {
	hash *= t.seed
	return hash >> restBits, S(hash&(inUse-1) | inUse)
}

func (t *table[S]) shard(n uint32) shard[S] { return t.groups[n/groupSize].Load().shard(n) }

// len returns how many slots are in use. It is for the writer.
func (t *table[S]) len() (n int) {
	for _, used := range &t.used {
		n += used
	}
	return n
}

// home returns where the search for key starts.
func (sh shard[S]) home(key S) int { return int(uint64(key-inUse) * uint64(len(sh)) >> restBits) }

// find returns the slot that holds key or else the empty one where it belongs,
// and what that slot held.
func (sh shard[S]) find(key S) (*S, S) {
	for i := sh.home(key); ; {
		p := &sh[i]
		if slot := load(p); slot == 0 || slot&keyMask == key {
			return p, slot
		}
		i++
		if i == len(sh) {
			i = 0
		}
	}
}

// get returns the value of hash, 0 if it has none.
func (t *table[S]) get(hash uint32) S {
	n, key := t.scramble(hash)
	_, slot := t.shard(n).find(key)
	return slot >> keyBits
}

// batchSize is how many lookups are prepared at a time: few enough for their
// cache lines to stay until they are used.
const batchSize = 128

// fetch returns what the home slots of a batch of hashes hold. A lookup waits for memory
// and then branches on what came, so single lookups wait in turn. The loads of the
// second loop decide nothing, so they wait together.
func (t *table[S]) fetch(batch []uint32) (slots [batchSize]S) {
	var homes [batchSize]*S
	for i, hash := range batch {
		n, key := t.scramble(hash)
		sh := t.shard(n)
		homes[i] = &sh[sh.home(key)]
	}
	for i, home := range homes[:len(batch)] {
		slots[i] = load(home)
	}
	return slots
}

// values yields the value of each hash, several times faster than get.
func (t *table[S]) values(hashes []uint32) iter.Seq[S] {
	return func(yield func(S) bool) {
		for batch := range slices.Chunk(hashes, batchSize) {
			slots := t.fetch(batch)
			for i, hash := range batch {
				_, key := t.scramble(hash)
				value := slots[i] >> keyBits
				// The minimum is 0 if the slot is empty or is that of this hash. Otherwise the search goes on.
				if min(slots[i], (slots[i]^key)&keyMask) != 0 {
					value = t.get(hash)
				}
				if !yield(value) {
					return
				}
			}
		}
	}
}

// update replaces the value of each hash by change's.
func (t *table[S]) update(hashes []uint32, change func(hash uint32, value S) S) {
	for i, hash := range hashes {
		if i%batchSize == 0 {
			t.fetch(hashes[i:min(i+batchSize, len(hashes))]) // only to bring the slots into the cache
		}
		n, key := t.scramble(hash)
		sh := t.shard(n)
		p, slot := sh.find(key)
		if slot == 0 {
			// Room is made before the key goes in: a reader may stay in a replaced
			// shard, and in a full one it would search for ever.
			if slotsFor(t.used[n]+1) > len(sh) {
				t.rebuild(n / groupSize)
				p, _ = t.shard(n).find(key)
			}
			t.used[n]++
		}
		put(p, change(hash, slot>>keyBits)<<keyBits|key)
	}
}

// slotsFor returns how many slots a shard of n keys needs. Most searches end at an
// empty slot, so a small shard stays over half empty, which saves 3% of the time
// for a message. A big one may be four fifths full, to save memory.
func slotsFor(n int) int { return n*5/4 + min(n, 256) }

// rebuild replaces the ith group by a copy with room to grow. A key whose value went
// back to 0 kept its slot so that readers could probe past it; it is dropped here.
func (t *table[S]) rebuild(i uint32) {
	old, used := *t.groups[i].Load(), t.used[i*groupSize:][:groupSize]
	clear(used)
	for n := range uint32(groupSize) {
		for _, slot := range old.shard(n) {
			if slot>>keyBits != 0 {
				used[n]++
			}
		}
	}
	next := make(group[S], groupSize*slotsFor(slices.Max(used)*7/5+2))
	for n := range uint32(groupSize) {
		for _, slot := range old.shard(n) {
			if slot>>keyBits != 0 {
				p, _ := next.shard(n).find(slot & keyMask)
				*p = slot
			}
		}
	}
	t.groups[i].Store(&next)
}

// load and put are sync/atomic for either width, which has no generic form.
// The compiler keeps only the branch that applies.

func load[S uint32 | uint64](p *S) S {
	if unsafe.Sizeof(*p) == 4 {
		return S(atomic.LoadUint32((*uint32)(unsafe.Pointer(p))))
	}
	return S(atomic.LoadUint64((*uint64)(unsafe.Pointer(p))))
}

func put[S uint32 | uint64](p *S, v S) {
	if unsafe.Sizeof(*p) == 4 {
		atomic.StoreUint32((*uint32)(unsafe.Pointer(p)), uint32(v))
		return
	}
	atomic.StoreUint64((*uint64)(unsafe.Pointer(p)), uint64(v))
}
