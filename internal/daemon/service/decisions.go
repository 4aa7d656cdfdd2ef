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
func (s *Service) Ban(id string) error {
	g, err := s.Grounds(id)
	if err != nil || g.State == Banned {
		return err
	}
	if hash, ok := mark.ParseID(g.ID); ok {
		return s.decided("banned", g.ID, s.learner.BanMark(g.ID, g.Text, hash))
	}
	if r := s.findRule(g.ID); r != nil {
		err = s.learner.Ban(g.ID, r.Passage.String(), s.asWritten(r))
	} else if g.State == Replaced {
		err = s.learner.Ban(g.ID, g.Text, s.withSuccessors(gram.Split(g.Text).Words))
	} else {
		err = s.banEcho(g.ID)
	}
	if err := s.decided("banned", g.ID, err); err != nil {
		return err
	}
	_, err = s.Mine() // a longer rule that had those words comes back without them
	return err
}

// asWritten returns a rule's passage, and each way that a sample fills its gaps and
// choices. The words around those would otherwise still echo, and be mined again.
func (s *Service) asWritten(r *rule.Rule) []gram.Word {
	words := r.Passage.Words()
	if len(r.Passage) > 1 {
		s.learner.Spam(func(_ store.ID, d gram.Doc) bool {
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
func (s *Service) withSuccessors(quote []gram.Word) []gram.Word {
	var quoted gram.Set
	for _, trigram := range gram.Distinct(quote) {
		quoted.Add(trigram)
	}
	words := quote
	for _, r := range s.learner.Rules() {
		if 2*quoted.Count(gram.Distinct(r.Passage.Words())) > quoted.Len() {
			words = slices.Concat(words, []gram.Word{gram.Boundary}, s.asWritten(r))
		}
	}
	return words
}

func (s *Service) banEcho(echo string) error {
	for _, id := range s.echoed(echo) {
		record, err := s.store.Get(id)
		if err != nil {
			return err
		}
		if record != nil {
			text := strings.NewReplacer("\f", " ", "\n", " ").Replace(record.Text)
			return s.learner.Ban(echo, text, gram.Split(record.Text).Words)
		}
	}
	return NoRule(echo)
}

// Unban lifts a ban and mines again, so that the rule is back if its samples are.
func (s *Service) Unban(id string) error {
	id = strings.ToUpper(id)
	if err := s.decided("unbanned", id, s.learner.Unban(id)); err != nil {
		return err
	}
	_, err := s.Mine()
	return err
}

// Approve lets a rule give spam in vetting mode.
func (s *Service) Approve(id string) error {
	r := s.findRule(strings.ToUpper(id))
	if r == nil {
		return NoRule(id)
	}
	return s.decided("approved", r.ID, s.learner.Approve(r))
}

// decided logs a person's decision if it took effect, and returns err.
func (s *Service) decided(what, id string, err error) error {
	if err == nil {
		s.log.Info(what, "id", id)
	}
	return err
}
