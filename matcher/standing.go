package matcher

import (
	"github.com/sought-milter/sought-milter/internal/evidence/mark"
	"github.com/sought-milter/sought-milter/internal/evidence/verdict"
	"github.com/sought-milter/sought-milter/internal/mail/auth"
)

// standing says who a sender is to this site. Only a verified signature earns
// trust; one that could not be checked earns the caution of Signed and no more.
func (m *Matcher) standing(from mark.Sender, address string) verdict.Sender {
	s := verdict.Sender{Name: from.Name, Standing: verdict.Unproven, Unchecked: from.Proof == auth.Unchecked}
	if from.Proof == auth.None {
		return s
	}
	samples := m.index.Sender(from.Name, address)
	switch s.Spam = samples.Spam; {
	case from.Proof == auth.Verified && samples.Ham > 0 && samples.Spam == 0:
		s.Standing = verdict.Known
	case from.Free:
	case samples.Ham == 0 && samples.Spam > 0 && m.index.Marks.Get(mark.Spared(mark.OfSender(from.Name))).Ham == 0:
		s.Standing = verdict.Trapped
	default:
		s.Standing = verdict.Signed
	}
	return s
}
