package scout

import (
	"path"
	"regexp"
	"slices"
	"strings"
)

// postfixDaemons are those whose lines matter here, and master, which may be all that a quiet log has.
var postfixDaemons = strings.Fields("smtpd pickup qmgr oqmgr local virtual lmtp smtp pipe error discard master")

// isPostfix goes by the daemon too, since syslog_name can be anything.
func isPostfix(program string) bool {
	return strings.Contains(program, "postfix") ||
		strings.Contains(program, "/") && slices.Contains(postfixDaemons, path.Base(program))
}

// A client chooses its addresses and its HELO, so each pattern is anchored, and
// reads no further than the MTA's own words.
var (
	postfixRefusal = regexp.MustCompile(`^reject: RCPT from [^\[ ]*\[([^\]]+)\](?::\d+)?: [45]\d\d [45]\.1\.1 ` +
		`<([^<> ]+)>: Recipient address rejected: (.*?); from=<([^<>]*)>`)
	// The last line of a session counts its commands: auth=1 is a login, and auth=0/1 a failed one.
	postfixLogout = regexp.MustCompile(`^disconnect from .* auth=[1-9]`)
	// These are the names that master.cf gives to the ports where only users who log in can send.
	submissionPort = regexp.MustCompile(`\b(submissions?|smtps)\b`)
)

// A session is one client's connection to smtpd. Postfix 3.7 does not say in a refusal that the client
// has logged in, so that is read from the lines around it.
type session struct {
	loggedIn bool
	refused  []loggedRefusal // those that were taken for a stranger's
}

func (l *Logs) postfix(e entry) {
	id, event, _ := strings.Cut(e.message, ": ")
	switch {
	case strings.HasPrefix(e.message, "connect from "):
		l.sessions.take(e.process)
	case strings.HasPrefix(e.message, "disconnect from "):
		if postfixLogout.MatchString(e.message) {
			l.logIn(e.process)
		}
		l.sessions.take(e.process)
	case strings.HasPrefix(event, "reject: "):
		l.postfixReject(e, id, event)
	case strings.HasPrefix(event, "client=") && strings.Contains(event, "sasl_username="):
		l.logIn(e.process)
		if id != "NOQUEUE" { // which stands for every message behind smtpd_proxy_filter
			l.own.put(id, true)
		}
	case strings.HasPrefix(event, "uid="):
		l.own.put(id, true)
	case id == "proxy-accept" && l.session(e.process).loggedIn, strings.HasPrefix(event, "from=") && l.own.take(id):
		l.use(valueOf(event, "from="))
	case strings.HasPrefix(event, "to=") && !strings.Contains(event, "@spamtrap.invalid>") && !noSuchUser(event):
		l.use(valueOf(event, "to="))
		l.use(valueOf(event, " orig_to="))
	}
}

func (l *Logs) postfixReject(e entry, id, event string) {
	match := postfixRefusal.FindStringSubmatch(event)
	if match == nil || Unverified(match[3]) {
		return
	}
	r := loggedRefusal{day: e.day, client: match[1], recipient: match[2], sender: match[4]}
	s := l.session(e.process)
	own := s.loggedIn || l.own.get(id) || strings.Contains(event, "sasl_username=") ||
		submissionPort.MatchString(e.program)
	l.refuse(r, own)

	// Postfix hangs up after 20 errors, so a longer list comes from a log without the lines of connections.
	const maxRefused = 100
	if !own {
		s.refused = append(s.refused[max(len(s.refused)-maxRefused, 0):], r)
	}
}

func (l *Logs) session(process string) *session {
	s := l.sessions.get(process)
	if s == nil {
		s = new(session)
		l.sessions.put(process, s)
	}
	return s
}

// logIn notes that a session is a user's, and so were its refusals so far.
func (l *Logs) logIn(process string) {
	s := l.session(process)
	for _, r := range s.refused {
		l.refuse(r, true)
	}
	*s = session{loggedIn: true}
}
