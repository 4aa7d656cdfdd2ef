package kit

import (
	"math/rand/v2"
	"reflect"
	"testing"

	"github.com/sought-milter/sought-milter/internal/evidence/trait"
)

// variant returns the traits of a family, of which the first few are the variant's own.
func variant(family, own, n int) *trait.Hashes {
	h := new(trait.Hashes)
	for i := range h {
		h[i] = uint32(1 + i + 100*family)
		if i < own {
			h[i] += uint32(10_000 * (n + 1))
		}
	}
	return h
}

func samplesOf(family, own, domains int) (samples []Sample) {
	for n := range 6 {
		samples = append(samples, Sample{ID: [16]byte{byte(family), byte(n)}, Traits: variant(family, own, n), Domain: uint32(n % domains)})
	}
	return samples
}

func TestAKitTakesThreeDomainsAndFourteenTraitsInAnyOrder(t *testing.T) {
	const most = trait.Count - MinTraits
	samples := append(append(samplesOf(1, most, 3), samplesOf(2, most+1, 3)...), samplesOf(3, 0, 2)...)
	kits := Mine(samples, new(Ham))
	if len(kits) != 1 || kits[0].Traits.Len() != MinTraits || kits[0].Samples != 6 || kits[0].Domains != 3 {
		t.Fatalf("got %+v", kits)
	}
	rand.New(rand.NewPCG(1, 1)).Shuffle(len(samples), func(i, j int) { samples[i], samples[j] = samples[j], samples[i] })
	if again := Mine(samples, new(Ham)); !reflect.DeepEqual(again, kits) {
		t.Errorf("in another order, got %+v", again)
	}
}

func TestHamMustLackThreeTraitsOfAMatch(t *testing.T) {
	ham := new(Ham)
	set := NewSet(Mine(samplesOf(1, 0, 3), ham), ham)
	for lacking, want := range map[int]bool{hamDistance: true, hamDistance - 1: false} {
		ham.AddSample(variant(1, lacking, 7), 1)
		if _, found := set.Find(variant(1, 0, 0), ham); found != want {
			t.Errorf("beside ham that lacks %d: found is %v", lacking, found)
		}
		ham.AddSample(variant(1, lacking, 7), -1)
	}
	if ham.Samples() != 0 || len(ham.builds)+len(ham.places)+len(ham.counts) != 0 {
		t.Errorf("the ham has left %d builds and %d counts", len(ham.builds), len(ham.counts))
	}
}
