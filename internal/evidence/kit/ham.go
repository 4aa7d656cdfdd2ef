package kit

import (
	"hash/maphash"
	"sync"

	"github.com/sought-milter/sought-milter/internal/evidence/trait"
)

// Ham holds the traits of the ham samples and of the banned kits. It is safe for concurrent use.
type Ham struct {
	mu      sync.RWMutex
	builds  []build
	places  map[uint64]int32 // in builds, by fingerprint
	counts  map[uint32]int32 // by trait: the builds that have it
	samples int
}

// A build is a set of traits, and how many samples and bans have exactly that.
type build struct {
	traits trait.Hashes
	copies int32
}

var seed = maphash.MakeSeed()

// fingerprint takes a thirteenth of the memory that the traits would as a key.
func fingerprint(traits *trait.Hashes) uint64 { return maphash.Comparable(seed, *traits) }

// AddSample counts the traits of a ham sample, or with by = -1 takes them out.
func (h *Ham) AddSample(traits *trait.Hashes, by int) { h.add(traits, by, by) }

// AddBan is AddSample for a kit that a person has banned.
func (h *Ham) AddBan(traits *trait.Hashes, by int) { h.add(traits, by, 0) }

func (h *Ham) add(traits *trait.Hashes, by, samples int) {
	h.mu.Lock()
	defer h.mu.Unlock()
	if h.places == nil {
		h.places, h.counts = map[uint64]int32{}, map[uint32]int32{}
	}
	h.samples += samples
	key := fingerprint(traits)
	place, known := h.places[key]
	if !known {
		place, h.builds = int32(len(h.builds)), append(h.builds, build{traits: *traits})
		h.places[key] = place
	}
	h.builds[place].copies += int32(by)
	if known && h.builds[place].copies > 0 {
		return
	}
	for _, hash := range traits {
		h.counts[hash] += int32(by)
		if h.counts[hash] == 0 {
			delete(h.counts, hash)
		}
	}
	if last := len(h.builds) - 1; h.builds[place].copies <= 0 {
		h.builds[place], h.places[fingerprint(&h.builds[last].traits)] = h.builds[last], place
		h.builds = h.builds[:last]
		delete(h.places, key)
	}
}

// Samples returns how many ham samples have traits.
func (h *Ham) Samples() int {
	h.mu.RLock()
	defer h.mu.RUnlock()
	return h.samples
}

// Unseen returns those of the traits that no ham has.
func (h *Ham) Unseen(traits *trait.Hashes) (unseen trait.Hashes) {
	h.mu.RLock()
	defer h.mu.RUnlock()
	for i, hash := range traits {
		if h.counts[hash] == 0 && !traits.IsAbsent(i) {
			unseen[i] = hash
		}
	}
	return unseen
}

// isNear reports whether some ham lacks fewer than hamDistance of the traits.
func (h *Ham) isNear(traits *trait.Hashes) bool {
	h.mu.RLock()
	defer h.mu.RUnlock()
	for i := range h.builds {
		if h.builds[i].traits.LacksFewer(traits, hamDistance) {
			return true
		}
	}
	return false
}

// Vetoes reports whether ham or a ban comes too near the traits for them to count.
func (h *Ham) Vetoes(traits *trait.Hashes) bool {
	unseen := h.Unseen(traits)
	// Every ham lacks the traits that none has, which mostly spares the search.
	return unseen.Len() == 0 || unseen.Len() < hamDistance && h.isNear(traits)
}
