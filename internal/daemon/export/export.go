// Package export writes rules for other filters: a SpamAssassin rule file, an
// Rspamd regexp map, or JSON.
//
// A rule's key becomes a regular expression over UTF-8 bytes, which is what both
// filters match. It is itself plain ASCII, and of mail text only letters and
// digits reach it unescaped. It keeps to the syntax that Perl, PCRE and
// Hyperscan share.
package export

import (
	"fmt"
	"io"

	"github.com/sought-milter/sought-milter/internal/evidence/rule"
	"github.com/sought-milter/sought-milter/internal/mail/safetext"
)

// A Record is a line of the JSON export.
type Record struct {
	ID      string `json:"id"`
	Text    string `json:"text"`
	Key     string `json:"key"`
	Regexp  string `json:"regexp,omitempty"` // missing if the key has no safe one
	Samples int    `json:"samples"`
	Sources int    `json:"sources"`
	State   string `json:"state"`
}

// NewRecord describes a rule in the given state.
func NewRecord(r *rule.Rule, state string) Record {
	expr, _ := parse(r.Key).regexp()
	return Record{
		ID: r.ID, Text: safetext.Unmask(r.Passage.String()), Key: safetext.Unmask(r.Key.String()),
		Regexp: expr, Samples: r.Samples, Sources: r.Sources, State: state,
	}
}

// maxQuote is the most characters of a key that a comment shows.
const maxQuote = 200

// comment introduces a rule. Mail text comes last, where no filter looks for a directive.
func comment(w io.Writer, r *rule.Rule) {
	fmt.Fprintf(w, "\n# %s samples=%d \"%s\"\n", r.ID, r.Samples, safetext.Line(safetext.Shorten(r.Key.String(), maxQuote)))
}
