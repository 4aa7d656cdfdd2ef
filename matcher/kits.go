package matcher

import (
	"github.com/sought-milter/sought-milter/internal/evidence/kit"
	"github.com/sought-milter/sought-milter/internal/evidence/mark"
	"github.com/sought-milter/sought-milter/internal/evidence/trait"
	"github.com/sought-milter/sought-milter/internal/evidence/verdict"
)

// WithKits returns a copy of m that also looks for kits.
func (m *Matcher) WithKits(kits []*kit.Kit) *Matcher {
	next := *m
	next.kits = kit.NewSet(kits, &m.index.Builds)
	return &next
}

// A foundKit is the kit that a message has, with the message's traits.
type foundKit struct {
	kit.Match
	values trait.Values
}

// findKit looks for a kit when first asked. Most ham never needs that.
func (m *Matcher) findKit(s *scan) *foundKit {
	if s.kitFound {
		return s.kit
	}
	s.kitFound, s.kit = true, nil
	if m.kits.Empty() || !m.index.BuildsVetted() {
		return nil
	}
	values := *s.reading.Traits()
	if match, ok := m.kits.Find(new(values.Hashes()), &m.index.Builds); ok {
		s.kit = &foundKit{match, values}
	}
	return s.kit
}

func (k *foundKit) facts(from mark.Sender) verdict.KitFacts {
	if k == nil {
		return verdict.KitFacts{}
	}
	return verdict.KitFacts{
		Traits: k.Shared.Present(), Unseen: k.Unseen.Len(), Approved: k.Kit.Approved,
		Service: from.Free || k.values.UsesService(), NewService: k.Unseen.NamesService(),
		Unsigned: k.Shared.LacksSignature(), NewEnvelope: k.Unseen.HasEnvelopeDomain(),
	}
}

func (k *foundKit) match() verdict.Match {
	text := kit.Join(kit.Words(&k.values, &k.Shared, &k.Unseen))
	return verdict.Match{ID: k.Kit.ID, Kind: verdict.Kit, Text: text, Samples: k.Kit.Samples, Approved: k.Kit.Approved}
}
