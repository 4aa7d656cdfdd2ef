package learner

import (
	"slices"

	"github.com/sought-milter/sought-milter/internal/evidence/kit"
	"github.com/sought-milter/sought-milter/internal/store"
)

func (l *Learner) mineKits(samples []*spamSample) ([]*kit.Kit, error) {
	var builds []kit.Sample
	for _, s := range samples {
		if s.build.Traits != nil && !s.Mixed { // mixed mail may be a reply to all
			builds = append(builds, s.build)
		}
	}
	ham := &l.ledger.index.Builds
	kits := kit.Mine(builds, ham)
	for _, k := range kits {
		r, err := l.store.Get(k.Example)
		if err != nil {
			return nil, err
		}
		if r != nil { // or the next run has another example
			values, unseen := unpackValues(hashesOf(r.Tokens).traitValues), ham.Unseen(&k.Traits)
			k.Words = kit.Words(&values, &k.Traits, &unseen)
		}
	}
	return kits, nil
}

// Kits returns the live kits that no ham or ban has ended, with the most domains first.
func (l *Learner) Kits() []*kit.Kit {
	if !l.ledger.index.BuildsVetted() {
		return nil
	}
	return slices.DeleteFunc(slices.Clone(l.live.Load().mined.Kits), func(k *kit.Kit) bool {
		return l.ledger.index.Builds.Vetoes(&k.Traits)
	})
}

// SpamBuiltWith returns the IDs of the spam samples that have all of a kit, newest first.
func (l *Learner) SpamBuiltWith(k *kit.Kit) []store.ID {
	size := k.Traits.Len()
	return l.spamWhere(
		func(s *spamSample) bool { return s.build.Traits != nil && k.Traits.CountCommon(s.build.Traits) == size },
	)
}

// BanKit makes a kit, and any that is much like it, worthless as evidence.
func (l *Learner) BanKit(k *kit.Kit) error {
	return l.decideOn(k.ID, store.Record{Kind: store.Ban, Text: k.Text(), Tokens: hashes{traits: &k.Traits}.encode()})
}

// ApproveKit lets a kit give spam in vetting mode.
func (l *Learner) ApproveKit(k *kit.Kit) error {
	return l.decideOn(k.ID, store.Record{Kind: store.Approval, Text: k.Text()})
}

func (d *decisions) withKitApprovals(kits []*kit.Kit) []*kit.Kit {
	marked := make([]*kit.Kit, len(kits))
	for i, k := range kits {
		marked[i] = new(*k)
		_, marked[i].Approved = d.approvals[decisionID(k.ID)]
	}
	return marked
}
