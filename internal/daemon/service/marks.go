package service

import (
	"slices"

	"github.com/sought-milter/sought-milter/internal/daemon/history"
	"github.com/sought-milter/sought-milter/internal/evidence/gram"
	"github.com/sought-milter/sought-milter/internal/evidence/index"
	"github.com/sought-milter/sought-milter/internal/evidence/mark"
	"github.com/sought-milter/sought-milter/internal/evidence/verdict"
)

// addMark describes a mark, or the model in a class of mail. The store has only the
// hash, so the text comes from the latest verdict that quoted it.
func (rs *Rules) addMark(g *RuleDetail, hash uint32) error {
	seen := rs.learner.Mark(hash)
	g.State, g.Sources = Live, seen.Spam
	if seen.Ham > 0 {
		g.State = Disarmed
	}
	if g.ID == mark.ModelID(hash) {
		classes := rs.classes.list()
		if i := slices.IndexFunc(classes, func(c Class) bool { return c.ID == g.ID }); i >= 0 {
			g.Text = "the model, in " + classes[i].Name
		}
		return nil
	}
	entries, err := rs.history.Search(history.Query{Match: g.ID, Limit: 1})
	if len(entries) > 0 {
		g.Text = rs.Settings().show(entries[0].Quote(g.ID))
	}
	if seen == (index.Tally{}) { // no sample has it, or none does any more
		g.State = Gone
	}
	return err
}

// isDisarmed reports whether ham or a ban has what a match quotes.
func (c *core) isDisarmed(m verdict.Match) bool {
	if m.Kind == verdict.Kit {
		return c.findKit(m.ID) == nil
	}
	if hash, ok := mark.ParseID(m.ID); ok && m.Kind != verdict.Model {
		return c.learner.Mark(hash).Ham > 0
	}
	return c.learner.Vetoed(gram.Split(m.Text).Words)
}
