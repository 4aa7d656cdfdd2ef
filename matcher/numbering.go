package matcher

import (
	"bytes"
	"iter"
	"slices"

	"github.com/sought-milter/sought-milter/internal/evidence/gram"
)

// A numbering gives each distinct trigram of a message a number, and knows the positions
// at which it stands. Comparing another text then takes time for that text and for what
// they share, and not for the whole message.
type numbering struct {
	set      gram.Set
	distinct []uint32 // the trigrams but None, each once
	numbers  []int32  // by position
	last     []int32  // by number: its last position
	previous []int32  // by position: the one before with the same number, or -1
	shared   []byte   // by position: 1 if the text being compared has that trigram
}

// number starts afresh on the trigrams of a message.
func (n *numbering) number(trigrams []uint32) {
	// Most trigrams of another text are not in the set, and a search for one ends at the first empty slot.
	const mostSpare = 4096
	n.set.Reset(len(trigrams) + min(3*len(trigrams), mostSpare))
	n.distinct = n.distinct[:0]
	n.numbers, n.previous = zeroed(n.numbers, len(trigrams)), zeroed(n.previous, len(trigrams))
	n.last = zeroed(n.last, len(trigrams))
	for i, trigram := range trigrams {
		number, added := n.set.Add(trigram)
		n.numbers[i], n.previous[i] = int32(number), n.last[number]
		n.last[number] = int32(i)
		if added {
			n.previous[i] = -1
			if trigram != gram.None {
				n.distinct = append(n.distinct, trigram)
			}
		}
	}
}

// isFirst reports whether the trigram at position i stands at no earlier one.
func (n *numbering) isFirst(i int) bool { return n.previous[i] < 0 }

// sharedRuns yields the start and the end of each run of positions whose trigrams are among the others.
func (n *numbering) sharedRuns(others []uint32) iter.Seq2[int, int] {
	return func(yield func(from, to int) bool) {
		n.shared = zeroed(n.shared, len(n.numbers)+1) // the last ends any run
		for _, trigram := range others {
			if number := n.set.Find(trigram); number >= 0 && trigram != gram.None {
				for i := n.last[number]; i >= 0 && n.shared[i] == 0; i = n.previous[i] {
					n.shared[i] = 1
				}
			}
		}
		for to := 0; ; {
			gap := bytes.IndexByte(n.shared[to:], 1)
			if gap < 0 {
				return
			}
			from := to + gap
			to = from + bytes.IndexByte(n.shared[from:], 0)
			if !yield(from, to) {
				return
			}
		}
	}
}

func zeroed[T any](buf []T, n int) []T {
	buf = slices.Grow(buf[:0], n)[:n]
	clear(buf)
	return buf
}
