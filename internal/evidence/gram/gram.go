// Package gram turns rendered text into the words and n-grams that samples and
// live mail are compared by, and says how much each of them is worth.
//
// Ham is stored as trigram hashes with no text, so the hashes computed here are
// part of the stored format: changing one orphans every ham sample.
package gram

import "math/bits"

// A Word is the hash of a folded word, with its class in the low bits.
type Word uint32

// Markers stand between words. No n-gram reaches across one.
const (
	Boundary Word = 0             // between the Subject, the body and attached text
	Masked   Word = classMask + 1 // where an address was taken out, or a rule has a gap
)

type class uint8

const (
	marker class = iota
	plain
	number
	link
	mailbox
	ideograph // one Han character
	letter    // one character of another script without spaces: kana, Thai

	classMask = 7
)

func (w Word) class() class { return class(w & classMask) }

// IsMarker reports whether w is Boundary or Masked.
func (w Word) IsMarker() bool { return w.class() == marker }

// IsPlain reports whether w is an ordinary word: not a number, link or address.
func (w Word) IsPlain() bool { return w.class() == plain }

// IsCharacter reports whether w is one character of a script without spaces.
func (w Word) IsCharacter() bool { return w.class() >= ideograph }

// None is the hash of an n-gram that holds a marker. No other hashes to it.
const None uint32 = 0

// Pair hashes two words in a row.
func Pair(a, b Word) uint32 {
	if a.IsMarker() || b.IsMarker() {
		return None
	}
	return mix(a, b, Boundary)
}

// Triple hashes three words in a row.
func Triple(a, b, c Word) uint32 {
	if a&classMask == 0 || b&classMask == 0 || c&classMask == 0 { // IsMarker, spelled out so that this is inlined
		return None
	}
	return mix(a, b, c)
}

// mix folds a 128-bit product into 32 bits. At that width a full store takes
// about one spam trigram in 300 for one that ham has used, which errs towards
// delivery and halves the memory.
func mix(a, b, c Word) uint32 {
	hi, lo := bits.Mul64((uint64(a)<<32|uint64(b))^0x9e3779b97f4a7c15, uint64(c)<<16^0xd6e8feb86659fd93)
	return max(uint32((hi^lo)*0xff51afd7ed558ccd>>32), None+1)
}

// AppendTriples appends the trigram that starts at each word but the last two.
func AppendTriples(dst []uint32, words []Word) []uint32 {
	for i := 2; i < len(words); i++ {
		dst = append(dst, Triple(words[i-2], words[i-1], words[i]))
	}
	return dst
}
