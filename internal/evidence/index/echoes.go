package index

import (
	"bytes"
	"sync/atomic"
	"time"

	"github.com/sought-milter/sought-milter/internal/evidence/gram"
)

// A Sample is what is kept in memory of one spam sample.
type Sample struct {
	ID     [16]byte
	Time   time.Time
	Source string
	Size   int // of the Doc
	gram.Doc

	seat    int  // its place in Echoes.seats
	leaving bool // for the writer: Remove is handing its trigrams on
}

func (s *Sample) newerThan(other *Sample) bool {
	if c := s.Time.Compare(other.Time); c != 0 {
		return c > 0
	}
	return bytes.Compare(s.ID[:], other.ID[:]) > 0
}

// Echoes maps each trigram of spam to the number of samples that hold it and to
// the newest of them. Listing every holder would take twice the memory, and the
// newest is the one that the next copy of a campaign resembles most.
type Echoes struct {
	holders *table[uint64] // count<<seatBits | seat
	seats   atomic.Pointer[[]atomic.Pointer[Sample]]
	free    []int
	taken   int // seats ever used; seat 0 stands for nobody

	seen     gram.Set // the writer's scratch space
	trigrams []uint32
}

const (
	seatBits = 21
	seatMask = 1<<seatBits - 1
)

func newEchoes() *Echoes {
	e := &Echoes{holders: newTable[uint64](), taken: 1}
	seats := make([]atomic.Pointer[Sample], 64)
	e.seats.Store(&seats)
	return e
}

// Get returns the newest sample that holds the trigram, if any, and how many do.
func (e *Echoes) Get(trigram uint32) (newest *Sample, samples int) {
	v := e.holders.get(trigram)
	if v == 0 {
		return nil, 0
	}
	return e.seated(v), int(v >> seatBits)
}

// AppendNewest appends the newest holder of each trigram, or nil, faster than
// asking one by one.
func (e *Echoes) AppendNewest(holders []*Sample, trigrams []uint32) []*Sample {
	for v := range e.holders.values(trigrams) {
		holders = append(holders, e.seated(v))
	}
	return holders
}

func (e *Echoes) seated(v uint64) *Sample { return (*e.seats.Load())[v&seatMask].Load() }

// Add enters a sample.
func (e *Echoes) Add(s *Sample) {
	s.seat = e.freeSeat()
	(*e.seats.Load())[s.seat].Store(s)
	e.holders.update(e.distinct(s), func(_ uint32, v uint64) uint64 {
		return e.claim(v, s) + 1<<seatBits
	})
}

// distinct returns the trigrams of s. The result is valid until the next call.
func (e *Echoes) distinct(s *Sample) []uint32 {
	e.trigrams = gram.AppendTriples(e.trigrams[:0], s.Words)
	return e.seen.Distinct(e.trigrams)
}

// claim makes s the holder in v, unless that has a newer one which is staying.
func (e *Echoes) claim(v uint64, s *Sample) uint64 {
	if holder := e.seated(v); holder == nil || holder.leaving || s.newerThan(holder) {
		return v&^seatMask | uint64(s.seat)
	}
	return v
}

func (e *Echoes) freeSeat() int {
	if n := len(e.free); n > 0 {
		seat := e.free[n-1]
		e.free = e.free[:n-1]
		return seat
	}
	if seats := *e.seats.Load(); e.taken == len(seats) {
		more := make([]atomic.Pointer[Sample], 2*len(seats))
		for i := range seats {
			more[i].Store(seats[i].Load())
		}
		e.seats.Store(&more)
	}
	e.taken++
	return e.taken - 1
}

// Remove takes samples out. Expiry removes the oldest, which leaves no trigram
// without its newest holder; any other removal costs one pass over the rest.
// The samples keep their seats until then, so that their campaigns still echo meanwhile.
func (e *Echoes) Remove(samples []*Sample) {
	var orphans gram.Set
	for _, s := range samples {
		s.leaving = true
		e.holders.update(e.distinct(s), func(trigram uint32, v uint64) uint64 {
			v -= 1 << seatBits
			if v>>seatBits == 0 {
				return 0
			}
			if v&seatMask == uint64(s.seat) {
				orphans.Add(trigram)
			}
			return v
		})
	}
	if orphans.Len() > 0 {
		e.adopt(&orphans)
	}
	for _, s := range samples {
		(*e.seats.Load())[s.seat].Store(nil)
		e.free = append(e.free, s.seat)
	}
}

// adopt finds the newest remaining holder of each orphaned trigram.
func (e *Echoes) adopt(orphans *gram.Set) {
	var trigrams []uint32
	seats := *e.seats.Load()
	for i := range seats {
		s := seats[i].Load()
		if s == nil || s.leaving {
			continue
		}
		trigrams = gram.AppendTriples(trigrams[:0], s.Words)
		held := trigrams[:0]
		for _, trigram := range trigrams {
			if orphans.Find(trigram) >= 0 {
				held = append(held, trigram)
			}
		}
		e.holders.update(held, func(_ uint32, v uint64) uint64 { return e.claim(v, s) })
	}
}
