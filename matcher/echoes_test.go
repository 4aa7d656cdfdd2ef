package matcher

import (
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/sought-milter/sought-milter/config"
	"github.com/sought-milter/sought-milter/internal/evidence/gram"
	"github.com/sought-milter/sought-milter/internal/evidence/index"
	"github.com/sought-milter/sought-milter/internal/evidence/reading"
	"github.com/sought-milter/sought-milter/render"
)

func TestFollowersAreThoseOfALookupAtEveryPosition(t *testing.T) {
	random, vocabulary := rand.New(rand.NewPCG(4, 4)), strings.Fields("amber birch cedar dune")
	text := func(words int) (s string) {
		for range words {
			s += vocabulary[random.IntN(len(vocabulary))] + " "
		}
		return s
	}
	ix := index.New()
	for i := range byte(6) {
		ix.Echoes.Add(&index.Sample{ID: [16]byte{i}, Doc: gram.Split(text(10)).Doc})
	}
	m, found := New(ix, gram.NewStock(nil), nil, config.Default().Verdict), 0
	for i := range 500 {
		s := m.begin(reading.Of(&render.Message{Subject: text(i % 5), Text: text(i % 23)}))
		var wantHolders []*index.Sample
		var wantTrigrams []uint32
		for at := 1; at < len(s.trigrams); at++ {
			before, _ := ix.Echoes.Get(s.trigrams[at-1])
			if holder, _ := ix.Echoes.Get(s.trigrams[at]); holder != nil && before != nil {
				wantHolders, wantTrigrams = append(wantHolders, holder), append(wantTrigrams, s.trigrams[at])
			}
		}
		holders, trigrams := m.followers(s)
		if !slices.Equal(holders, wantHolders) || !slices.Equal(trigrams, wantTrigrams) {
			t.Fatalf("%q: got the trigrams %v, want %v", s.text.String(), trigrams, wantTrigrams)
		}
		found += len(holders)
		m.end(s)
	}
	if found == 0 {
		t.Error("no text had two of spam's trigrams in a row")
	}
}
