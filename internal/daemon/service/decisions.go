package service

import (
	"slices"
	"strings"

	"github.com/sought-milter/sought-milter/internal/evidence/gram"
	"github.com/sought-milter/sought-milter/internal/evidence/mark"
	"github.com/sought-milter/sought-milter/internal/evidence/rule"
	"github.com/sought-milter/sought-milter/internal/store"
)

// Ban makes the passage of a rule, all the text behind an echo, or a mark count for
// nothing from now on. Banning twice changes nothing.
func (rs *Rules) Ban(id string) error {
	g, err := rs.Detail(id)
	if err != nil || g.State == Banned {
		return err
	}
	if hash, ok := mark.ParseID(g.ID); ok {
		return rs.decided("banned", g.ID, rs.learner.BanMark(g.ID, g.Text, hash))
	}
	if k, err := rs.kitNamed(g.ID); k != nil || err != nil {
		if err == nil {
			named := *k
			named.ID = g.ID
			err = rs.learner.BanKit(&named)
		}
		return rs.decided("banned", g.ID, err)
	}
	if r := rs.findRule(g.ID); r != nil {
		err = rs.learner.Ban(g.ID, r.Passage.String(), rs.asWritten(r))
	} else if g.State == Replaced {
		err = rs.learner.Ban(g.ID, g.Text, rs.withSuccessors(gram.Split(g.Text).Words))
	} else {
		err = rs.banEcho(g.ID)
	}
	if err := rs.decided("banned", g.ID, err); err != nil {
		return err
	}
	_, err = rs.mine() // a longer rule that had those words comes back without them
	return err
}

// asWritten returns a rule's passage, and each way that a sample fills its gaps and
// choices. The words around those would otherwise still echo, and be mined again.
func (rs *Rules) asWritten(r *rule.Rule) []gram.Word {
	words := r.Passage.Words()
	if len(r.Passage) > 1 {
		rs.learner.Spam(func(_ store.ID, d gram.Doc) bool {
			if from, to, ok := r.Passage.Find(d); ok {
				words = append(append(words, gram.Boundary), d.Words[from:to]...)
			}
			return false
		})
	}
	return words
}

// withSuccessors adds to the quote of a replaced rule the passages of the rules
// that have most of it now. A quote is only a part of a long passage.
func (rs *Rules) withSuccessors(quote []gram.Word) []gram.Word {
	var quoted gram.Set
	for _, trigram := range gram.Distinct(quote) {
		quoted.Add(trigram)
	}
	words := quote
	for _, r := range rs.learner.Rules() {
		if 2*quoted.Count(gram.Distinct(r.Passage.Words())) > quoted.Len() {
			words = slices.Concat(words, []gram.Word{gram.Boundary}, rs.asWritten(r))
		}
	}
	return words
}

func (rs *Rules) banEcho(echo string) error {
	for _, id := range rs.echoed(echo) {
		record, err := rs.store.Get(id)
		if err != nil {
			return err
		}
		if record != nil {
			text := strings.NewReplacer("\f", " ", "\n", " ").Replace(record.Text)
			return rs.learner.Ban(echo, text, gram.Split(record.Text).Words)
		}
	}
	return NoRule(echo)
}

// Unban lifts a ban and mines again, so that the rule is back if its samples are.
func (rs *Rules) Unban(id string) error {
	id = strings.ToUpper(id)
	if err := rs.decided("unbanned", id, rs.learner.Unban(id)); err != nil {
		return err
	}
	_, err := rs.mine()
	return err
}

// Approve lets a rule give spam in vetting mode.
func (rs *Rules) Approve(id string) error {
	if k := rs.findKit(strings.ToUpper(id)); k != nil {
		return rs.decided("approved", k.ID, rs.learner.ApproveKit(k))
	}
	r := rs.findRule(strings.ToUpper(id))
	if r == nil {
		return NoRule(id)
	}
	return rs.decided("approved", r.ID, rs.learner.Approve(r))
}
