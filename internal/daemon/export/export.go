// Package export writes rules for other filters: a SpamAssassin rule file, an
// Rspamd regexp map, or JSON.
//
// A rule's passage becomes a regular expression over UTF-8 bytes, which is what both
// filters match. It is itself plain ASCII, and of mail text only letters and
// digits reach it unescaped. It keeps to the syntax that Perl, PCRE and
// Hyperscan share.
package export

import (
	"fmt"
	"io"

	"github.com/sought-milter/sought-milter/internal/evidence/kit"
	"github.com/sought-milter/sought-milter/internal/evidence/rule"
	"github.com/sought-milter/sought-milter/internal/mail/safetext"
)

// A Record is a line of the JSON export.
type Record struct {
	ID      string `json:"id"`
	Text    string `json:"text"`
	Key     string `json:"key"`
	Excerpt string `json:"excerpt"`          // the part of Text that Regexp is for
	Regexp  string `json:"regexp,omitempty"` // missing if not even the key has a safe one
	Samples int    `json:"samples"`
	Sources int    `json:"sources"`
	State   string `json:"state"`

	Traits []string `json:"traits,omitempty"` // of a kit, which has no key, excerpt or regexp
}

// NewRecord describes a rule in the given state.
func NewRecord(r *rule.Rule, state string) Record {
	part, expr := excerpt(r)
	return Record{
		ID: r.ID, Text: safetext.Unmask(r.Passage.String()), Key: safetext.Unmask(r.Key.String()),
		Excerpt: part.String(), Regexp: expr, Samples: r.Samples, Sources: r.Sources, State: state,
	}
}

// maxQuote is the most characters of an excerpt that a comment shows.
const maxQuote = 500

// comment introduces a rule. Mail text comes last, where no filter looks for a directive.
func comment(w io.Writer, r *rule.Rule, part phrase) {
	fmt.Fprintf(w, "\n# %s samples=%d \"%s\"\n", r.ID, r.Samples, safetext.Line(safetext.Shorten(part.String(), maxQuote)))
}

// NewKitRecord describes a kit.
func NewKitRecord(k *kit.Kit, state string) Record {
	return Record{ID: k.ID, Text: k.Text(), Samples: k.Samples, Sources: k.Domains, State: state, Traits: k.Words}
}
