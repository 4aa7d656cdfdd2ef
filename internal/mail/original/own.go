package original

import (
	"regexp"
	"slices"
	"strings"
	"sync"

	"github.com/sought-milter/sought-milter/render"
)

// OwnWords returns m without what its writer only quotes or forwards, or m itself if
// there is nothing of the kind. The result has other text than m, and so another sample id.
//
// Nothing shows whose the files, pictures and markup of such a message are, so they are
// left out too, as are the links that the writer's own text does not spell out.
func OwnWords(m *render.Message) *render.Message {
	quotedText, quotedExtra := m.Quoted()
	borrowsSubject := BorrowsSubject(m)
	if len(quotedText) == 0 && len(quotedExtra) == 0 && !borrowsSubject {
		return m
	}
	own := &render.Message{Header: m.Header, From: m.From, FromName: m.FromName, HTML: m.HTML, Limit: m.Limit}
	own.Text = without(m.Text, quotedText)
	if !borrowsSubject {
		own.Subject = m.Subject
	}
	lower := strings.ToLower(own.Text)
	own.Links = slices.DeleteFunc(slices.Clone(m.Links), func(host string) bool { return !strings.Contains(lower, host) })
	return own
}

// without returns text with a paragraph break in place of each span.
func without(text string, spans []render.Span) string {
	var kept []string
	from := 0
	for _, s := range spans {
		kept = append(kept, strings.TrimSpace(text[from:s.Start]))
		from = s.End
	}
	kept = append(kept, strings.TrimSpace(text[from:]))
	return strings.Join(slices.DeleteFunc(kept, func(piece string) bool { return piece == "" }), "\n")
}

// BorrowsSubject reports whether m's Subject is that of a message which it answers or forwards.
func BorrowsSubject(m *render.Message) bool {
	return strings.ContainsAny(m.Subject, ":：") && replyPrefix().MatchString(m.Subject)
}

// replyPrefix matches "Re:", "Fwd:" and their translations, also after a list's or a gateway's tags.
var replyPrefix = sync.OnceValue(func() *regexp.Regexp {
	const words = `re|fwd?|aw|wg|tr|rv|res|enc|r|i|rif|antw|doorst|sv|vs|vb|vl|odp|pd|ynt|ilt|отв|ответ|пересл|` +
		`回复|回覆|答复|转发|轉寄|返信|転送|답장|회신|전달`
	return regexp.MustCompile(`(?i)^(?:\[[^\]]{0,48}\] ?){0,3}\[?(?:` + words + `)(?:\[\d+\])? ?[:：]`)
})
