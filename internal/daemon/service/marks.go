package service

import (
	"slices"
	"sync"

	"github.com/sought-milter/sought-milter/internal/daemon/history"
	"github.com/sought-milter/sought-milter/internal/evidence/gram"
	"github.com/sought-milter/sought-milter/internal/evidence/index"
	"github.com/sought-milter/sought-milter/internal/evidence/mark"
	"github.com/sought-milter/sought-milter/internal/evidence/verdict"
)

// addMark describes a mark, or the model in a class of mail. The store has only the
// hash, so the text comes from the latest verdict or explanation that quoted it.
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
	if trick, ok := mark.Trick(hash); ok {
		g.Text = trick.Noun
		return nil
	}
	quote := rs.quotes.of(g.ID)
	entries, err := rs.history.Search(history.Query{Match: g.ID, Limit: 1})
	if len(entries) > 0 {
		quote = entries[0].Quote(g.ID)
	}
	g.Text = rs.Settings().show(quote)
	if seen == (index.Tally{}) { // no sample has it, or none does any more
		g.State = Gone
	}
	return err
}

// markQuotes remembers the text of the marks in messages that were explained lately.
// Those are not in the history, and a ban of such a mark would be listed without its text.
type markQuotes struct {
	mu   sync.Mutex
	byID map[string]string
}

func (q *markQuotes) note(matches []verdict.Match) {
	const most = 1000
	q.mu.Lock()
	defer q.mu.Unlock()
	if q.byID == nil || len(q.byID) > most {
		q.byID = map[string]string{}
	}
	for _, m := range matches {
		if _, isMark := mark.ParseID(m.ID); isMark {
			q.byID[m.ID] = m.Text
		}
	}
}

func (q *markQuotes) of(id string) string {
	q.mu.Lock()
	defer q.mu.Unlock()
	return q.byID[id]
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
