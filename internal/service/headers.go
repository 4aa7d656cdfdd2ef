package service

import (
	"strconv"

	"github.com/sought-milter/sought-milter/internal/verdict"
	"github.com/sought-milter/sought-milter/milter"
)

const (
	flagHeader   = "X-Sought-Flag"
	statusHeader = "X-Sought-Status"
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
	if v.Label.Tagged() {
		for _, m := range v.Matches[:min(len(v.Matches), maxMatchHeaders)] {
			fields = append(fields, milter.Header{Name: matchHeader, Value: m.ID + " samples=" + strconv.Itoa(m.Samples), Quote: m.Text})
		}
	}
	return fields
}
