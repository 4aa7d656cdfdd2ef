package scout

import (
	"regexp"
	"slices"
	"strings"
)

var (
	sendmailRefusal = regexp.MustCompile(`(?i)^(?:ruleset=check_rcpt, arg1=<?([^<> ]+?)>?, relay=.*reject=[45]\d\d [45]\.1\.1 ` +
		`|<?([^<> ]+?)>?\.\.\. (?:user unknown|unknown user|no such user))`)
	sendmailClient = regexp.MustCompile(`.*, relay=[^\[]*\[(?:IPv6:)?([^\]]+)\]`)
	// RFC 3848 ends the protocol's name in A after a login.
	loginProtocol = regexp.MustCompile(`, proto=\w*MTPS?A,`)
)

func (l *Logs) sendmail(e entry) {
	id, event, _ := strings.Cut(e.message, ": ")
	switch {
	case strings.HasPrefix(e.message, "AUTH=server, "):
		l.logins.put(e.process, clientOf(e.message))
	case strings.HasPrefix(event, "from="):
		l.sendmailSender(e, id, event)
	case strings.HasPrefix(event, "to=") && !noSuchUser(event):
		recipients, _, _ := strings.Cut(event[len("to="):], ", ")
		for recipient := range strings.SplitSeq(recipients, ",") {
			l.use(recipient)
		}
		l.use(valueOf(event, " ctladdr=")) // the alias that led here
	default:
		match := sendmailRefusal.FindStringSubmatch(event)
		if match == nil {
			return
		}
		recipient, earlier := match[1]+match[2], l.unknown.get(id)
		if !slices.Contains(earlier, recipient) {
			l.unknown.put(id, append(earlier, recipient))
		}
	}
}

// sendmailSender reads the line that ends a transaction, which says who was refused in it.
func (l *Logs) sendmailSender(e entry, id, event string) {
	client, sender := clientOf(event), valueOf(event, "from=")
	// Only some builds write auth=, and those write auth=NONE for a stranger.
	mechanism := valueOf(event, ", auth=")
	loggedIn := mechanism != "" && mechanism != "NONE" || loginProtocol.MatchString(event) ||
		l.logins.get(e.process) == client
	own := client == "" || loggedIn
	if own {
		l.use(sender)
	}
	for _, recipient := range l.unknown.take(id) {
		l.refuse(loggedRefusal{day: e.day, recipient: recipient, client: client, sender: sender}, own)
	}
}

// clientOf returns the client's address, or "" for mail from this machine.
func clientOf(event string) string {
	match := sendmailClient.FindStringSubmatch(event)
	if match == nil {
		return ""
	}
	return match[1]
}
