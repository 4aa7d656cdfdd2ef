package gram

import (
	"math/rand/v2"
	"slices"
	"testing"
)

func TestUniqueAgreesWithAPlainSortAtEverySize(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 0))
	for size := range 300 {
		hashes := make([]uint32, size)
		for i := range hashes {
			hashes[i] = rng.Uint32() >> rng.IntN(33) // small ones repeat, and some are None
		}
		want := slices.DeleteFunc(slices.Compact(slices.Sorted(slices.Values(hashes))), func(h uint32) bool { return h == None })
		if got := Unique(hashes); !slices.Equal(got, want) {
			t.Fatalf("got %v, want %v", got, want)
		}
	}
}

func BenchmarkSort(b *testing.B) {
	hashes := make([]uint32, 1<<20) // a short list, sorted over and over, would teach the branch predictor
	for i := range hashes {
		hashes[i] = rand.Uint32()
	}
	for name, sort := range map[string]func([]uint32){"radix": radixSort, "library": slices.Sort[[]uint32]} {
		b.Run(name, func(b *testing.B) {
			for b.Loop() {
				for message := range slices.Chunk(slices.Clone(hashes), 512) {
					sort(message)
				}
			}
		})
	}
}
