package learner

import (
	"slices"
	"time"

	"github.com/cespare/xxhash/v2"

	"github.com/sought-milter/sought-milter/internal/evidence/gram"
	"github.com/sought-milter/sought-milter/internal/evidence/index"
	"github.com/sought-milter/sought-milter/internal/evidence/kit"
	"github.com/sought-milter/sought-milter/internal/evidence/label"
	"github.com/sought-milter/sought-milter/internal/evidence/review"
	"github.com/sought-milter/sought-milter/internal/store"
)

// A spamSet holds the words of every spam sample, and the counts that bound trap mail.
type spamSet struct {
	samples map[store.ID]*spamSample
	trapped map[string][]time.Time // by source: when its trap samples arrived
	copies  map[copyKey]int
	scratch gram.Set
}

type spamSample struct {
	review.Spam
	setAside bool
	build    kit.Sample // with no Traits if it was stored without them
	keys     [2]copyKey
	gone     *store.Record // set when it leaves, for a mining run that still quotes it
}

func newSpamSet() spamSet {
	return spamSet{samples: map[store.ID]*spamSample{}, trapped: map[string][]time.Time{}, copies: map[copyKey]int{}}
}

// enter adds a sample, and returns what the echoes take of it. text is scratch space.
func (set *spamSet) enter(e entry, text *gram.Text) *index.Sample {
	text.Reset(e.Text)
	s := &spamSample{setAside: e.SetAside(), keys: copyKeys(e.Record, text.Words)}
	s.Provenance, s.Origin, s.Mixed = label.Of(e.Record), e.Origin, e.Mixed
	t := hashesOf(e.Tokens)
	s.Sender, s.build = t.senderFor(s.Provenance), kit.Sample{ID: e.ID, Traits: t.traits, Domain: t.sender}

	doc := text.Clone()
	if len(e.Frame) > 0 {
		doc = (&banned{setOf(e.Frame)}).blank(doc)
	}
	s.Sample = index.Sample{ID: e.ID, Time: e.Time, Source: e.Source, Size: doc.Size(&set.scratch), Doc: doc}

	set.samples[e.ID] = s
	for _, key := range s.keys {
		set.copies[key]++
	}
	if e.Origin == label.FromTrap {
		set.trapped[e.Source] = append(set.trapped[e.Source], e.Time)
	}
	return &s.Sample
}

// leave undoes enter.
func (set *spamSet) leave(r *store.Record) *index.Sample {
	s := set.samples[r.ID]
	s.gone = r
	delete(set.samples, r.ID)
	for _, key := range s.keys {
		set.copies[key]--
		if set.copies[key] == 0 {
			delete(set.copies, key)
		}
	}
	if r.Origin == label.FromTrap {
		arrivals := set.trapped[r.Source]
		i := slices.IndexFunc(arrivals, r.Time.Equal)
		set.trapped[r.Source] = slices.Delete(arrivals, i, i+1)
		if len(arrivals) == 1 {
			delete(set.trapped, r.Source)
		}
	}
	return &s.Sample
}

// words returns those of a sample, or nil if there is none.
func (set *spamSet) words(id store.ID) []gram.Word {
	if s := set.samples[id]; s != nil {
		return s.Words
	}
	return nil
}

// list returns the samples that pass a test, in no order.
func (set *spamSet) list(test func(*spamSample) bool) (list []*review.Spam) {
	for _, s := range set.samples {
		if test(s) {
			list = append(list, &s.Spam)
		}
	}
	return list
}

// A copyKey is the same for spam samples that have the very same words and payload.
type copyKey uint64

// copyKeys returns the key of a sample among all copies, and among those of its source. Mixed
// samples are apart, since they cannot stand in for one that echoes.
func copyKeys(r *store.Record, words []gram.Word) [2]copyKey {
	h := hashesOf(r.Tokens).payload()
	for _, w := range words {
		h = (h<<5 | h>>59 ^ uint64(w)) * 0x9e3779b97f4a7c15
	}
	if r.Mixed {
		h = scatter(h)
	}
	return [2]copyKey{copyKey(h), copyKey(h + xxhash.Sum64String(r.Source))}
}

func setOf(lists ...[]uint32) *gram.Set {
	set := new(gram.Set)
	for _, list := range lists {
		for _, hash := range list {
			set.Add(hash)
		}
	}
	return set
}
