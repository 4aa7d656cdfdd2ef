package service_test

import (
	"fmt"
	"maps"
	"os"
	"strings"
	"testing"

	"github.com/sought-milter/sought-milter/internal/daemon/admin"
	"github.com/sought-milter/sought-milter/internal/daemon/service"
	"github.com/sought-milter/sought-milter/internal/evidence/verdict"
	"github.com/sought-milter/sought-milter/internal/mail/demo"
	"github.com/sought-milter/sought-milter/internal/store"
)

func TestOneTrapHitCatchesTheNextCopy(t *testing.T) {
	s := newSite(t)
	s.send(s.Spam(voucher)).is("clean")
	s.send(s.Spam(voucher), to("Old-Sales+x@Example.COM")).is("clean").logs("trap=learned").meets("deliver") // judged, then learned
	if next := s.send(s.Spam(voucher)).is("spam"); !verdict.IsEchoID(next.match()) {
		t.Errorf("matched %q, want an echo", next.match())
	}
	s.send(s.Ham()).is("clean")
}

func TestBackscatterIsNeverLearned(t *testing.T) {
	s := newSite(t)
	const notice = "The mail system has given up on your message after trying for five days, and will make no further attempt."
	for _, m := range []struct {
		from, subject string
		sign          change
		reason        string
	}{
		{"robot@far.example", "About your message", mailFrom(""), "null-sender"},
		{"robot@far.example", "About your message", header("Content-Type: multipart/report; report-type=delivery-status"), "bounce"},
		{"robot@far.example", "About your message", header("X-Failed-Recipients: nobody@far.example"), "bounce"},
		{"MAILER-DAEMON@far.example", "failure notice", header("X-Mailer: qmail"), "bounce"},
		{"ann@far.example", "Re: your offer", header("Auto-Submitted: auto-replied"), "auto-reply"},
		{"ann@far.example", "Out of Office: your offer", header("X-Mailer: Outlook"), "auto-reply"},
		{"abuse@far.example", "FW: your offer", header("Content-Type: multipart/report; report-type=feedback-report"), "feedback-report"},
	} {
		s.send(s.letter(m.from, m.subject, notice), m.sign, to(trap)).logs("trap=not-learned:" + m.reason).meets("deliver")
	}

	s.hasSamples(0, 0)
	s.send(s.letter("MAILER-DAEMON@far.example", "failure notice", notice), mailFrom("")).is("clean")
	want := map[string]int{"null-sender": 1, "bounce": 3, "auto-reply": 2, "feedback-report": 1}
	if got := s.status(); !maps.Equal(got.NotLearned, want) || got.TrapHits != 7 {
		t.Errorf("status counts %d trap hits and %v, want 7 and %v", got.TrapHits, got.NotLearned, want)
	}
}

func TestOurOwnUsersTeachTheTrapNothing(t *testing.T) {
	s := newEmptySite(t, `reports.learn_outbound = true`, `exempt.networks = ["192.0.2.0/24"]`)
	s.send(s.Ham(), to(trap), loggedIn).logs("trap=not-learned:logged-in")
	s.send(s.Ham(), to(trap), via("192.0.2.7")).logs("trap=not-learned:exempt")
	if got := s.status(); got.Spam+got.Ham != 0 {
		t.Errorf("learned %d spam and %d ham", got.Spam, got.Ham)
	}
}

func TestAKnownNewsletterAtATrapIsHeldForReview(t *testing.T) {
	s := newSite(t, `traps.trusted_auth_hosts = ["mx.example.com"]`)
	verified := header("Authentication-Results: mx.example.com; dkim=pass header.d=garden.example")
	s.learn(service.Ham, s.letter("news@garden.example", "Welcome", "Thank you for joining the society."))

	s.send(s.newsletter("leeks"), verified, to(trap)).logs("trap=not-learned:held")
	s.send(s.newsletter("beans"), verified, to(trap)).logs("trap=not-learned:held")
	s.restart()
	s.hasSamples(0, 2)
	s.mine()
	s.send(s.newsletter("leeks"), verified).is("clean")
	if !s.warns("held-samples") {
		t.Error("status does not ask for a review")
	}

	held := s.samples(store.Held)
	if shown := call(s, admin.Sample, held[0].ID[:8]); !strings.Contains(shown.Note, "garden.example") || !strings.Contains(shown.Text, "beans") {
		t.Errorf("want the reason and the text of the newest, got %+v", shown)
	}
	call(s, admin.ForgetSample, held[0].ID)
	s.hasSamples(0, 1)
	call(s, admin.ApproveSample, held[1].ID)
	s.hasSamples(1, 0)
	s.send(s.newsletter("leeks"), verified).is("spam")
}

func TestBorrowingAKnownSendersNameGetsNoHold(t *testing.T) {
	s := newEmptySite(t, `traps.trusted_auth_hosts = ["mx.example.com"]`)
	s.learn(service.Ham, s.newsletter("onions"))
	for _, m := range []struct{ from, results string }{
		{"news@garden.example", "mx.example.com; dmarc=fail header.from=garden.example"},
		{"news@garden.example", "mx.example.com; dkim=pass header.d=elsewhere.example"},
		{"news@garden.example", "their.own.example; dmarc=pass header.from=garden.example"},
		{"news@garden.example", "mx.example.com; dmarc=pass header.from=garden.example"},
		{"stranger@orchard.example", "mx.example.com; dkim=pass header.d=orchard.example"},
	} {
		s.send(s.letter(m.from, "Pay now", "Your membership has lapsed."), header("Authentication-Results: %s", m.results), to(trap)).logs("trap=learned")
	}
}

func TestTenThousandMessagesFromOneNetworkAreOneWitness(t *testing.T) {
	s := newSite(t, `samples.max_spam = 500`)
	s.trapCampaign(voucher)

	for i := range 10_000 {
		// Numbers are all alike to the filter, so each message gets a word of its own.
		word := strings.Map(func(digit rune) rune { return digit - '0' + 'a' }, fmt.Sprintf("%04d", i))
		filler := strings.ReplaceAll(" #a #b #c #d #e #f #g #h #i #j", "#", word) // so that it is no near copy
		s.send(s.letter("x@flood.example", word, "Growers across the county swap seedlings every Saturday."+filler), to(trap), via(fmt.Sprint("203.0.113.", i/40)))
	}

	s.hasSamples(6+200, 0)
	if got := s.status().NotLearned["source-quota"]; got != 9_800 {
		t.Errorf("%d were over the quota, want 9800", got)
	}
	for _, r := range s.mine() {
		if strings.Contains(r.Text, "seedlings") {
			t.Errorf("one network made a rule: %+v", r)
		}
	}
	s.send(s.Spam(voucher)).is("spam")
	s.send(s.Spam(inheritance), to(trap)).logs("trap=learned")
	s.restart()
	s.send(s.newsletter("more"), to(trap), via("203.0.113.1")).logs("trap=not-learned:source-quota")
}

func TestOneRepeatedMessageIsOneWitness(t *testing.T) {
	s := newSite(t)
	m := s.newsletter("leeks")
	s.send(m, to(trap), via("192.0.2.1")).logs("trap=learned")
	s.send(m, to(trap), via("198.51.100.1"), relayedFrom("203.0.113.1")).logs("trap=not-learned:duplicate")
	if rules := s.mine(); len(rules) > 0 {
		t.Errorf("one message made rules: %+v", rules)
	}

	for range 20 { // the same words under new Message-IDs, from new networks
		s.send(s.newsletter("leeks"), to(trap))
	}
	s.send(s.newsletter("leeks"), to(trap)).logs("trap=not-learned:enough-copies")
	s.hasSamples(10, 0)
}

func TestOnlyATrustedRelaySaysWhereMailCameFrom(t *testing.T) {
	s := newEmptySite(t, `traps.trusted_relays = ["192.0.2.25"]`)
	s.send(s.Spam(voucher), to(trap), via("192.0.2.25"), relayedFrom("10.9.9.9"), relayedFrom("203.0.113.7")).logs("client=203.0.113.7")
	s.send(s.Spam(voucher), to(trap), via("198.51.100.9"), relayedFrom("10.9.9.9")).logs("client=198.51.100.9")
	if got := s.samples(store.Spam); len(got) != 2 || got[0].Source != "198.51.100.0/24" || got[1].Source != "203.0.113.0/24" {
		t.Errorf("samples: %+v", got)
	}
}

func TestAReplyAllThatReachesATrapCondemnsNobody(t *testing.T) {
	s := newSite(t)
	s.send(s.newsletter("leeks"), to(user, trap)).is("clean").logs("trap=learned").meets("deliver")
	s.mine()
	s.send(s.newsletter("leeks")).is("clean")

	// Spam to both is still tagged for the person, and still makes rules.
	for range 4 {
		s.send(s.Spam(voucher), to(trap, user))
	}
	s.mine()
	s.send(s.Spam(voucher), to(trap, user)).is("spam").meets("deliver")
}

func TestDiscardKeepsMailFromTrapsAndOnlyFromThem(t *testing.T) {
	s := newSite(t, `traps.discard = true`, `verdict.action = "quarantine"`)
	s.send(s.Spam(voucher), to(trap)).meets("discard").logs("trap=learned", "action=discard")
	s.send(s.Ham(), to(user, trap, "boss@example.com")).is("clean").meets("deliver", trap)
	s.send(s.Spam(voucher), to(user, trap)).is("spam").meets("quarantine", trap)
	s.send(s.Ham()).meets("deliver")

	known := s.send(s.Spam(voucher), to(trap)).meets("discard")
	if got := call(s, admin.ExplainRef, known.sent.QueueID).Entry.Detail.Action; got != "discard" {
		t.Errorf("the history says %q of a discarded message", got)
	}
}

func TestATrapAnswersAsAPersonWould(t *testing.T) {
	s := newSite(t, `traps.discard = true`)
	s.trapCampaign(voucher)
	m := s.Spam(voucher)
	headers := func(d delivery) string { return strings.ReplaceAll(fmt.Sprint(d.Added), d.ref(), "") }
	if alone, mixed := s.send(m).is("spam"), s.send(m, to(user, trap)); headers(alone) != headers(mixed) {
		t.Errorf("a trap among the recipients changes the headers:\n%s\n%s", headers(alone), headers(mixed))
	}

	s.reload(`traps.discard = true`, `verdict.action = "reject"`)
	s.send(s.Spam(voucher)).meets("reject")
	s.send(s.Spam(voucher), to(trap)).meets("reject").logs("trap=learned")
}

func TestATrapAddressInTheBodyGoesNoFurther(t *testing.T) {
	s := newSite(t)
	personalised := func() demo.Mail {
		return s.letter("offers@bulk.example", "Good news for old-sales", `Our records show that the owner of Old-Sales@example.com has
earned a luxury cruise around the fjords. Confirm at http://cruise.example/?who=old-sales%40example.com or write to
leave-old-sales=example.com@bulk.example before the remaining cabins are given away to other lucky travellers.`)
	}
	for range 3 {
		s.send(personalised(), to(trap), mailFrom("bounce-old-sales=example.com@bulk.example")).logs("trap=learned")
	}
	rules := s.mine()
	tagged := s.send(personalised(), to(user, trap), mailFrom("bounce-old-sales=example.com@bulk.example")).is("spam")

	explained := call(s, admin.ExplainRef, tagged.ref())
	shown := map[string]string{
		"rules":   fmt.Sprint(rules),
		"headers": fmt.Sprint(tagged.Added),
		"explain": fmt.Sprint(*explained.Entry.Detail, *explained.Verdict, explained.Details),
		"sample":  fmt.Sprint(call(s, admin.Sample, s.samples(store.Spam)[0].ID)),
	}
	for _, r := range call(s, admin.LiveRules, admin.None{}) {
		shown["export"] += r.Passage.String()
	}
	s.stop()
	file, err := os.ReadFile(s.path("state/sought.db"))
	s.must(err)
	shown["store"] = string(file)

	for place, text := range shown {
		if !strings.Contains(text, "cabins") && !strings.Contains(text, "cruise") {
			t.Errorf("%s: none of the campaign is in %.300q", place, text)
		}
		if strings.Contains(strings.ToLower(text), "old-sales") {
			t.Errorf("%s: the trap is given away in %.600q", place, text)
		}
	}
}

func TestATrapAddedLaterIsMaskedInWhatWasLearnedBefore(t *testing.T) {
	s := newSite(t)
	for range 3 {
		s.send(s.newsletter("leeks"), reworded("Members borrow", "Write to harriet@example.com and borrow"), to(trap))
	}
	if rules := fmt.Sprint(s.mine()); !strings.Contains(rules, "harriet") {
		t.Fatalf("no rule has the address: %s", rules)
	}

	s.write("traps", "harriet@example.com # retired\n")
	s.reload(`traps.file = "traps"`)
	shown := fmt.Sprint(s.rules(), call(s, admin.Sample, s.samples(store.Spam)[0].ID))
	for _, r := range call(s, admin.LiveRules, admin.None{}) {
		shown += r.Passage.String()
	}
	if strings.Contains(shown, "harriet") {
		t.Errorf("the new trap is given away in %s", shown)
	}
}

func TestACopyForTheTrapAloneEchoesAfterAMixedOne(t *testing.T) {
	s := newSite(t)
	m := s.newsletter("beans")
	s.send(m, to(trap, user)).logs("trap=learned")
	s.send(m, to(trap)).logs("trap=learned")
	s.hasSamples(1, 0)
	s.send(s.newsletter("leeks")).is("spam")
}

func TestAQuoteDoesNotShowWhichRecipientIsATrap(t *testing.T) {
	s := newSite(t)
	s.send(s.newsletter("beans"), to(trap))
	name, _, _ := strings.Cut(trap, "@")
	quote := s.send(s.newsletter("beans"), reworded("Saturday", name), to(user, trap)).is("spam").Header("X-Sought-Match")
	if !strings.Contains(quote, "pump") || strings.Contains(quote, name) || strings.Contains(quote, "masked") {
		t.Errorf("got %s", quote)
	}
}
