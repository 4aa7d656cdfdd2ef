package service

import (
	"slices"

	"github.com/sought-milter/sought-milter/internal/daemon/history"
	"github.com/sought-milter/sought-milter/internal/evidence/kit"
)

// Kits returns the kits in force, with the most domains first.
func (rs *Rules) Kits() ([]*kit.Kit, error) { return rs.learner.Kits(), nil }

func (rs *Rules) describeKit(k *kit.Kit, hits map[string]int) Rule {
	return Rule{
		ID:      k.ID,
		Text:    rs.Settings().show(k.Text()),
		Samples: k.Samples,
		Sources: k.Domains,
		Hits:    hits[k.ID],
		State:   rs.stateOf(k.Approved),
	}
}

func (c *core) findKit(id string) *kit.Kit {
	kits := c.learner.Kits()
	if i := slices.IndexFunc(kits, func(k *kit.Kit) bool { return k.ID == id }); i >= 0 {
		return kits[i]
	}
	return nil
}

// successor returns the live kit that now describes a kit which a recent verdict names, or nil.
// New samples can add a trait to a kit or take one away, and so rename it.
func (rs *Rules) successor(id string) (*kit.Kit, error) {
	entries, err := rs.history.Search(history.Query{Match: id, Limit: 1})
	if len(entries) == 0 {
		return nil, err
	}
	quoted := kit.Split(entries[0].Quote(id))
	var best *kit.Kit
	most := len(quoted) - 2
	for _, k := range rs.learner.Kits() {
		lacked := func(word string) bool { return !slices.Contains(k.Words, word) }
		if shared := len(slices.DeleteFunc(slices.Clone(quoted), lacked)); shared > most {
			best, most = k, shared
		}
	}
	return best, nil
}

// kitNamed returns the kit that an admin means by a name, or nil.
func (rs *Rules) kitNamed(id string) (*kit.Kit, error) {
	if k := rs.findKit(id); k != nil || !kit.IsID(id) {
		return k, nil
	}
	return rs.successor(id)
}

func (rs *Rules) addKit(g *RuleDetail, hits map[string]int) error {
	k, err := rs.kitNamed(g.ID)
	if k == nil {
		return err
	}
	if k.ID != g.ID {
		g.State, g.Text = Replaced, rs.Settings().show(k.Text())
	} else {
		g.Rule = rs.describeKit(k, hits)
	}
	return rs.addExamples(g, rs.learner.SpamBuiltWith(k), nil)
}
