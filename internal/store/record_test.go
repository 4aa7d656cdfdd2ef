package store

import (
	"encoding/binary"
	"math/rand/v2"
	"reflect"
	"testing"
	"time"
)

func TestPortableFormRoundTrips(t *testing.T) {
	for _, want := range []*Record{
		sample(Ham, 1),
		sample(Spam, 2),
		{Kind: Lifted},
		{Kind: Held, Stamp: 1<<64 - 1, Time: time.Date(2600, 1, 2, 3, 4, 5, 999_999_999, time.UTC), Mixed: true, Note: "known\x00sender"},
	} {
		data, err := want.AppendBinary([]byte("before"))
		must(t, err)
		data = data[len("before"):]
		got := new(Record)
		must(t, got.UnmarshalBinary(data))
		wantRecords(t, []*Record{got}, []*Record{want})

		for i := range data {
			data[i] ^= 4
			if got.UnmarshalBinary(data) == nil || got.UnmarshalBinary(data[:i]) == nil {
				t.Fatalf("a %s record damaged or cut at byte %d was accepted", want.Kind, i)
			}
			data[i] ^= 4
		}
	}
}

func FuzzDecode(f *testing.F) {
	f.Add((&Record{Kind: Spam, Text: "text", Grams: []uint32{1, 2}}).encode(nil, nil))
	f.Fuzz(func(t *testing.T, data []byte) {
		r, err := decode(data, nil)
		if err != nil {
			return
		}
		if again, err := decode(r.encode(nil, nil), nil); err != nil || !reflect.DeepEqual(r, again) {
			t.Fatalf("%+v came back as %+v, %v", r, again, err)
		}
	})
}

func TestSupersedesIsATotalOrder(t *testing.T) {
	early, late := time.Unix(1, 0), time.Unix(2, 0)
	strongestFirst := []*Record{
		{Stamp: 2, Kind: Spam, Mixed: true, Time: late},
		{Stamp: 1, Kind: Ham, Mixed: true, Time: late},
		{Stamp: 1, Kind: Forgotten, Time: early},
		{Stamp: 1, Kind: Spam, Time: late},
		{Stamp: 1, Kind: Spam, Time: late, Tokens: []uint32{1}},
		{Stamp: 1, Kind: Spam, Time: late, Grams: []uint32{1}},
		{Stamp: 1, Kind: Spam, Time: late, Text: "a"},
		{Stamp: 1, Kind: Spam, Time: late, Note: "a"},
		{Stamp: 1, Kind: Spam, Time: late, Source: "a"},
		{Stamp: 1, Kind: Spam, Time: late, Origin: "a"},
		{Stamp: 1, Kind: Held, Time: late},
		{Stamp: 1, Kind: Spam, Mixed: true, Time: early},
	}
	for i, a := range strongestFirst {
		if !a.Supersedes(nil) {
			t.Errorf("record %d does not supersede nil", i)
		}
		for j, b := range strongestFirst {
			if got := a.Supersedes(b); got != (i < j) {
				t.Errorf("record %d supersedes record %d: %v", i, j, got)
			}
		}
	}
}

func TestPermutationInverts(t *testing.T) {
	rng := rand.New(rand.NewPCG(3, 4))
	for range 200 {
		var key []byte
		for range hashKeySize / 4 {
			key = binary.BigEndian.AppendUint32(key, rng.Uint32())
		}
		p := newPermutation([hashKeySize]byte(key))
		for _, h := range []uint32{0, 1, 1<<32 - 1, rng.Uint32(), rng.Uint32()} {
			if got := p.invert(p.apply(h)); got != h {
				t.Fatalf("under key %x, %d came back as %d", key, h, got)
			}
		}
	}
}
