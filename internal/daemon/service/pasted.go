package service

import (
	"regexp"
	"strings"
)

// Names are what a pasted text names. Any of them may be empty, or stand for nothing.
type Names struct {
	Ref     string
	Rule    string // or an echo, a kit or a mark; in upper case
	QueueID string
	Sample  string // its ID, or the start of one
}

const refShape = `[A-Z2-7]{8}`

var (
	// A ref as a header, a rejection or a person writes it. The "?ref=" of a link is none.
	pastedRef = regexp.MustCompile(`(?:^|[\s(])(?i:ref)(?:=(\w+)|[=: ] ?(` + refShape + `)\b)`)
	bareID    = regexp.MustCompile(`^(?:` + refShape + `|[0-9][0-9A-Za-z]{7,19}|[0-9A-F]{6,16})$`)

	// SpamAssassin's sub-rules start with two underscores, and may end with a number.
	pastedRule    = regexp.MustCompile(`(?i)(?:\b|__)((?:SEEK|ECHO|KIT|MARK|MODEL|SITE)_[A-Z0-9]+)`)
	pastedAddress = regexp.MustCompile(`\S*@\S*`)

	// Our own log, the log of Postfix or Sendmail, an SMTP reply, a Received field, or the id alone.
	pastedQueueID = regexp.MustCompile(
		`\bqueue_id=(\w+)|\]: (\w{6,}): |\bqueued as (\w+)|\bwith \w*MTP\w* id (\w+)|^(\w+)(?::$|: \w[\w-]*=|$)`)

	pastedSample = regexp.MustCompile(`(?i)(?:^|\sid=|\bsample )([0-9a-f]{6,32})(?:\s|$)`)
)

// Pasted finds names in whatever was copied with them: a header, a log line or a bounce.
func Pasted(text string) Names {
	text = strings.TrimSpace(text)
	return Names{
		Ref:     firstGroup(pastedRef, text),
		Rule:    strings.ToUpper(firstGroup(pastedRule, pastedAddress.ReplaceAllString(text, " "))),
		QueueID: firstGroup(pastedQueueID, text),
		Sample:  strings.ToLower(firstGroup(pastedSample, text)),
	}
}

// IsRefOrQueueID reports whether a word is shaped like a ref or a queue id.
func IsRefOrQueueID(word string) bool { return bareID.MatchString(word) }

// refsIn returns the first few refs in a text.
func refsIn(text string, most int) (refs []string) {
	for _, match := range pastedRef.FindAllStringSubmatch(text, most) {
		refs = append(refs, match[1]+match[2])
	}
	return refs
}

// firstGroup returns the text of the one group that took part in the first match, or "".
func firstGroup(pattern *regexp.Regexp, text string) string {
	match := pattern.FindStringSubmatch(text)
	if match == nil {
		return ""
	}
	return strings.Join(match[1:], "")
}
