package render

import "unicode"

// hash is the running hash of a folded word: one multiplication for each code
// point, in the manner of FNV-1a. Stores hold its results, so any change here
// needs a new WordsVersion.
type hash uint64

const hashSeed hash = 0xcbf29ce484222325

func (h hash) add(r rune) hash { return (h ^ hash(r)) * 0x9e3779b97f4a7c15 }

// sum mixes the high bits down, which multiplication alone never does.
func (h hash) sum() uint32 {
	h ^= h >> 32
	h *= 0xd6e8feb86659fd93
	return uint32(h >> 32)
}

func (h hash) addLower(s string) hash {
	for _, r := range s {
		h = h.add(unicode.ToLower(r))
	}
	return h
}

// addGlyph adds a glyph that has no case.
func (h hash) addGlyph(g glyph) hash {
	h = h.add(g.base)
	for _, r := range string(g.rest) {
		h = h.add(r)
	}
	return h
}
