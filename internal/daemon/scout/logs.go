package scout

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"net/netip"
	"strings"
	"time"

	"github.com/sought-milter/sought-milter/internal/base/address"
	"github.com/sought-milter/sought-milter/internal/mail/auth"
	"github.com/sought-milter/sought-milter/internal/mail/guard"
)

// Logs gathers refusals and users from the logs of Postfix and Sendmail.
type Logs struct {
	tally *Tally
	users Users
	free  []string

	// Which domains are the site's shows only at the end, so until then every address in use is kept.
	inUse    map[string]bool
	maxInUse int
	skipped  bool // an address found no room in inUse
	undated  int  // refusals in the present log whose date cannot be read

	sessions recent[*session] // Postfix's, by process
	own      recent[bool]     // by queue id: the message is a local or logged-in user's
	unknown  recent[[]string] // by queue id: the recipients that Sendmail has refused
	logins   recent[string]   // by process: the client that has logged in to Sendmail
}

// NewLogs returns an empty Logs. moreFree is as for auth.Sender. Who is known is
// asked only afterwards, so it keeps far more senders than a daemon does.
func NewLogs(moreFree []string) *Logs {
	tally := &Tally{candidates: map[string]*Candidate{}, maxCandidates: 200_000, maxSenders: 100_000, asksLater: true}
	return &Logs{tally: tally, free: moreFree, inUse: map[string]bool{}, maxInUse: 1_000_000}
}

// A Summary is what logs have shown.
type Summary struct {
	Counts Counts
	Users  map[Hash]Domain
}

// Summary sums up all that was read.
func (l *Logs) Summary() *Summary {
	families := map[Hash]bool{}
	for _, d := range l.users.Domains() {
		families[d.Family] = true
	}
	for addr := range l.inUse {
		_, domain := address.Base(addr)
		if domain == "" || families[familyOf(domain)] {
			l.users.Add(addr)
		}
	}
	counts := l.tally.Counts()
	for addr, c := range counts.Candidates {
		c.Partial = c.Partial || l.skipped || l.users.forgot
		counts.Candidates[addr] = c
	}
	return &Summary{counts, l.users.Domains()}
}

// Read takes in one log, last written at the given time. On an error, it keeps
// the lines that it could read.
func (l *Logs) Read(log io.Reader, written time.Time) error {
	lines := bufio.NewReaderSize(log, 64<<10)
	empty, understood := true, false
	l.undated = 0
	for atStart := true; ; {
		line, more, err := lines.ReadLine()
		if errors.Is(err, io.EOF) {
			break
		}
		if err != nil {
			return err
		}
		if atStart && len(line) > 0 {
			empty = false
			understood = l.line(string(line), written) || understood
		}
		atStart = !more
	}
	if !empty && !understood {
		return errors.New("unknown format: no line is from Postfix or Sendmail, as syslog or journalctl writes them")
	}
	if l.undated > 0 {
		return fmt.Errorf("cannot read the date of %d refusals; give journalctl the option -o short-iso", l.undated)
	}
	return nil
}

// line reports whether text is an MTA's.
func (l *Logs) line(text string, written time.Time) bool {
	e, ok := parseEntry(text, written)
	switch {
	case !ok:
		return false
	case isPostfix(e.program):
		l.postfix(e)
	case strings.HasPrefix(e.program, "sm-") || strings.Contains(e.program, "sendmail"):
		l.sendmail(e)
	default:
		return false
	}
	return true
}

// use notes an address that has had or sent mail.
func (l *Logs) use(addr string) {
	switch {
	case addr == "" || len(addr) > maxAddress || l.inUse[addr]:
	case len(l.inUse) < l.maxInUse:
		l.inUse[strings.Clone(addr)] = true
	default:
		l.skipped = true
		l.users.AddIfOurs(addr)
	}
}

// A loggedRefusal is a [Refusal] in the log's own words.
type loggedRefusal struct {
	day                       time.Time
	recipient, client, sender string
}

// refuse counts a refusal. Own means that a local or logged-in user was refused.
func (l *Logs) refuse(r loggedRefusal, own bool) {
	if own {
		l.use(r.sender)
	}
	if r.day.IsZero() {
		l.undated++
		return
	}
	addr, _ := netip.ParseAddr(r.client) // the zero Addr has no network
	name, _ := auth.Sender(r.sender, l.free)
	l.users.Claim(r.recipient)
	l.tally.Count(Refusal{r.day, r.recipient, guard.Network(addr), name, own})
}

// noSuchUser reports whether a delivery found no such user. Any other outcome, such
// as a full mailbox, shows that there is one.
func noSuchUser(event string) bool {
	return strings.Contains(event, ", dsn=5.1.1,") && !strings.Contains(event, " orig_to=")
}

// valueOf returns the address after key, or "".
func valueOf(event, key string) string {
	_, value, _ := strings.Cut(event, key)
	end := strings.IndexAny(value, ">, ")
	if end >= 0 {
		value = value[:end]
	}
	return strings.TrimPrefix(value, "<")
}
