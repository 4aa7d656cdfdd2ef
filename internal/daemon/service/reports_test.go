package service_test

import (
	"bytes"
	"strings"
	"testing"

	"github.com/sought-milter/sought-milter/internal/daemon/admin"
	"github.com/sought-milter/sought-milter/internal/daemon/service"
	"github.com/sought-milter/sought-milter/internal/store"
)

// trapNewsletter makes false positives: a trap was once a subscriber.
func (s *site) trapNewsletter() {
	s.Helper()
	for _, topic := range []string{"leeks", "beans", "slugs"} {
		s.send(s.newsletter(topic), to(trap)).logs("trap=learned")
	}
	if len(s.mine()) == 0 {
		s.Fatal("the newsletter gave no rule")
	}
}

func TestOneReportClearsAFalsePositiveForGood(t *testing.T) {
	s := newSite(t)
	s.trapNewsletter()
	s.trapCampaign(voucher)
	wrong := s.send(s.newsletter("frost")).is("spam")

	report := s.send(s.report(hamReports, wrong.inMailbox()), loggedIn).logs("label=ham")
	if want := "report=learned,disarmed:" + wrong.match(); !strings.Contains(report.line, want) {
		t.Errorf("want %s in the log, got %s", want, report.line)
	}
	s.send(s.newsletter("mulch")).is("clean")

	s.send(s.newsletter("pruning"), to(trap)).logs("trap=learned")
	s.send(wrong.sent, to(trap)).logs("trap=not-learned:verified-ham")
	s.mine()
	s.send(s.newsletter("frost")).is("clean")
	s.restart()
	s.send(s.newsletter("frost")).is("clean")
	s.send(s.newsletter("mulch")).is("clean")
	s.send(s.Spam(voucher)).is("spam")
}

func TestAfterAReportTheSendersNextIssueAtTheTrapIsHeld(t *testing.T) {
	s := newSite(t, `traps.trusted_auth_hosts = ["mx.example.com"]`)
	verified := header("Authentication-Results: mx.example.com; dkim=pass header.d=garden.example")
	s.send(s.newsletter("frost"), verified, to(trap)).logs("trap=learned")
	wrong := s.send(s.newsletter("frost"), verified).is("spam")
	s.send(s.report(hamReports, wrong.inMailbox()), loggedIn)

	const unheardOf = "keeping wasps away from ripening plums"
	s.send(s.newsletter(unheardOf), verified, to(trap)).logs("trap=not-learned:held")
	s.send(s.newsletter(unheardOf), verified).is("clean")
}

func TestAReportTeachesWhatIsAttachedAndNotItsWrapper(t *testing.T) {
	s := newSite(t, `reports.networks = ["192.0.2.0/24"]`)
	report := s.report(spamReports, s.Spam(voucher), s.Spam(inheritance))
	s.send(report, via("192.0.2.80")).is("skipped").logs("reason=report", "label=spam", "report=learned").meets("deliver")

	s.hasSamples(2, 0)
	s.send(s.Spam(voucher)).is("spam")
	s.send(s.Spam(inheritance)).is("spam")
	s.send(s.report(user)).is("clean")
	s.send(report, loggedIn).logs("verdict=outbound", "report=not-learned:duplicate")
}

func TestAReportedBlindCopyDoesNotStoreTheReportersAddress(t *testing.T) {
	s := newEmptySite(t)
	s.send(s.report(spamReports, s.letter("x@bulk.example", "Hello", "A prize awaits "+user+" today.")), loggedIn).logs("report=learned")
	if got := call(s, admin.Sample, s.samples(store.Spam)[0].ID).Text; got != "A prize awaits [masked] today." {
		t.Errorf("stored %q", got)
	}
}

func TestAForgedReportChangesNothing(t *testing.T) {
	s := newSite(t, `reports.networks = ["192.0.2.0/24"]`)
	s.trapCampaign(voucher)
	before := s.status()

	// It claims to be from the user, and to have passed through the office.
	outsider := []change{via("203.0.113.66"), relayedFrom("192.0.2.80")}
	s.send(s.report(hamReports, s.Spam(voucher)), outsider...).logs("report=not-learned:unauthorised-report")
	s.send(s.report(spamReports, s.newsletter("leeks")), outsider...).logs("report=not-learned:unauthorised-report")

	if after := s.status(); after.Spam != before.Spam || after.Ham != before.Ham || after.NotLearned["unauthorised-report"] != 2 {
		t.Errorf("before: %+v\nafter: %+v", before, after)
	}
	s.send(s.Spam(voucher), to(hamReports, user)).is("spam") // nor is the address a way round the filter
	s.send(s.newsletter("leeks")).is("clean")
}

func TestAReportThatCannotBeTrustedIsRefusedWithItsReason(t *testing.T) {
	s := newEmptySite(t, `limits.message_size = "4KiB"`, `reports.learn_outbound = true`)
	spam := s.Spam(voucher)
	inline := s.letter(user, "Fwd: "+spam.Subject, "Look at this.\n\n-------- Forwarded Message --------\n"+string(spam.Raw))
	long := s.letter("x@bulk.example", "Long", strings.Repeat("and so on\n", 1000))
	bounce := s.letter("MAILER-DAEMON@far.example", "failure notice", "No such user.")

	s.send(inline, to(spamReports), loggedIn).logs("report=not-learned:inline-forward").meets("deliver")
	s.send(s.report(spamReports, spam), to(spamReports, hamReports), loggedIn).logs("report=not-learned:both-labels")
	s.send(s.report(spamReports, spam), mailFrom(""), loggedIn).logs("report=not-learned:null-sender")
	s.send(s.report(spamReports, long), loggedIn).logs("report=not-learned:too-large")
	s.send(s.report(spamReports, bounce), loggedIn).logs("report=not-learned:bounce")
	if got := s.status(); got.Spam+got.Ham != 0 || len(got.NotLearned) != 5 {
		t.Errorf("want no samples and five reasons, got %+v", got)
	}
}

func TestAReportAddressInATrapDomainIsNoTrap(t *testing.T) {
	s := newEmptySite(t)
	s.write("traps", "@example.com\n")
	s.reload(`traps.file = "traps"`, `traps.discard = true`, `reports.networks = ["192.0.2.0/24"]`)
	s.send(s.report(hamReports, s.Ham()), via("192.0.2.80")).logs("report=learned").meets("deliver")
	s.send(s.report(hamReports, s.Ham()), via("192.0.2.80"), to(hamReports, trap)).logs("report=learned", "trap=not-learned:report")
	s.hasSamples(0, 0)
}

func TestTheReportSocketLabelsAMessage(t *testing.T) {
	s := newSite(t, `reports.socket = "r.sock"`)
	missed := s.send(s.Spam(voucher)).is("clean").inMailbox()
	report := func(label service.Label) {
		t.Helper()
		if answer, err := admin.Report(t.Context(), s.path("r.sock"), label, bytes.NewReader(missed.Raw)); answer != "learned" {
			t.Fatalf("the answer is %q, %v", answer, err)
		}
	}
	report(service.Spam)
	s.send(s.Spam(voucher)).is("spam")
	report(service.Ham)
	s.send(s.Spam(voucher)).is("clean")

	if _, err := admin.Report(t.Context(), s.path("r.sock"), service.Forget, bytes.NewReader(missed.Raw)); err == nil {
		t.Error("the socket takes more than spam and ham")
	}
}

func TestOutboundMailIsLeftAloneAndByDefaultNotLearned(t *testing.T) {
	s := newEmptySite(t)
	for _, m := range s.Outbound(3) {
		if d := s.send(m).logs("verdict=outbound").meets("deliver"); len(d.Added) > 0 {
			t.Errorf("outbound mail got %q", d.Added)
		}
	}
	if got := s.status().Ham; got != 0 {
		t.Errorf("learned %d ham", got)
	}
}

func TestOutboundMailCanBeHamUnlessItIsSpamOrAutomatic(t *testing.T) {
	s := newSite(t, `reports.learn_outbound = true`)
	s.trapCampaign(voucher)
	before := s.status().Ham

	s.send(s.Ham(), loggedIn).logs("outbound=learned")
	s.send(s.Ham(), loggedIn, header("Auto-Submitted: auto-replied")).logs("outbound=not-learned:auto-reply")
	s.send(s.Spam(voucher), loggedIn).logs("outbound=not-learned:looks-like-spam").meets("deliver")

	if got := s.status().Ham - before; got != 1 {
		t.Errorf("learned %d ham, want 1", got)
	}
	s.send(s.Spam(voucher)).is("spam")
}
