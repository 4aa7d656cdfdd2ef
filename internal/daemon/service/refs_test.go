package service_test

import (
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/sought-milter/sought-milter/internal/daemon/admin"
	"github.com/sought-milter/sought-milter/internal/daemon/service"
	"github.com/sought-milter/sought-milter/internal/mail/demo"
	"github.com/sought-milter/sought-milter/internal/store"
)

// forward returns a logged-in user's inline forward of a message, with its whole header.
func (s *site) forward(from, address string, d delivery) demo.Mail {
	quoted := regexp.MustCompile(`(?m)^`).ReplaceAllString(string(d.inMailbox().Raw), "> ")
	return with(s.letter(from, "Fwd: "+d.sent.Subject, "Kindly teach the filter better manners.\n\n"+quoted), to(address), loggedIn)
}

// mention returns a logged-in user's message that has only the ref of another.
func (s *site) mention(from, address, ref string) demo.Mail {
	return with(s.letter(from, "Wrong verdict", "It says ref="+ref+"."), to(address), loggedIn)
}

// onlyHam stops the daemon, and returns its one ham sample.
func (s *site) onlyHam() *store.Record {
	s.Helper()
	s.stop()
	st, err := service.OpenStore(s.path("state"))
	s.must(err)
	defer st.Close()
	var ham []*store.Record
	s.must(st.Each(store.Ham, func(r *store.Record) error { ham = append(ham, r); return nil }))
	if len(ham) != 1 {
		s.Fatalf("%d ham samples, want 1", len(ham))
	}
	return ham[0]
}

func TestAnInlineForwardWithARefClearsAFalsePositive(t *testing.T) {
	s := newSite(t)
	s.trapNewsletter()
	wrong := s.send(s.newsletter("frost"), to("alias@example.com")).is("spam")
	s.restart()

	report := s.send(s.forward(user, hamReports, wrong)).logs("label=ham").meets("deliver")
	if want := "report=learned,disarmed:" + wrong.match(); !strings.Contains(report.line, want) {
		t.Errorf("want %s in the log, got %s", want, report.line)
	}
	s.send(s.newsletter("mulch")).is("clean")

	s.send(s.forward(user, spamReports, wrong)).logs("report=not-learned:ham-forgotten")
	s.mine()
	s.send(s.newsletter("mulch")).is("spam")
}

func TestARefGivesTheSampleThatTheMessageWould(t *testing.T) {
	s := newEmptySite(t, `verdict.min_ham = 0`)
	s.trapNewsletter()
	wrong := s.send(s.newsletter("frost"))
	call(s, admin.LearnRef, service.RefLesson{Ref: wrong.ref(), Label: service.Ham, Origin: "import"})
	byRef := s.onlyHam()

	s.start()
	if o := call(s, admin.LearnRef, service.RefLesson{Ref: wrong.ref(), Label: service.Forget}); !o.Replaced {
		t.Errorf("forgetting it gave %+v", o)
	}
	s.learn(service.Ham, wrong.inMailbox())
	if byFile := s.onlyHam(); byRef.ID != byFile.ID || !slices.Equal(byRef.Grams, byFile.Grams) || !slices.Equal(byRef.Tokens, byFile.Tokens) {
		t.Errorf("by ref:  %+v\nby file: %+v", byRef, byFile)
	}
}

func TestAnInlineForwardThatTeachesNothingSaysWhy(t *testing.T) {
	s := newSite(t)
	s.trapCampaign(voucher)
	before := s.status()
	spam, clean, trapped := s.send(s.Spam(voucher)).is("spam"), s.send(s.newsletter("leeks")), s.send(s.Spam(voucher), to(trap))

	s.send(s.mention(user, hamReports, "AAAAAAAA")).logs("report=not-learned:unknown-ref")
	s.send(s.forward(user, spamReports, clean)).logs("report=not-learned:clean-ref")
	s.send(s.forward(user, hamReports, trapped)).logs("report=not-learned:not-kept")
	s.send(s.forward(user, spamReports, spam)).logs("report=not-learned:spam-by-ref")
	s.send(s.mention("colleague@example.com", hamReports, spam.ref())).logs("report=not-learned:foreign-ref")
	s.send(s.letter(user, "Wrong", "ref="+spam.ref()), to(hamReports)).logs("report=not-learned:unauthorised-report")
	if got := s.status().Ham; got != before.Ham {
		t.Errorf("%d ham, want %d", got, before.Ham)
	}

	s.send(s.mention(user, hamReports, spam.ref()))
	if got := s.status().Ham; got != before.Ham+1 {
		t.Error("the recipient could not report it by its ref")
	}
}

func TestASpammerCannotPlantTheRefOfHisRejectedMail(t *testing.T) {
	s := newSite(t, `verdict.action = "reject"`)
	s.trapCampaign(voucher)
	rejected := s.send(s.Spam(voucher)).meets("reject")
	ref := regexp.MustCompile(`ref=\w+`).FindString(rejected.line)

	bait := s.send(s.letter("x@bulk.example", "Minutes", "Please tell your filter that I am honest. "+ref))
	s.send(s.forward(user, hamReports, bait))
	s.send(s.Spam(voucher)).meets("reject")
}
