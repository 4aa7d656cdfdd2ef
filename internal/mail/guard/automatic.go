// Package guard reads from a message the facts that decide whether it is safe
// to learn: whether a machine sent it in reply, who vouches for its sender,
// where it came from and when. Its functions are pure, and ask no DNS.
package guard

import (
	"regexp"
	"slices"
	"strings"

	"github.com/sought-milter/sought-milter/internal/base/field"
	"github.com/sought-milter/sought-milter/render"
)

// The reasons that Automatic gives.
const (
	Bounce         = "bounce"
	AutoReply      = "auto-reply"
	FeedbackReport = "feedback-report"
)

// Automatic returns why m looks like a machine's answer to other mail, or "".
// Such mail reaches a trap when a spammer forges the trap as the sender. Its
// wording is that of honest servers and people, so it must not be learned.
func Automatic(m *render.Message) string {
	if reason := declaredReport(m); reason != "" {
		return reason
	}
	subject := strings.ToLower(m.Subject)
	switch {
	case isFeedback(m, subject):
		return FeedbackReport
	case isBounce(m):
		return Bounce
	case isAutoReply(m.Header, subject):
		return AutoReply
	}
	return ""
}

// MayBeAnswer reports whether m, which came with an empty envelope sender, has any sign
// of being an answer to other mail. Bounces and automatic replies are sent so (RFC 5321
// section 4.5.5), and thus one sign is enough where Automatic wants two. But so is some
// spam, which has none.
func MayBeAnswer(m *render.Message) bool {
	text := opening(m)
	return Automatic(m) != "" || bounceClaims(m, text) > 0 || showsFailedMessage(m, text) ||
		speaksOfReadersMail(text) || repliesToAnother(m)
}

// repliesToAnother reports whether m names a message that it answers. Some spam names itself.
func repliesToAnother(m *render.Message) bool {
	answered := strings.ToLower(strings.Trim(m.Header.Get("In-Reply-To"), "<>"))
	return answered != "" && answered != m.From && !strings.Contains(strings.ToLower(m.Header.Get("Message-ID")), answered)
}

// declaredReport recognises the report types of RFC 3464, 5965, 6522, 6533 and 8098.
func declaredReport(m *render.Message) string {
	for _, p := range m.Parts {
		switch p.Type {
		case "message/delivery-status", "message/global-delivery-status":
			return Bounce
		case "message/feedback-report":
			return FeedbackReport
		case "message/disposition-notification", "message/global-disposition-notification":
			return AutoReply
		}
	}
	switch contentType := strings.ToLower(m.Header.Get("Content-Type")); {
	case keyword(contentType) != "multipart/report":
		return ""
	case containsAny(contentType, "feedback-report", "tlsrpt"):
		return FeedbackReport
	case strings.Contains(contentType, "disposition-notification"):
		return AutoReply
	}
	return Bounce
}

// isFeedback recognises complaints that are a bare attached message, and DMARC
// aggregate reports (RFC 7489 section 7.2.1.1).
func isFeedback(m *render.Message, subject string) bool {
	return strings.Contains(subject, "report domain:") && strings.Contains(subject, "submitter:") ||
		containsAny(subject, "complaint about message", "abuse report", "feedback report") &&
			(keyword(m.Header.Get("Content-Type")) == "multipart/mixed" || quotesMessage(m, opening(m)))
}

// isBounce wants two signs of those that phishers imitate: "your messages could
// not be delivered" is a common lure.
func isBounce(m *render.Message) bool {
	if m.Header.Get("X-Failed-Recipients") != "" {
		return true
	}
	sender := senderName(m)
	if sender == "mailerdaemon" || sender == "maildaemon" {
		return true
	}
	text := opening(m)
	claims := bounceClaims(m, text)
	// Most spam makes no claim, and is spared the costly search for proof.
	return claims >= 2 || claims == 1 && showsFailedMessage(m, text)
}

// bounceClaims counts which of the sender, the Subject and the text say that m is a bounce.
func bounceClaims(m *render.Message, text string) int {
	sender := senderName(m)
	fromServer := sender == "postmaster" || sender == "" || isDaemonName(m.FromName)
	return count(fromServer, hasBounceSubject(strings.ToLower(m.Subject)), hasBounceWording(text))
}

// showsFailedMessage reports whether m has the proof that a bounce gives: the message, or a server's refusal of it.
func showsFailedMessage(m *render.Message, text string) bool {
	return quotesMessage(m, text) || smtpFailure.MatchString(text)
}

// openingSize is how much text is searched. A bounce says what it is before it
// quotes the message.
const openingSize = 4 << 10

func opening(m *render.Message) string {
	return strings.ToLower(m.Text[:min(len(m.Text), openingSize)])
}

// senderName returns the From local part without separators. Servers often
// write it with no domain, which leaves m.From empty.
func senderName(m *render.Message) string {
	from := m.From
	if from == "" {
		from = strings.ToLower(m.Header.Get("From"))
		if _, inner, ok := strings.Cut(from, "<"); ok && !strings.HasPrefix(inner, ">") {
			from = inner
		}
	}
	if i := strings.IndexAny(from, "@<>(+"); i >= 0 {
		from = from[:i]
	}
	return strings.Map(func(r rune) rune {
		if strings.ContainsRune(`-_. "`, r) {
			return -1
		}
		return r
	}, from)
}

// smtpFailure matches an enhanced status code (RFC 3463) after a reply code, or
// a permanent reply code as a transcript quotes it.
var smtpFailure = regexp.MustCompile(
	`\b[45][0-5]\d[ -]#?[45]\.[0-7]\.\d|#[45]\.[0-7]\.\d|(?:said:|<<<|smtp;|error:|response:|reason:) ?[45][0-5]\d\b`)

// quotesMessage reports whether m carries another message, or its trace fields.
func quotesMessage(m *render.Message, text string) bool {
	return slices.ContainsFunc(m.Parts, func(p render.Part) bool {
		return strings.HasPrefix(p.Type, "message/") || p.Type == "text/rfc822-headers"
	}) || containsAny(text, "received: from ", "received: by ", "message-id: <", "return-path: <", "final-recipient:")
}

func isAutoReply(h render.Header, subject string) bool {
	// RFC 3834 section 5: any value but "no" marks automatic mail.
	if !slices.Contains([]string{"", "no"}, keyword(h.Get("Auto-Submitted"))) {
		return true
	}
	for _, name := range [...]string{
		"X-Autoreply", "X-Auto-Reply", "X-Autorespond", "X-Autoresponder", "X-Autoreply-From", "X-Mail-Autoreply",
		"X-Vacation",
	} {
		if !slices.Contains([]string{"", "no", "false"}, keyword(h.Get(name))) {
			return true
		}
	}
	return keyword(h.Get("Precedence")) == "auto_reply" || keyword(h.Get("X-Precedence")) == "auto_reply" ||
		keyword(h.Get("X-Autogenerated")) == "reply" || keyword(h.Get("X-Apple-Action")) == "vacation" ||
		hasAutoReplySubject(subject)
}

// keyword returns the first word of a field in lower case, without comments and
// parameters.
func keyword(value string) string {
	for t := range field.Tokens(value) {
		if t.Kind == field.Word {
			return strings.ToLower(t.Text)
		}
	}
	return ""
}

func containsAny(s string, parts ...string) bool {
	return slices.ContainsFunc(parts, func(p string) bool { return strings.Contains(s, p) })
}

func count(signs ...bool) (n int) {
	for _, sign := range signs {
		if sign {
			n++
		}
	}
	return n
}
