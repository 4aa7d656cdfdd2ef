package scout

import (
	"fmt"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"
)

const (
	postfixUnknown = "postfix/smtpd[7]: NOQUEUE: reject: RCPT from unknown[CLIENT]: 550 5.1.1 <ghost@example.org>: " +
		"Recipient address rejected: User unknown in local recipient table; from=<SENDER> to=<ghost@example.org> proto=ESMTP helo=<a>"
	sendmailFrom    = "\nsm-mta[7]: ID: from=<SENDER>, size=0, class=0, nrcpts=0, proto=ESMTP, daemon=MTA, relay=a.example [CLIENT] (may be forged)"
	sendmailUnknown = "sm-mta[7]: ID: <ghost@example.org>... User unknown" + sendmailFrom
)

// logOf repeats lines from ten networks on ten days around a new year.
func logOf(stamp, lines string) string {
	var log strings.Builder
	for i := range 10 {
		fill := strings.NewReplacer("CLIENT", fmt.Sprintf("198.18.%d.1", i), "SENDER", fmt.Sprintf("a@spam%d.example", i), "ID", fmt.Sprint("Q", i))
		for line := range strings.SplitSeq(lines, "\n") {
			fmt.Fprintf(&log, "%s mx %s\r\n", time.Date(2025, 12, 27+i, 1, 2, 3, 0, time.UTC).Format(stamp), fill.Replace(line))
		}
	}
	return log.String()
}

func suggestFrom(t *testing.T, logs ...string) []Suggestion {
	t.Helper()
	l := NewLogs(nil)
	for _, log := range logs {
		if err := l.Read(strings.NewReader(log), start); err != nil {
			t.Fatal(err)
		}
	}
	return suggest(l.Summary().Counts, l.Summary().Users)
}

func TestRefusalsAreReadInEveryForm(t *testing.T) {
	postfix := func(old, with string) string { return logOf(time.Stamp, strings.ReplaceAll(postfixUnknown, old, with)) }
	for name, log := range map[string]string{
		"syslog":           logOf(time.Stamp, postfixUnknown),
		"journalctl":       "-- Boot 1 --\n" + logOf("Jan 02 15:04:05", postfixUnknown),
		"rsyslog":          logOf("2006-01-02T15:04:05.000000-07:00", postfixUnknown),
		"RFC 5424":         regexp.MustCompile(`(?m)^2`).ReplaceAllString(logOf(time.RFC3339, strings.Replace(postfixUnknown, "[7]:", " 7 - -", 1)), "<22>1 2"),
		"an instance":      postfix("postfix/", "mx-in/submission/"),
		"a soft bounce":    postfix("550 5.1.1", "450 4.1.1"),
		"a port":           postfix("[CLIENT]", "[CLIENT]:4711"),
		"after long lines": strings.Repeat("x", 1<<17) + "\n\x00\xff\n" + logOf(time.Stamp, postfixUnknown),
		"Sendmail":         logOf(time.Stamp, sendmailUnknown),
		"Sendmail's rules": logOf(time.Stamp, "sendmail[7]: ID: ruleset=check_rcpt, arg1=<ghost@example.org>, relay=[CLIENT], reject=550 5.1.1 <ghost@example.org>... Gone\n"+sendmailUnknown),
	} {
		if got := suggestFrom(t, log); !slices.Equal(got, []Suggestion{{"ghost@example.org", 10, 10, 10, ""}}) {
			t.Errorf("%s: got %+v", name, got)
		}
	}
}

func TestOtherRefusalsDoNotCount(t *testing.T) {
	const reject = "postfix/smtpd[7]: NOQUEUE: reject: RCPT from a[CLIENT]: "
	for _, lines := range []string{
		reject + "554 5.7.1 <ghost@example.org>: Relay access denied; from=<SENDER>",
		reject + "450 4.2.0 <ghost@example.org>: Recipient address rejected: Greylisted; from=<SENDER>",
		reject + "450 4.1.1 <ghost@example.org>: Recipient address rejected: unverified address: Address verification in progress; from=<SENDER>",
		reject + "554 5.7.1 Blocked; from=<SENDER> helo=<" + postfixUnknown + ">",
		"postfix/cleanup[7]: ID: warning: header Subject: " + postfixUnknown,
		"sm-mta[7]: ID: ruleset=check_rcpt, arg1=<ghost@example.org>, relay=[CLIENT], reject=550 5.7.1 <ghost@example.org>... Relaying denied" + sendmailFrom,
	} {
		if got := suggestFrom(t, logOf(time.Stamp, lines)); len(got) > 0 {
			t.Errorf("%s: got %+v", lines, got)
		}
	}
}

func TestOneSignOfUseInAnyLogRulesAnAddressOut(t *testing.T) {
	for _, lines := range []string{
		"postfix/lmtp[7]: ID: to=<Ghost+x@example.org>, relay=a, dsn=2.0.0, status=sent (ok)",
		"postfix/local[7]: ID: to=<zoe@example.org>, orig_to=<ghost@example.org>, relay=local, dsn=2.0.0, status=sent (ok)",
		"postfix/local[7]: ID: to=<ghost@example.org>, relay=local, dsn=5.2.2, status=bounced (full)",
		"postfix/submission/smtpd[7]: ID: client=a[CLIENT], sasl_method=PLAIN, sasl_username=g\npostfix/qmgr[7]: ID: from=<ghost@example.org>, size=1",
		"postfix/pickup[7]: ID: uid=33 from=<www>\npostfix/qmgr[7]: ID: from=<ghost@example.org>, size=1",
		strings.Replace(postfixUnknown, "SENDER", "bounce@mail.known.example", 1),
		postfixUnknown + " sasl_method=PLAIN sasl_username=zoe",
		"sm-mta[7]: ID: to=<zoe@example.org>,<ghost@example.org>, delay=00:00:01, mailer=local, dsn=2.0.0, stat=Sent",
		"sm-mta[7]: ID: to=ghost, delay=00:00:01, mailer=local, dsn=2.0.0, stat=Sent",
		"sm-mta[7]: ID: to=zoe@example.net, ctladdr=<ghost@example.org> (8/0), dsn=2.0.0, stat=Sent",
		strings.Replace(sendmailUnknown, "relay=", "auth=PLAIN, relay=", 1),
	} {
		if got := suggestFrom(t, logOf(time.Stamp, postfixUnknown), logOf(time.Stamp, lines)); len(got) > 0 {
			t.Errorf("%s: got %+v", lines, got)
		}
	}
}

func TestALogOfAnotherKindIsAnError(t *testing.T) {
	for log, bad := range map[string]bool{
		"": false,
		"Mar  1 01:02:03 mx postfix/master[7]: reload\n":              false,
		"Mar  1 01:02:03 mx sshd[7]: Accepted\n":                      true,
		"2026-03-01 01:02:03 H=a F=<a@b> rejected RCPT <c@d>: User\n": true,
	} {
		if err := NewLogs(nil).Read(strings.NewReader(log), start); (err != nil) != bad {
			t.Errorf("%q: %v", log, err)
		}
	}
}

func FuzzLogs(f *testing.F) {
	f.Add(logOf(time.Stamp, postfixUnknown+"\n"+sendmailUnknown))
	f.Fuzz(func(t *testing.T, log string) {
		l := NewLogs(nil)
		_ = l.Read(strings.NewReader(log), start)
		for addr := range l.tally.candidates {
			if strings.ContainsAny(addr, "!/ <>'\x1b") {
				t.Errorf("counted %q", addr)
			}
		}
	})
}
