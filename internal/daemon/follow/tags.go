package follow

import (
	"bytes"
	"cmp"
	"slices"
	"strings"

	"github.com/sought-milter/sought-milter/internal/daemon/service"
	"github.com/sought-milter/sought-milter/internal/mail/original"
	"github.com/sought-milter/sought-milter/render"
)

var (
	ourFields   = []string{"X-Sought-Flag", "X-Sought-Status"}
	otherFields = []string{
		"X-Spam",
		"X-Spam-Flag",
		"X-Spam-Status",
		"X-Spamd-Result",
		"X-Rspamd-Action",
		"X-Bogosity",
		"X-DSPAM-Result",
	}
)

// deliveryOf reads from a message's header what this filter and others made of it.
// A forged tag can only keep its message from being learned.
func deliveryOf(raw []byte) service.Delivery {
	for _, blank := range []string{"\n\n", "\n\r\n"} {
		if end := bytes.Index(raw, []byte(blank)); end >= 0 {
			raw = raw[:end+1]
		}
	}
	m := render.Render(raw, render.Limits{})
	d := service.Delivery{Ours: tagIn(m, ourFields), Theirs: tagIn(m, otherFields)}
	if original.Of(m, raw, render.Limits{}) != m && d.Ours != service.TagSpam { // it has a tag in its Subject
		d.Theirs = service.TagSpam
	}
	d.Tagged = max(d.Ours, d.Theirs) >= service.TagSuspect

	recipient := cmp.Or(m.Header.Get("X-Original-To"), m.Header.Get("Delivered-To"), m.Header.Get("To"))
	if _, domain, ok := strings.Cut(recipient, "@"); ok {
		domain, _, _ = strings.Cut(strings.ReplaceAll(domain, ",", ">"), ">")
		d.Domain = service.DomainHash(domain)
	}
	return d
}

// tagIn returns the worst that some header fields say.
func tagIn(m *render.Message, fields []string) (worst service.Tag) {
	for _, name := range fields {
		for _, value := range m.Header.Values(name) {
			value = strings.TrimPrefix(strings.ToLower(strings.TrimSpace(value)), "default: ") // Rspamd's result
			says := func(word string) bool { return strings.HasPrefix(value, word) }
			switch {
			case slices.ContainsFunc([]string{"yes", "true", "spam", "add header", "rewrite subject"}, says):
				worst = service.TagSpam
			case says("suspect"):
				worst = max(worst, service.TagSuspect)
			case !says("skipped"):
				worst = max(worst, service.TagClean)
			}
		}
	}
	return worst
}
