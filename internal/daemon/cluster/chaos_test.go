package cluster

import (
	"bytes"
	"fmt"
	"math/rand/v2"
	"testing"
	"time"

	"github.com/sought-milter/sought-milter/internal/daemon/service"
	"github.com/sought-milter/sought-milter/internal/store"
)

// meddler returns a Redis's misbehaviour: it loses, repeats, delays, damages
// and makes up entries, in the log and in lanes.
func meddler(rng *rand.Rand) func(string, []byte) [][]byte {
	var seen [][]byte
	return func(_ string, data []byte) [][]byte {
		seen = append(seen, data)
		switch old := seen[rng.IntN(len(seen))]; rng.IntN(16) {
		case 0, 1:
			return nil
		case 2:
			return [][]byte{data, data}
		case 3:
			return [][]byte{old, data}
		case 4:
			damaged := bytes.Clone(data)
			damaged[rng.IntN(len(damaged))] ^= 1
			return [][]byte{damaged}
		case 5:
			return [][]byte{old[:rng.IntN(len(old))], data}
		}
		return [][]byte{data}
	}
}

func TestHostsEndWithTheBestOfEveryRecordWhateverHappens(t *testing.T) {
	for seed := range uint64(4) {
		t.Run(fmt.Sprint("seed ", seed), func(t *testing.T) {
			simulate(t, func(t *testing.T, s *site) {
				rng := rand.New(rand.NewPCG(seed, 0))
				s.redis.meddle = meddler(rand.New(rand.NewPCG(seed, 1)))
				for range 4 {
					s.host().start()
				}
				// The oracle is handed every record as soon as it is made.
				oracle := (&site{t: t}).host()
				tell := func(h *testHost) {
					for kind := store.Spam; kind <= store.Lifted; kind++ {
						var records []*store.Record
						must(t, h.store.Each(kind, func(r *store.Record) error { records = append(records, r); return nil }))
						_, err := oracle.Replica.Merge(records)
						must(t, err)
					}
				}

				for range 150 {
					switch h, i := s.hosts[rng.IntN(len(s.hosts))], rng.IntN(150); rng.IntN(16) {
					case 0:
						h.cut(true)
					case 1:
						h.link.with(func() { h.link.deaf = true })
					case 2, 3, 4:
						h.link.with(func() { h.link.cut, h.link.deaf = false, false })
					case 5:
						h.start()
					case 6:
						s.redis.flush()
					default:
						h.learn([]service.Label{spam, ham, forget}[rng.IntN(3)], i, i+2)
						tell(h)
					}
					pass(time.Duration(rng.IntN(1000)) * time.Millisecond)
				}

				s.redis.with(func() {
					s.redis.meddle = nil
					for _, h := range s.hosts {
						h.link.cut, h.link.deaf = false, false
					}
				})
				pass(patience + maxBackoff)
				s.wantAlike(s.hosts...)
				if got, want := s.hosts[0].Monitor.Stats(), oracle.Monitor.Stats(); got.Fingerprint != want.Fingerprint {
					t.Errorf("the hosts agree on %d spam and %d ham, but not on the right %d and %d", got.Spam, got.Ham, want.Spam, want.Ham)
				}
			})
		})
	}
}

func TestARepairWithAPartMissingDoesNotCount(t *testing.T) {
	for lost := 1; lost <= 3; lost++ {
		t.Run(fmt.Sprint("part ", lost), func(t *testing.T) {
			simulate(t, func(_ *testing.T, s *site) {
				a, b, parts := s.host(), s.host(), 0
				a.bulkHam(5*partSize/2/4000, false)
				s.redis.meddle = func(_ string, data []byte) [][]byte {
					if len(data) > partSize/4 {
						if parts++; parts == lost {
							return nil
						}
					}
					return [][]byte{data}
				}
				a.start()
				b.start()
				pass(patience)
				s.wantAlike(a, b)
			})
		})
	}
}

func TestTallyAgreesWithASet(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	for range 2000 {
		var got tally
		merged := map[uint64]bool{}
		for range 12 {
			n := 1 + rng.Uint64N(10)
			if merged[n] = true; rng.IntN(6) > 0 {
				got.add(n)
			} else {
				got.raise(n)
				for i := range n {
					merged[i] = true
				}
			}
			for i := uint64(1); i <= got.have; i++ {
				if !merged[i] {
					t.Fatalf("%+v claims entry %d, but only these were merged: %v", got, i, merged)
				}
			}
		}
	}

	// What arrives during a repair needs no second one.
	var live tally
	live.add(7)
	live.add(8)
	if live.raise(6); live.have != 8 {
		t.Errorf("have %d, want 8", live.have)
	}
}
