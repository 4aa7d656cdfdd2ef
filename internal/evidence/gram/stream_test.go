package gram

import (
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
)

func TestAStreamHasTheTrigramsOfAText(t *testing.T) {
	pieces := []string{" ", " ", " f", " r e", "\n", ".", "@", "v", "i", "a", "gra", "12", "http://", "www.", "example", "don't", "票", "カ", "é", "\u0301"}
	random := rand.New(rand.NewPCG(1, 0))
	var stream Stream
	for range 100 {
		var text strings.Builder
		for size := random.IntN(20 * streamStep); text.Len() < size; {
			text.WriteString(pieces[random.IntN(len(pieces))])
		}
		var got []uint32
		for run := range stream.Runs(text.String()) {
			got = AppendTriples(got, run)
		}
		if want := AppendTriples(nil, Split(text.String()).Words); !slices.Equal(got, want) {
			t.Fatalf("%d trigrams differ from the %d of %q", len(got), len(want), &text)
		}
	}
}
