package index

import (
	"math/rand/v2"
	"sync/atomic"
	"unsafe"
)

// A table maps 32-bit hashes to small values. One goroutine writes while any
// number read, and readers take no lock.
//
// The top bits of a hash pick a shard, so a slot only has to hold the rest of
// the hash, and a shard that grows copies a two-thousandth of the table. A slot
// is, from the low bits up: the rest of the hash, an in-use bit, the value.
// Slots hold no pointers, so the garbage collector never reads them.
type table[S uint32 | uint64] struct {
	shards [1 << shardBits]atomic.Pointer[shard[S]]
	seed   uint32 // hashes are unkeyed; this keeps a sender from piling them into one slot
}

const (
	shardBits = 11
	restBits  = 32 - shardBits
	inUse     = 1 << restBits
	keyBits   = restBits + 1
	keyMask   = 1<<keyBits - 1
)

type shard[S uint32 | uint64] struct {
	slots []S
	used  int
}

func newTable[S uint32 | uint64]() *table[S] {
	t := &table[S]{seed: rand.Uint32() | 1}
	t.reserve(0)
	return t
}

// reserve empties the table and makes room for n hashes.
func (t *table[S]) reserve(n int) {
	for i := range t.shards {
		t.shards[i].Store(&shard[S]{slots: make([]S, slotsFor(n>>shardBits*9/8+2))})
	}
}

// len returns how many slots are in use. It is for the writer.
func (t *table[S]) len() (n int) {
	for i := range t.shards {
		n += t.shards[i].Load().used
	}
	return n
}

func keyOf[S uint32 | uint64](hash uint32) S { return S(hash&(inUse-1) | inUse) }

// home returns where the search for key starts.
func (sh *shard[S]) home(key S, seed uint32) int {
	return int(uint64(uint32(key)*seed) * uint64(len(sh.slots)) >> 32)
}

// find returns the slot that holds key or else the empty one where it belongs,
// and what that slot held.
func (sh *shard[S]) find(key S, seed uint32) (*S, S) {
	for i := sh.home(key, seed); ; {
		p := &sh.slots[i]
		if slot := load(p); slot == 0 || slot&keyMask == key {
			return p, slot
		}
		i++
		if i == len(sh.slots) {
			i = 0
		}
	}
}

// get returns the value of hash, 0 if it has none.
func (t *table[S]) get(hash uint32) S {
	_, slot := t.shards[hash>>restBits].Load().find(keyOf[S](hash), t.seed)
	return slot >> keyBits
}

// warmSpan is how many lookups are prepared at a time: few enough for their
// cache lines to stay until they are used.
const warmSpan = 128

// warm fetches the home slots of the next hashes, when i starts a span. A lookup
// waits for memory and then branches on what came, so lookups wait in turn. These
// loads decide nothing, so they wait together, which makes lookups twice as fast.
func (t *table[S]) warm(hashes []uint32, i int) {
	if i%warmSpan != 0 {
		return
	}
	for _, hash := range hashes[i:min(i+warmSpan, len(hashes))] {
		sh := t.shards[hash>>restBits].Load()
		load(&sh.slots[sh.home(keyOf[S](hash), t.seed)])
	}
}

// update replaces the value of each hash by change's. Calls for different
// shards may run at once.
func (t *table[S]) update(hashes []uint32, change func(hash uint32, value S) S) {
	for i, hash := range hashes {
		t.warm(hashes, i)
		ref, key := &t.shards[hash>>restBits], keyOf[S](hash)
		sh := ref.Load()
		p, slot := sh.find(key, t.seed)
		if slot == 0 {
			if sh.crowded() {
				sh = sh.rebuilt(t.seed)
				ref.Store(sh)
				p, _ = sh.find(key, t.seed)
			}
			sh.used++
		}
		put(p, change(hash, slot>>keyBits)<<keyBits|key)
	}
}

// crowded reports whether sh lacks room for one more key. It is asked before the
// key goes in: a reader may stay in a replaced shard, and in a full one it would
// search for ever.
func (sh *shard[S]) crowded() bool { return slotsFor(sh.used+1) > len(sh.slots) }

// slotsFor returns how many slots a shard of n keys needs. Most searches end at an
// empty slot, so a small shard stays over half empty, which saves 3% of the time
// for a message. A big one may be four fifths full, to save memory.
func slotsFor(n int) int { return n*5/4 + min(n, 256) }

// rebuilt returns a copy of sh with room to grow. A key whose value went back
// to 0 kept its slot so that readers could probe past it; it is dropped here.
func (sh *shard[S]) rebuilt(seed uint32) *shard[S] {
	live := 0
	for _, slot := range sh.slots {
		if slot>>keyBits != 0 {
			live++
		}
	}
	next := &shard[S]{slots: make([]S, slotsFor(live*7/5+2)), used: live}
	for _, slot := range sh.slots {
		if slot>>keyBits != 0 {
			p, _ := next.find(slot&keyMask, seed)
			*p = slot
		}
	}
	return next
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
