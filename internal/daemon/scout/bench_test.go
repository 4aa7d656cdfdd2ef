package scout

import (
	"math/rand/v2"
	"testing"
)

func BenchmarkSuggestAmong20000Users(b *testing.B) {
	rng := rand.New(rand.NewPCG(1, 1))
	word := func(n int) string {
		w := make([]byte, n)
		for i := range w {
			w[i] = alphabet[rng.IntN(len(alphabet))]
		}
		return string(w)
	}
	var users Users
	for range 20_000 {
		users.Add(word(5) + "." + word(7) + "@example.org")
	}
	tally := newTally()
	for range 300 {
		spam(tally, word(9)+"@example.org", 10, 10)
	}
	for b.Loop() {
		if got := suggest(tally.Counts(), users.Domains()); len(got) != maxSuggestions {
			b.Fatalf("%d suggestions", len(got))
		}
	}
}
