package markup

import "bytes"

// The ends of the class or id that mail programs give to what they quote. Webmail
// puts a prefix of its own before the names in a message that passes through it.
var (
	quoteClasses = []string{
		"gmail_quote", "yahoo_quoted", "protonmail_quote", "moz-forward-container", "moz-cite-prefix",
		"AppleOriginalContents", "zmail_extra",
	}
	quoteIDs = []string{"OLK_SRC_BODY_SECTION", "mail-editor-reference-message-container"} // Outlook's
)

// outlookHeaderID names Outlook's header of a quoted message. The message follows
// that element, and is not within it.
const outlookHeaderID = "divRplyFwdMsg"

// noteQuotation records whether the element just opened starts someone else's words.
func (r *Reader) noteQuotation(e element, a *attributes) {
	if e.is(quotation) {
		r.top().quoted = true
	}
	if e.tag != tagDiv && e.tag != tagSpan {
		return
	}
	if a.has(attrClass) {
		class, _, _ := bytes.Cut(a.get(attrClass), []byte(" "))
		r.top().quoted = r.top().quoted || hasAnySuffix(class, quoteClasses...)
	}
	if a.has(attrID) {
		r.top().quoted = r.top().quoted || hasAnySuffix(a.get(attrID), quoteIDs...)
		r.restQuoted = r.restQuoted || hasAnySuffix(a.get(attrID), outlookHeaderID)
	}
}

func hasAnySuffix(name []byte, suffixes ...string) bool {
	for _, suffix := range suffixes {
		if len(name) >= len(suffix) && string(name[len(name)-len(suffix):]) == suffix {
			return true
		}
	}
	return false
}
