package matcher

import (
	"github.com/sought-milter/sought-milter/internal/evidence/token"
	"github.com/sought-milter/sought-milter/render"
)

// The token statistics call spam whatever the ham has not shown them. So they
// count against a message only if the ham has mail like it.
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

// newDiscussion is what is uncovered of a post to a list that the ham has not met.
const newDiscussion = "mail from its discussion list"

// uncovered names what the ham has too little of to speak for msg, or returns "".
func (m *Matcher) uncovered(msg *render.Message) string {
	if list := token.List(msg); list != "" && m.index.Tokens.Get(token.ListHash(list)).Ham < minListHam {
		if msg.Header.Get("List-Post") != "" {
			return newDiscussion
		}
		return "mail from its mailing list"
	}
	if form := token.FormOf(msg); !m.Covers(form) {
		return form.String()
	}
	return ""
}
