package service_test

import (
	"regexp"
	"slices"
	"strings"
	"testing"
)

func TestEveryPathHasItsActionAndLosesForgedHeaders(t *testing.T) {
	s := newSite(t)
	s.trapCampaign(voucher)
	const none = ""
	for _, path := range []struct {
		name, setting   string
		envelope        change
		verdict, action string
	}{
		{"the default", "tag", to(user), "spam", "deliver"},
		{"quarantine", "quarantine", to(user), "spam", "quarantine"},
		{"reject", "reject", to(user), none, "reject"},
		{"postmaster", "reject", to("Postmaster"), "spam", "deliver"},
		{"abuse among others", "reject", to(user, "abuse+list@example.com"), "spam", "deliver"},
		{"a name that only starts like abuse", "reject", to("abusers@example.com"), none, "reject"},
		{"local submission", "reject", bySendmail, "spam", "deliver"},
		{"a login", "reject", loggedIn, none, "deliver"},
		{"an exempt network", "reject", via("192.0.2.9"), "skipped", "deliver"},
		{"an exempt sender", "reject", mailFrom("Ann+x@partner.example"), "skipped", "deliver"},
		{"an exempt recipient", "reject", to("lab@example.com"), "skipped", "deliver"},
		{"an exempt recipient among others", "quarantine", to(user, "lab@example.com"), "spam", "deliver"},
		{"a trap", "tag", to(trap), "spam", "deliver"},
		{"a report", "reject", to(spamReports), "skipped", "deliver"},
	} {
		settings := []string{
			`verdict.action = "` + path.setting + `"`,
			`exempt = { networks = ["192.0.2.0/24"], senders = ["@partner.example"], recipients = ["lab@example.com"] }`,
			`reports.networks = ["198.18.0.0/15"]`,
		}
		s.reload(settings...)
		t.Run(path.name, func(t *testing.T) {
			d := s.send(s.Spam(voucher), path.envelope,
				header("X-Sought-Status: clean, score=0.0"), header("x-sought-flag: NO"), header("X-SoughtAnything: 1"), header("X-Sought-Status: clean"))
			d.t = t
			d.is(path.verdict).meets(path.action)

			removed := slices.Sorted(slices.Values(strings.Fields(strings.ToLower(strings.Join(d.Removed, " ")))))
			want := []string{"x-sought-flag", "x-sought-status", "x-sought-status", "x-soughtanything"}
			if path.action != "reject" && !slices.Equal(removed, want) {
				t.Errorf("removed %q, want %q", removed, want)
			}
		})
	}
}

func TestARejectionNamesItsRefAndQuotesNothing(t *testing.T) {
	s := newSite(t, `verdict.action = "reject"`)
	s.trapCampaign(voucher)
	s.send(s.Ham()).is("clean").meets("deliver")

	d := s.send(s.Spam(voucher)).logs("verdict=spam", "action=reject")
	ref := regexp.MustCompile(`^550 5\.7\.1 Message matches known spam \(ref (\w{8})\)$`).FindStringSubmatch(d.Reason)
	if ref == nil {
		t.Fatalf("the reply is %q", d.Reason)
	}
	d.logs("ref=" + ref[1])
}

func TestHeadersQuoteTheThreeStrongestPassagesFromTheMessage(t *testing.T) {
	s := newSite(t)
	var all strings.Builder
	for campaign := range 5 {
		s.trapCampaign(campaign)
		_, body, _ := strings.Cut(string(s.Spam(campaign).Raw), "\r\n\r\n")
		all.WriteString(strings.ToUpper(body))
	}
	d := s.send(s.letter("x@bulk.example", "Everything at once", all.String())).is("spam")

	if status := d.Header("X-Sought-Status"); !regexp.MustCompile(`^spam, score=\d+\.\d tokens=[01]\.\d\d ref=[A-Z2-7]{8}$`).MatchString(status) {
		t.Errorf("X-Sought-Status: %s", status)
	}
	if len(d.Added) != 3+3 {
		t.Fatalf("want the flag, the status, the reason and three matches, got %q", d.Added)
	}
	text := strings.Join(strings.Fields(all.String()), " ")
	for _, f := range d.Added[3:] {
		quote := regexp.MustCompile(`^ ?(?:SEEK|ECHO)_\w+ samples=\d+ "(.+?)(?:\.\.\.)?"$`).FindStringSubmatch(strings.ReplaceAll(f.Value, "\n", ""))
		if f.Name != "X-Sought-Match" || quote == nil || !strings.Contains(text, quote[1]) {
			t.Errorf("not a quote from the message: %s: %s", f.Name, f.Value)
		}
	}
}
