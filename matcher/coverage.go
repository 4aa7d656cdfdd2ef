package matcher

import (
	"slices"
	"strings"

	"github.com/sought-milter/sought-milter/internal/evidence/mark"
	"github.com/sought-milter/sought-milter/internal/evidence/token"
	"github.com/sought-milter/sought-milter/render"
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

// mayBeRealList reports whether the site has reason to think that a message came through the
// list that it names. Anyone can write such a name.
func (m *Matcher) mayBeRealList(msg *render.Message, list string) bool {
	own, host := m.index.Tokens.Get(token.ListHash(list)), m.index.Tokens.Get(token.ListHostHash(list))
	if own.Ham > 0 {
		return true
	}
	// A list's host sends its posts under its own name, and their writers are elsewhere.
	envelope, known := msg.EnvelopeSender()
	atHost := func(address string) bool {
		return token.ListHost(strings.ToLower(strings.Trim(address, "<> "))) == token.ListHost(list)
	}
	sentByHost := atHost(envelope) || atHost(msg.Header.Get("Sender"))
	switch {
	case known && !sentByHost:
		return false
	case host.Ham > 0:
		return true
	default: // only spam that came through that host can have taught its footer
		linking := m.index.Marks.Get(mark.OfLinkDomain(token.ListHost(list))).Spam
		return host.Spam+own.Spam+linking > 0 && (!atHost(msg.From) || sentByHost && isDiscussion(msg))
	}
}

// isDiscussion reports whether a message has a field that only the software of discussion lists adds.
func isDiscussion(msg *render.Message) bool {
	return slices.ContainsFunc([]string{"List-Post", "Mailing-List", "X-BeenThere"}, func(name string) bool {
		return msg.Header.Get(name) != ""
	})
}

// gap works out the message's gap when first asked.
func (m *Matcher) gap(s *scan) gap {
	if s.gapFound {
		return s.gap
	}
	s.gap, s.gapFound = gap{}, true
	if list := token.List(s.message); list != "" && m.index.Tokens.Get(token.ListHash(list)).Ham < minListHam &&
		m.mayBeRealList(s.message, list) {
		s.gap.list = newList
		if isDiscussion(s.message) {
			s.gap.list = newDiscussion
		}
	} else if form := s.reading.Form(); !m.Covers(form) {
		s.gap.form = form
	}
	return s.gap
}
