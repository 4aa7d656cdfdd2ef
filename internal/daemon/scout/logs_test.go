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
	disconnect      = "postfix/smtpd[7]: disconnect from a[CLIENT] ehlo=1 "
	proxiedLogin    = "postfix/smtpd[7]: NOQUEUE: client=a[CLIENT], sasl_method=PLAIN, sasl_username=zoe"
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
		"German":           strings.ReplaceAll(logOf(time.Stamp, postfixUnknown), "Dec", "Dez"),
		"French":           strings.NewReplacer("Dec", "déc.", "Jan", "janv.").Replace(logOf(time.Stamp, postfixUnknown)),
		"Japanese":         logOf(" 1月 02 15:04:05", postfixUnknown),
		"a failed login":   logOf(time.Stamp, postfixUnknown+"\n"+disconnect+"auth=0/1 quit=1"),
		"the next session": logOf(time.Stamp, postfixUnknown+"\n"+disconnect+"quit=1\n"+disconnect+"auth=1"),
		"a proxied login":  logOf(time.Stamp, strings.Replace(proxiedLogin, "[7]", "[8]", 1)+"\n"+postfixUnknown),
		"auth=NONE":        logOf(time.Stamp, strings.Replace(sendmailUnknown, "relay=", "auth=NONE, relay=", 1)),
		"another's login":  logOf(time.Stamp, "sm-mta[7]: AUTH=server, relay=[192.0.2.9], authid=zoe\n"+sendmailUnknown),
		"an instance":      postfix("postfix/", "mx-in/"),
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
		strings.Replace(sendmailUnknown, "ESMTP", "ESMTPSA", 1),
		"sm-mta[7]: AUTH=server, relay=a.example [CLIENT], authid=zoe, mech=PLAIN, bits=0\n" + sendmailUnknown,
		"mx-in/lmtp[7]: ID: to=<ghost@example.org>, relay=a, dsn=2.0.0, status=sent (ok)",
		strings.Replace(postfixUnknown, "postfix/", "postfix/submission/", 1),
		postfixUnknown + "\n" + disconnect + "auth=1 mail=1 rcpt=0/1",
		postfixUnknown + "\n" + proxiedLogin,
		proxiedLogin + "\n" + postfixUnknown,
		proxiedLogin + "\npostfix/smtpd[7]: proxy-accept: END-OF-MESSAGE: 250 Ok; from=<ghost@example.org> to=<a@b.example>",
	} {
		if got := suggestFrom(t, logOf(time.Stamp, postfixUnknown), logOf(time.Stamp, lines)); len(got) > 0 {
			t.Errorf("%s: got %+v", lines, got)
		}
	}
}

func TestAnUnknownMonthIsAnErrorButStillShowsUse(t *testing.T) {
	l := NewLogs(nil)
	delivery := "postfix/lmtp[7]: ID: to=<ghost@example.org>, dsn=2.0.0, status=sent"
	log := logOf(time.Stamp, postfixUnknown) + logOf("lis 02 15:04:05", delivery+"\n"+postfixUnknown)
	if err := l.Read(strings.NewReader(log), start); err == nil || !strings.Contains(err.Error(), "short-iso") {
		t.Errorf("the error is %v", err)
	}
	if got := suggest(l.Summary().Counts, l.Summary().Users); len(got) > 0 {
		t.Errorf("got %+v", got)
	}
}

func TestOutsideRecipientsPushOutNoFormerUser(t *testing.T) {
	const delivery = "Dec  1 01:02:03 mx postfix/smtp[7]: A1: to=<%s>, dsn=2.0.0, status=sent\n"
	var outside strings.Builder
	for i := range maxUsers {
		fmt.Fprintf(&outside, delivery, fmt.Sprintf("a@firm%d.example", i))
	}
	leaver := fmt.Sprintf(delivery, "leaver@example.org")
	refusals := logOf(time.Stamp, postfixUnknown+"\n"+strings.ReplaceAll(postfixUnknown, "ghost", "leaver"))
	got := suggestFrom(t, leaver, outside.String(), refusals)
	if !slices.Equal(got, []Suggestion{{"ghost@example.org", 10, 10, 10, ""}}) {
		t.Errorf("got %+v", got)
	}

	for name, shrink := range map[string]func(*Logs){
		"addresses in use":  func(l *Logs) { l.maxInUse = 100 },
		"refused addresses": func(l *Logs) { l.tally.maxCandidates = 8 },
		"senders":           func(l *Logs) { l.tally.maxSenders = 5 },
	} {
		l := NewLogs(nil)
		shrink(l)
		guesses := logOf(time.Stamp, strings.ReplaceAll(postfixUnknown, "ghost", "guessID"))
		if err := l.Read(strings.NewReader(outside.String()+leaver+guesses+refusals), start); err != nil {
			t.Fatal(err)
		}
		summary := l.Summary()
		got := suggest(summary.Counts, summary.Users)
		if len(got) == 0 || slices.ContainsFunc(got, func(s Suggestion) bool { return s.Doubt != doubtForgotten }) {
			t.Errorf("with too many %s, got %+v", name, got)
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
