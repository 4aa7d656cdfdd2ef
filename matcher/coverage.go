package matcher

import (
	"github.com/sought-milter/sought-milter/internal/evidence/token"
)

// The model and the token statistics call spam whatever the ham has not shown them.
// So they count against a message only if the ham has mail like it.
const (
	// A form is covered by one ham in a hundred, but by no fewer than the first
	// of these and always by the second.
	minFormHam, ampleFormHam = 5, 20

	// Each mailing list has its own footer and subjects, so it takes its own ham.
	minListHam = 3
)

// Covers reports whether the ham has enough mail of a form for the token
// statistics to tell spam from ham in it.
func (m *Matcher) Covers(form token.Form) bool {
	tokens := m.index.Tokens
	return tokens.Get(form.Hash()).Ham >= min(max(tokens.Samples().Ham/100, minFormHam), ampleFormHam)
}

// A gap is what the ham has too little of to speak for a message.
type gap struct {
	list listGap
	form token.Form // the zero Form if it is covered
}

type listGap uint8

const (
	metList       listGap = iota // or no list at all
	newList                      // a newsletter, for all that the header says
	newDiscussion                // a list that anyone can post to
)

func (g gap) none() bool { return g == gap{} }

func (g gap) String() string {
	switch {
	case g.list == newDiscussion:
		return "mail from its discussion list"
	case g.list == newList:
		return "mail from its mailing list"
	case g.none():
		return ""
	default:
		return g.form.String()
	}
}

// gap works out the message's gap when first asked.
func (m *Matcher) gap(s *scan) gap {
	if s.gapFound {
		return s.gap
	}
	s.gap, s.gapFound = gap{}, true
	if list := token.List(s.message); list != "" && m.index.Tokens.Get(token.ListHash(list)).Ham < minListHam {
		if s.gap.list = newList; s.message.Header.Get("List-Post") != "" {
			s.gap.list = newDiscussion
		}
	} else if form := token.FormOf(s.message); !m.Covers(form) {
		s.gap.form = form
	}
	return s.gap
}
