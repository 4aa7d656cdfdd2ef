package service

import (
	"slices"
	"strconv"
	"strings"

	"github.com/sought-milter/sought-milter/internal/evidence/gram"
	"github.com/sought-milter/sought-milter/internal/evidence/verdict"
	"github.com/sought-milter/sought-milter/milter"
)

const (
	flagHeader   = "X-Sought-Flag"
	statusHeader = "X-Sought-Status"
	reasonHeader = "X-Sought-Reason"
	matchHeader  = "X-Sought-Match"

	maxMatchHeaders = 3
	refLength       = 8 // base32 characters: 40 bits
)

// headers returns the header fields for a verdict. They are the same whether or
// not a recipient is a trap.
func headers(v *verdict.Verdict, ref string) []milter.Header {
	var fields []milter.Header
	if v.Label == verdict.Spam {
		fields = append(fields, milter.Header{Name: flagHeader, Value: "YES"})
	}
	fields = append(fields, milter.Header{
		Name:  statusHeader,
		Value: string(v.Label) + ", score=" + decimal(v.Score, 1) + " tokens=" + decimal(v.Tokens, 2) + " ref=" + ref,
	})
	if v.Label.Tagged() || v.Cause == verdict.ByAllowed {
		fields = append(fields, milter.Header{Name: reasonHeader, Value: v.Summary()})
		for _, m := range distinctQuotes(v.Matches) {
			value := m.ID + " samples=" + strconv.Itoa(m.Samples)
			fields = append(fields, milter.Header{Name: matchHeader, Value: value, Quote: m.Text})
		}
	}
	return fields
}

// distinctQuotes returns the strongest matches, but for one whose quote starts as
// an earlier one does: an echo often runs on from the passage of a rule.
func distinctQuotes(matches []verdict.Match) (shown []verdict.Match) {
	const opening = 120 // bytes; a header has little more
	for _, m := range matches {
		repeats := func(earlier verdict.Match) bool {
			return earlier.Kind.IsPassage() && strings.HasPrefix(earlier.Text, gram.Cut(m.Text, opening))
		}
		if len(shown) < maxMatchHeaders && !slices.ContainsFunc(shown, repeats) {
			shown = append(shown, m)
		}
	}
	return shown
}
