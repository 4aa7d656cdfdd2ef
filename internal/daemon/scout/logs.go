package scout

import (
	"bufio"
	"errors"
	"io"
	"net/netip"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/sought-milter/sought-milter/internal/mail/auth"
	"github.com/sought-milter/sought-milter/internal/mail/guard"
)

// Logs gathers refusals and users from the logs of Postfix and Sendmail.
type Logs struct {
	tally *Tally
	users Users
	free  []string

	// By queue id, what a later line completes.
	unknown map[string][]string // Sendmail's refused recipients
	own     map[string]bool     // the message is a local or logged-in user's
}

// maxPending bounds the messages whose last line never comes.
const maxPending = 100_000

// NewLogs returns an empty Logs. moreFree is as for auth.Sender. Who is known is
// asked only afterwards, so it keeps far more senders than a daemon does.
func NewLogs(moreFree []string) *Logs {
	tally := &Tally{candidates: map[string]*Candidate{}, maxCandidates: 200_000, maxSenders: 100_000}
	return &Logs{tally: tally, free: moreFree, unknown: map[string][]string{}, own: map[string]bool{}}
}

// A Summary is what logs have shown.
type Summary struct {
	Counts Counts
	Users  map[Hash]Domain
}

// Summary sums up all that was read.
func (l *Logs) Summary() *Summary { return &Summary{l.tally.Counts(), l.users.Domains()} }

// Read takes in one log, last written at the given time. On an error, it keeps
// the lines before it.
func (l *Logs) Read(log io.Reader, written time.Time) error {
	lines := bufio.NewReaderSize(log, 64<<10)
	empty, understood := true, false
	for whole := true; ; {
		line, more, err := lines.ReadLine()
		switch {
		case errors.Is(err, io.EOF) && !empty && !understood:
			return errors.New("unknown format: no line is from Postfix or Sendmail, as syslog or journalctl writes them")
		case errors.Is(err, io.EOF):
			return nil
		case err != nil:
			return err
		case whole && len(line) > 0:
			empty, understood = false, l.line(string(line), written) || understood
		}
		whole = !more
	}
}

// line reports whether text is an MTA's.
func (l *Logs) line(text string, written time.Time) bool {
	when, program, message, ok := splitLine(text, written)
	if !ok {
		return false
	}
	id, event, _ := strings.Cut(message, ": ")
	if len(l.unknown)+len(l.own) > maxPending {
		clear(l.unknown)
		clear(l.own)
	}
	switch {
	case strings.Contains(program, "postfix") || strings.HasSuffix(program, "/smtpd"):
		l.postfix(when, id, event)
	case strings.HasPrefix(program, "sm-") || strings.Contains(program, "sendmail"):
		l.sendmail(when, id, event)
	default:
		return false
	}
	return true
}

// splitLine reads the forms of RFC 3164 and RFC 5424, and the first with the
// time of the second, as rsyslog and journalctl write it.
func splitLine(text string, written time.Time) (when time.Time, program, message string, ok bool) {
	text = strings.TrimPrefix(text, "\uFEFF")
	if _, rest, found := strings.Cut(text, ">"); found && text[0] == '<' {
		if fields := strings.SplitN(rest, " ", 8); len(fields) == 8 && fields[0] == "1" {
			rest = fields[1] + " " + fields[2] + " " + fields[3] + ": " + fields[7]
		}
		text = rest
	}
	head, message, found := strings.Cut(text, ": ")
	if !found || len(head) < len(time.Stamp) {
		return when, "", "", false
	}
	program, _, _ = strings.Cut(head[strings.LastIndexByte(head, ' ')+1:], "[")
	when, err := time.Parse(time.DateOnly, head[:len(time.DateOnly)])
	if err != nil {
		// With no year, it is the latest such day by the time the log was written.
		when, err = time.Parse("Jan _2", strings.TrimSpace(head[:len("Jan _2")]))
		if when = when.AddDate(written.Year(), 0, 0); when.After(written.AddDate(0, 0, 1)) {
			when = when.AddDate(-1, 0, 0)
		}
	}
	return when, program, message, err == nil
}

// A client chooses its addresses and its HELO, so each pattern is anchored, and
// reads no further than the MTA's own words.
var (
	postfixRefusal  = regexp.MustCompile(`^reject: RCPT from [^\[ ]*\[([^\]]+)\](?::\d+)?: [45]\d\d [45]\.1\.1 <([^<> ]+)>: Recipient address rejected: (.*?); from=<([^<>]*)>`)
	sendmailRefusal = regexp.MustCompile(`(?i)^(?:ruleset=check_rcpt, arg1=<?([^<> ]+?)>?, relay=.*reject=[45]\d\d [45]\.1\.1 |<?([^<> ]+?)>?\.\.\. (?:user unknown|unknown user|no such user))`)
	sendmailClient  = regexp.MustCompile(`.*, relay=[^\[]*\[(?:IPv6:)?([^\]]+)\]`)
)

func (l *Logs) postfix(when time.Time, id, event string) {
	switch {
	case strings.HasPrefix(event, "reject: "):
		if m := postfixRefusal.FindStringSubmatch(event); m != nil && !Unverified(m[3]) {
			l.refuse(when, m[2], m[1], m[4], l.own[id] || strings.Contains(event, "sasl_username="))
		}
	case strings.HasPrefix(event, "uid=") || strings.HasPrefix(event, "client=") && strings.Contains(event, "sasl_username="):
		l.own[id] = true
	case strings.HasPrefix(event, "from=") && l.own[id]:
		l.users.Add(valueOf(event, "from="))
		delete(l.own, id)
	case strings.HasPrefix(event, "to=") && !strings.Contains(event, "@spamtrap.invalid>") && !failed(event):
		l.users.Add(valueOf(event, "to="))
		l.users.Add(valueOf(event, " orig_to="))
	}
}

func (l *Logs) sendmail(when time.Time, id, event string) {
	switch {
	case strings.HasPrefix(event, "from="):
		client := "" // for mail from this machine
		if m := sendmailClient.FindStringSubmatch(event); m != nil {
			client = m[1]
		}
		own := client == "" || strings.Contains(event, ", auth=")
		for _, recipient := range l.unknown[id] {
			l.refuse(when, recipient, client, valueOf(event, "from="), own)
		}
		if delete(l.unknown, id); own {
			l.users.Add(valueOf(event, "from="))
		}
	case strings.HasPrefix(event, "to="):
		if list, _, _ := strings.Cut(event[len("to="):], ", "); !failed(event) {
			for recipient := range strings.SplitSeq(list, ",") {
				l.users.Add(recipient)
			}
			l.users.Add(valueOf(event, " ctladdr=")) // the alias that led here
		}
	default:
		if m := sendmailRefusal.FindStringSubmatch(event); m != nil && !slices.Contains(l.unknown[id], m[1]+m[2]) {
			l.unknown[id] = append(l.unknown[id], m[1]+m[2])
		}
	}
}

// failed reports whether a delivery found no such user. Any other outcome, such
// as a full mailbox, shows that there is one.
func failed(event string) bool {
	return strings.Contains(event, ", dsn=5.1.1,") && !strings.Contains(event, " orig_to=")
}

// valueOf returns the address after key, or "".
func valueOf(event, key string) string {
	_, value, _ := strings.Cut(event, key)
	if end := strings.IndexAny(value, ">, "); end >= 0 {
		value = value[:end]
	}
	return strings.TrimPrefix(value, "<")
}

func (l *Logs) refuse(when time.Time, recipient, client, sender string, own bool) {
	addr, _ := netip.ParseAddr(client) // the zero Addr has no network
	name, _ := auth.Sender(sender, l.free)
	l.users.Claim(recipient)
	l.tally.Count(Refusal{when, recipient, guard.Network(addr), name, own})
}
