package index

import (
	"math/rand/v2"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/sought-milter/sought-milter/internal/evidence/gram"
)

func TestCountsAgreeWithAMap(t *testing.T) {
	random, ix := rand.New(rand.NewPCG(2, 2)), New()
	ix.Vetoes.counts.seed, ix.Tokens.counts.seed = 1, 1 // which leaves each hash in the shard of its top bits
	counts, stored := map[uint32]int{}, [][]uint32{}
	for range 3000 {
		var hashes []uint32
		by := 1
		if i := random.IntN(2 * (len(stored) + 1)); i < len(stored) {
			hashes, by = stored[i], -1
			stored = slices.Delete(stored, i, i+1)
			ix.Vetoes.Remove(hashes)
		} else {
			for range 50 {
				hashes = append(hashes, random.Uint32N(4000)*1031) // few shards, so that they grow
			}
			hashes = gram.Unique(hashes)
			stored = append(stored, hashes)
			ix.Vetoes.Add(hashes)
		}
		ix.Tokens.Add(hashes, Tally{Ham: by})
		for _, hash := range hashes {
			counts[hash] += by
		}
	}
	total := 0
	for hash, n := range counts {
		if total += n; ix.Vetoes.Has(hash) != (n > 0) || ix.Tokens.Get(hash) != (Tally{Ham: n}) {
			t.Fatalf("%d is in %d samples, but Has gives %v and Get %v", hash, n, ix.Vetoes.Has(hash), ix.Tokens.Get(hash))
		}
	}
	if ix.Tokens.Samples() != (Tally{Ham: len(stored)}) || ix.Tokens.Total() != (Tally{Ham: total}) {
		t.Errorf("%v samples with %v tokens, want %d with %d", ix.Tokens.Samples(), ix.Tokens.Total(), len(stored), total)
	}
}

func TestABatchOfLookupsAgreesWithSingleOnes(t *testing.T) {
	random, table := rand.New(rand.NewPCG(6, 6)), newTable[uint64]()
	table.seed = 1 // which leaves each hash in the shard of its top bits
	some := func(n int) (hashes []uint32) {
		for range n {
			hashes = append(hashes, random.Uint32N(40_000)*2053) // a few crowded shards
		}
		return hashes
	}
	table.update(some(20_000), func(hash uint32, _ uint64) uint64 { return uint64(hash % 3) })
	for _, size := range []int{0, 1, batchSize - 1, batchSize, batchSize + 1, 10 * batchSize} {
		hashes, want := some(size), []uint64(nil)
		for _, hash := range hashes {
			want = append(want, table.get(hash))
		}
		if got := slices.Collect(table.values(hashes)); !slices.Equal(got, want) {
			t.Errorf("%d hashes: got %v, want %v", size, got, want)
		}
	}
}

// A crowded shard makes its whole group large, so a sender must not be able to choose the shard.
func TestHashesThatShareTheirTopBitsSpreadOverTheShards(t *testing.T) {
	random, table := rand.New(rand.NewPCG(7, 7)), newTable[uint32]()
	table.seed = random.Uint32() | 1
	hashes := make([]uint32, 100*shards)
	for i := range hashes {
		hashes[i] = 1 + random.Uint32N(1<<restBits-1)
	}
	hashes = gram.Unique(hashes)
	table.update(hashes, func(hash, _ uint32) uint32 { return 1 + hash%100 })
	if fullest := slices.Max(table.used[:]); fullest > 200 || table.len() != len(hashes) {
		t.Errorf("%d of %d hashes are stored, and the fullest shard has %d", table.len(), len(hashes), fullest)
	}
	for _, hash := range hashes {
		if got := table.get(hash); got != 1+hash%100 {
			t.Fatalf("hash %d has the value %d, want %d", hash, got, 1+hash%100)
		}
	}
}

func TestALoaderCountsAsAddDoes(t *testing.T) {
	v := New().Vetoes
	loader, sample := v.Load(10), []uint32{1, 2, 1 << 31}
	for range loaderBatch - 100 {
		loader.Add(sample)
	}
	loader.Finish()
	for range loaderBatch - 100 {
		if has := v.AppendHas(nil, sample); slices.Contains(has, false) {
			t.Fatalf("got %v while samples remain", has)
		}
		v.Remove(sample)
	}
	if has := v.AppendHas(nil, sample); slices.Contains(has, true) {
		t.Errorf("got %v after the last sample has gone", has)
	}
}

func TestAVetoNeverWrapsAround(t *testing.T) {
	v, common := New().Vetoes, []uint32{7}
	for range maxVetoes + 2 {
		v.Add(common)
	}
	for range maxVetoes + 1 {
		if v.Remove(common); !v.Has(7) {
			t.Fatal("a trigram that ham still holds lost its veto")
		}
	}
}

func TestReadersSeeEveryVetoWhileTheTableGrows(t *testing.T) {
	v, done := New().Vetoes, make(chan struct{})
	v.Add([]uint32{1})
	go func() {
		defer close(done)
		for hash := range uint32(100_000) {
			v.Add([]uint32{hash + 2})
		}
	}()
	for {
		if !v.Has(1) {
			t.Fatal("the veto vanished")
		}
		select {
		case <-done:
			return
		default:
		}
	}
}

// A reader may still be searching a shard that the writer has replaced, and only
// an empty slot ends the search for a hash that is not there.
func TestNoShardThatAReaderMayHoldIsEverFull(t *testing.T) {
	for _, value := range []uint32{0, 1} { // with 0, each new shard is of the smallest size
		table := newTable[uint32]()
		table.seed = 1 // which leaves all these hashes in one shard
		for hash := range uint32(500) {
			held := table.shard(0)
			table.update([]uint32{hash}, func(_, _ uint32) uint32 { return value })
			if !slices.Contains(held, 0) {
				t.Fatalf("hash %d took the last of %d slots", hash, len(held))
			}
			if got := table.get(hash); got != value {
				t.Fatalf("hash %d has the value %d, want %d", hash, got, value)
			}
		}
	}
}

func TestEchoesNameTheNewestHolderWhateverTheOrder(t *testing.T) {
	random, echoes := rand.New(rand.NewPCG(3, 3)), newEchoes()
	vocabulary := strings.Fields("amber birch cedar dune elm")
	var in []*Sample
	var trigrams []uint32
	for i := range 400 {
		if random.IntN(5) == 0 {
			random.Shuffle(len(in), func(a, b int) { in[a], in[b] = in[b], in[a] })
			n := min(len(in), 2)
			echoes.Remove(in[:n])
			in = in[n:]
			continue
		}
		var words []string
		for range 6 {
			words = append(words, vocabulary[random.IntN(len(vocabulary))])
		}
		s := &Sample{ID: [16]byte{byte(i), byte(i >> 8)}, Time: time.Unix(random.Int64N(50), 0), Doc: gram.Split(strings.Join(words, " ")).Doc}
		echoes.Add(s)
		in, trigrams = append(in, s), append(trigrams, gram.Distinct(s.Words)...)
	}

	for _, trigram := range gram.Unique(trigrams) {
		var newest *Sample
		holders := 0
		for _, s := range in {
			if slices.Contains(gram.Distinct(s.Words), trigram) {
				if holders++; newest == nil || s.newerThan(newest) {
					newest = s
				}
			}
		}
		if got, n := echoes.Get(trigram); got != newest || n != holders {
			t.Fatalf("trigram %d: got %v of %d, want %v of %d", trigram, got, n, newest, holders)
		}
	}
}

func TestATrigramKeepsAHolderWhileItsNewestIsRemoved(t *testing.T) {
	echoes, other, pitch := newEchoes(), gram.Split(strings.Repeat("other words ", 200)).Doc, gram.Split("claim your voucher").Doc
	for range 2000 { // for Remove to pass over
		echoes.Add(&Sample{Doc: other})
	}
	older, newer := &Sample{Time: time.Unix(1, 0), Doc: pitch}, &Sample{Time: time.Unix(2, 0), Doc: pitch}
	echoes.Add(older)
	echoes.Add(newer)

	var removed atomic.Bool
	go func() {
		echoes.Remove([]*Sample{newer})
		removed.Store(true)
	}()
	trigram, misses := gram.Distinct(pitch.Words)[0], 0
	for !removed.Load() {
		if holder, _ := echoes.Get(trigram); holder == nil {
			misses++
		}
	}
	// One lookup can straddle the moment when the seat is given up.
	if holder, _ := echoes.Get(trigram); misses > 1 || holder != older {
		t.Errorf("%d lookups found no holder, and the last found %v", misses, holder)
	}
}
