package service

import (
	"cmp"
	"context"
	"fmt"
	"log/slog"
	"maps"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/sought-milter/sought-milter/internal/evidence/gram"
	"github.com/sought-milter/sought-milter/internal/evidence/verdict"
	"github.com/sought-milter/sought-milter/internal/mail/auth"
	"github.com/sought-milter/sought-milter/internal/mail/safetext"
	"github.com/sought-milter/sought-milter/milter"
)

// judgeOutbound judges a logged-in user's mail, to notice a stolen account. It adds no header.
func (ml *Mail) judgeOutbound(ctx context.Context, d *delivery) (result milter.Result) {
	login := gram.Cut(d.Login, maxLoginLength)
	d.log = append(d.log, slog.String("verdict", "outbound"), slog.String("login", login))
	if d.isReport() &&
		!slices.ContainsFunc(d.Recipients, func(rcpt string) bool { return d.settings.reportLabel(rcpt) == "" }) {
		return result
	}
	// A thief has the owner's name and signature, so those earn nothing here.
	v := ml.learner.Matcher().JudgeReading(d.reading, auth.None)
	d.looksLikeSpam = v.Label.Tagged()
	if ctx.Err() != nil {
		return result
	}
	entry := ml.entryOf(d, v)
	entry.Outbound = true
	d.log = append(d.log, slog.String("judged", string(v.Label)), slog.String("ref", entry.Ref))

	complaint := !slices.ContainsFunc(d.Recipients, func(rcpt string) bool { return !mustAccept(rcpt) })
	if v.Label == verdict.Spam && !complaint && !d.fromExempt() {
		spam := ml.logins.count(login, entry.Time)
		if spam == stolenAt {
			ml.log.Warn("a login keeps sending spam, and may be stolen", "login", login, "ref", entry.Ref)
		}
		if spam >= stolenAt && d.settings.Config.Verdict.HoldStolen {
			result = milter.Result{
				Action: milter.Quarantine,
				Reason: "Login keeps sending known spam (ref " + entry.Ref + ")",
			}
		}
	}
	if v.Label.Tagged() {
		entry.Detail = d.detail(v, result.Action)
		ml.keep(ctx, d, entry.Ref)
	}
	ml.history.Record(entry)
	return result
}

const (
	// stolenAt is how many spam a login must send within loginMemory. Users forward one or two.
	stolenAt    = 5
	loginMemory = 24 * time.Hour

	maxLogins      = 1024
	maxLoginLength = 256
)

// logins counts the spam of each login, in bounded memory.
type logins struct {
	mu     sync.Mutex
	counts map[string]loginCount
}

type loginCount struct {
	spam  int
	since time.Time // of the first spam or, from stolenAt on, of the last
}

// count adds a spam, and returns how many the login has now sent.
func (l *logins) count(login string, now time.Time) int {
	login = strings.ToLower(login)
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.counts == nil {
		l.counts = map[string]loginCount{}
	}
	l.expire(now)
	c, known := l.counts[login]
	if !known && len(l.counts) >= maxLogins {
		bySpam := func(a, b string) int { return cmp.Compare(l.counts[a].spam, l.counts[b].spam) }
		delete(l.counts, slices.MinFunc(slices.Collect(maps.Keys(l.counts)), bySpam))
	}
	c.spam++
	if !known || c.spam >= stolenAt {
		c.since = now
	}
	l.counts[login] = c
	return c.spam
}

func (l *logins) expire(now time.Time) {
	maps.DeleteFunc(l.counts, func(_ string, c loginCount) bool { return now.Sub(c.since) > loginMemory })
}

// stolen returns the spam of each login that has sent too much.
func (l *logins) stolen(now time.Time) map[string]int {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.expire(now)
	stolen := map[string]int{}
	for login, c := range l.counts {
		if c.spam >= stolenAt {
			stolen[login] = c.spam
		}
	}
	return stolen
}

func (l *logins) forget(unwanted func(login string) bool) {
	l.mu.Lock()
	defer l.mu.Unlock()
	maps.DeleteFunc(l.counts, func(login string, _ loginCount) bool { return unwanted(login) })
}

func (l *logins) warnings(now time.Time, holding bool) (warnings []Warning) {
	const most = 10
	cure := "To hold such mail, set verdict.hold_stolen"
	if holding {
		cure = "Its further spam is in the hold queue"
	}
	stolen := l.stolen(now)
	for _, login := range slices.Sorted(maps.Keys(stolen))[:min(len(stolen), most)] {
		text := fmt.Sprintf("the login %s has sent %d spam, and may be stolen: change its password. %s",
			safetext.Line(login), stolen[login], cure)
		warnings = append(warnings, Warning{"stolen-login", text})
	}
	return warnings
}
