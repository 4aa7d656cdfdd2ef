package matcher

import (
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/sought-milter/sought-milter/internal/evidence/gram"
)

func TestSharedRunsAreExactlyThePositionsThatTheOtherTextHas(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 0))
	text := func() []uint32 {
		trigrams := make([]uint32, rng.IntN(20))
		for i := range trigrams {
			trigrams[i] = rng.Uint32N(12) // so that they repeat, and some are None
		}
		return trigrams
	}
	var n numbering // reused, as a scan's is
	for range 1000 {
		message, other := text(), text()
		n.number(message)
		shared, end := make([]bool, len(message)), -1
		for from, to := range n.sharedRuns(other) {
			if from <= end || to <= from {
				t.Fatalf("%v and %v: the run %d to %d follows one to %d", message, other, from, to, end)
			}
			copy(shared[from:], slices.Repeat([]bool{true}, to-from))
			end = to
		}
		for i, trigram := range message {
			if shared[i] != (trigram != gram.None && slices.Contains(other, trigram)) || n.isFirst(i) != (slices.Index(message, trigram) == i) {
				t.Fatalf("%v and %v: wrong at %d", message, other, i)
			}
		}
	}
}
