// Package original takes off what another spam filter has done to a message: a
// report wrapped around it, or a tag in its Subject. Learned, these would become
// rules against all that the other filter marks, its mistakes included.
//
// A spammer can imitate both, so whatever is in doubt stays on.
package original

import (
	"regexp"
	"strings"
	"sync"

	"github.com/sought-milter/sought-milter/render"
)

// Render returns the message as it was before other filters marked it.
func Render(raw []byte, limits render.Limits) *render.Message {
	return Of(render.Render(raw, limits), raw, limits)
}

// Of is Render for m, which was rendered from raw. It never changes m, and
// returns m itself if no filter has marked it.
func Of(m *render.Message, raw []byte, limits render.Limits) *render.Message {
	const mostFilters = 3 // each costs another rendering
	for range mostFilters {
		inner, innerRaw := unwrap(m, raw, limits)
		if inner == nil {
			break
		}
		m, raw = inner, innerRaw
	}
	if subject := untagged(m); subject != m.Subject {
		m = new(*m)
		m.Subject = subject
	}
	return m
}

// maxTag is the length of the longest tag that a site would choose.
const maxTag = 48

// untagged returns m's Subject without the tags at its start.
func untagged(m *render.Message) string {
	subject := m.Subject
	// SpamAssassin keeps the Subject that it changed, so any tag of its can be known.
	for _, value := range m.Header.Values("X-Spam-Prev-Subject") {
		before := render.Render([]byte("Subject: "+value+"\n\n"), render.Limits{}).Subject
		if before == "(nonexistent)" {
			before = ""
		}
		if isTagged(subject, before) {
			subject = before
		}
	}
	for mayBeTagged(subject) {
		end := len(tag().FindString(subject))
		if end == 0 {
			break
		}
		subject = subject[end:]
	}
	return subject
}

// isTagged reports whether subject is before, with no more than a tag ahead of it.
func isTagged(subject, before string) bool {
	prefix, ok := strings.CutSuffix(subject, before)
	return ok && len(prefix) <= maxTag
}

// mayBeTagged spares most mail the regular expression.
func mayBeTagged(subject string) bool {
	return strings.IndexAny(subject, "[{(<*+") == 0 || strings.HasPrefix(subject, "SPAM")
}

// tag matches ***SPAM***, [Possible Spam], {Spam?}, [SPAM 7.1], SPAM-LOW: and their like.
var tag = sync.OnceValue(func() *regexp.Regexp {
	const words = `[?! ]*(?:(?:possibl[ey]|probabl[ey]|potential|suspected|likely)[ _-])?(?:spam|junk)` +
		`(?:[ _-]?(?:verdacht|e?-?mail|low|medium|high|score))?(?:[ \d.,:=/?!#+-]|\([\d./ +-]*\)){0,16}`
	return regexp.MustCompile(`^(?:SPAM(?:-[A-Z]+)?:|(?i:\[` + words + `\]|\{` + words + `\}|\(` + words + `\)|<` + words + `>|` +
		`\*+` + words + `\*+|\++` + words + `\++):?) *`)
})
