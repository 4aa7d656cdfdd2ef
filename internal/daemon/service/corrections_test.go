package service_test

import (
	"slices"
	"strings"
	"testing"

	"github.com/sought-milter/sought-milter/internal/daemon/admin"
	"github.com/sought-milter/sought-milter/internal/daemon/service"
	"github.com/sought-milter/sought-milter/internal/evidence/verdict"
	"github.com/sought-milter/sought-milter/internal/mail/demo"
)

func TestHamSaysWhatItDisarmedAndForgettingItRearmsThem(t *testing.T) {
	s := newSite(t)
	s.trapNewsletter()
	rules := s.rules()
	wrong := s.send(s.newsletter("leeks")).is("spam")

	disarmed := s.learn(service.Ham, wrong.inMailbox())[0].Disarmed
	for _, kind := range []verdict.Kind{verdict.Rule, verdict.Echo} {
		if !slices.ContainsFunc(disarmed, func(m verdict.Match) bool { return m.Kind == kind && strings.Contains(m.Text, "seedlings") }) {
			t.Errorf("no %s among the disarmed: %+v", kind, disarmed)
		}
	}
	if left := s.rules(); len(left) > 0 {
		t.Errorf("still live before any mining: %+v", left)
	}
	s.mine()

	s.learn(service.Forget, wrong.sent)
	if again := s.mine(); len(again) != len(rules) || again[0].ID != rules[0].ID {
		t.Errorf("rules were %+v\nand are now %+v", rules, again)
	}
	s.send(s.newsletter("leeks")).is("spam")
}

func TestAnOldVerdictShowsThatItsEchoWasDisarmed(t *testing.T) {
	s := newSite(t)
	s.send(s.newsletter("frost"), to(trap))
	wrong := s.send(s.newsletter("leeks")).is("spam")
	state := func() service.State { return call(s, admin.ExplainRef, wrong.ref()).Details[0].State }

	before := state()
	s.learn(service.Ham, wrong.inMailbox())
	if after := state(); before != service.Live || after != service.Disarmed {
		t.Errorf("the echo was %s and is now %s", before, after)
	}
}

func TestAMessageHasOneLabelHoweverDeliveryChangedIt(t *testing.T) {
	s := newSite(t)
	ham := s.status().Ham
	trapped := s.send(s.newsletter("leeks"), to(trap))
	for _, step := range []struct {
		label     service.Label
		duplicate bool
		spam, ham int
		nextCopy  string
	}{
		{service.Spam, true, 1, 0, "spam"},
		{service.Ham, false, 0, 1, "clean"},
		{service.Ham, true, 0, 1, "clean"},
		{service.Spam, false, 1, 0, "spam"},
		{service.Forget, false, 0, 0, "clean"},
	} {
		outcome, got := s.learn(step.label, trapped.inMailbox())[0], s.status()
		if outcome.Duplicate != step.duplicate || got.Spam != step.spam || got.Ham-ham != step.ham {
			t.Fatalf("%+v: got %+v, %d spam and %d more ham", step, outcome, got.Spam, got.Ham-ham)
		}
		s.send(s.newsletter("leeks")).is(step.nextCopy)
	}
}

func TestForgettingSamplesTakesTheirRulesWithThem(t *testing.T) {
	s := newSite(t)
	s.trapNewsletter()
	for _, example := range call(s, admin.RuleDetail, s.rules()[0].ID).Examples {
		call(s, admin.ForgetSample, example.ID)
	}
	s.send(s.newsletter("leeks")).is("clean")
}

func TestABanCoversThePassageInEveryForm(t *testing.T) {
	s := newSite(t)
	s.trapNewsletter()
	id := s.send(s.newsletter("frost")).is("spam").match()

	call(s, admin.Ban, strings.ToLower(id))
	s.send(s.newsletter("frost")).is("clean") // as a rule, and as an echo of its three samples

	// New samples, in which the passage starts and ends elsewhere.
	otherEdges := reworded("Growers across the county ", "", " for Harold's tractor", "")
	for _, topic := range []string{"kale", "figs"} {
		s.send(s.newsletter(topic), otherEdges, to(trap)).logs("trap=learned")
	}
	s.send(s.newsletter("frost"), otherEdges).is("clean")
	for _, r := range s.mine() {
		if strings.Contains(r.Text, "wheelbarrows") {
			t.Errorf("mined again: %+v", r)
		}
	}
	s.restart()
	s.send(s.newsletter("frost"), otherEdges).is("clean")
	if bans := call(s, admin.Bans, admin.None{}); len(bans) != 1 || bans[0].ID != id {
		t.Errorf("bans: %+v", bans)
	}

	call(s, admin.Unban, id)
	s.send(s.newsletter("frost")).is("spam")
}

func TestARuleCanBeBannedByTheNameInAnOldHeader(t *testing.T) {
	s := newSite(t)
	s.trapNewsletter()
	id := s.send(s.newsletter("frost")).is("spam").match()

	for _, topic := range []string{"kale", "figs"} {
		s.send(s.newsletter(topic), reworded("Growers across ", "People in "), to(trap))
	}
	s.mine()
	if g := call(s, admin.RuleDetail, id); g.State != service.Replaced || !strings.Contains(g.Text, "wheelbarrows") {
		t.Fatalf("after other edges were mined, the rule is %+v", g.Rule)
	}
	call(s, admin.Ban, id)
	s.send(s.newsletter("frost")).is("clean")
}

func TestABanOnAnEchoOutlivesItsSample(t *testing.T) {
	s := newSite(t)
	first := s.send(s.newsletter("leeks"), to(trap))
	call(s, admin.Ban, s.send(s.newsletter("beans")).is("spam").match())
	s.send(s.newsletter("beans")).is("clean")

	s.learn(service.Forget, first.sent)
	s.send(s.newsletter("kale"), to(trap)).logs("trap=learned")
	s.send(s.newsletter("beans")).is("clean")
}

func TestVettingHoldsVerdictsAtSuspectUntilARuleIsApproved(t *testing.T) {
	s := newSite(t, `verdict.vetting = true`, `verdict.action = "reject"`)
	s.trapNewsletter()
	rule := s.rules()[0]
	if rule.State != service.Unvetted {
		t.Errorf("a new rule is %s", rule.State)
	}
	s.send(s.newsletter("frost")).is("suspect").meets("deliver")

	call(s, admin.Approve, rule.ID)
	s.send(s.newsletter("frost")).meets("reject")

	s.send(s.Spam(voucher), to(trap))
	s.send(s.Spam(voucher)).is("suspect") // an echo
	s.trapCampaign(voucher)
	s.restart()
	s.send(s.Spam(voucher)).is("suspect") // another rule
	s.send(s.newsletter("frost")).meets("reject")
}

func TestNothingIsSpamUntilThereIsEnoughHam(t *testing.T) {
	s := newEmptySite(t)
	s.learn(service.Ham, s.Outbound(199)...)
	s.trapCampaign(voucher)
	held := s.send(s.Spam(voucher)).is("suspect")
	if why := call(s, admin.ExplainRef, held.ref()).Verdict.Reason(); !strings.Contains(why, "200 verified ham") || !s.warns("too-little-ham") {
		t.Errorf("explain and status should both say why; explain says %q", why)
	}

	s.learn(service.Ham, s.Ham())
	s.send(s.Spam(voucher)).is("spam")
	if s.warns("too-little-ham") {
		t.Error("status still asks for ham")
	}
}

func TestABanCoversTheWordsAroundAChoice(t *testing.T) {
	s := newSite(t)
	notice := func(i int) demo.Mail {
		either := func(bit int, words ...string) string { return words[i>>bit&1] }
		return s.letter("desk@couriers.example", "", "Our warehouse courier never "+either(0, "delivered", "left")+
			" your fragile glassware "+either(1, "yesterday", "today")+" because nobody answered. Kindly "+
			either(2, "choose", "select")+" another convenient window through "+either(3, "our", "their")+" dispatch portal immediately.")
	}
	for i := range 16 {
		s.send(notice(i), to(trap)).logs("trap=learned")
	}
	rules := s.mine()
	s.send(notice(5)).is("spam")
	call(s, admin.Ban, rules[0].ID)
	s.send(notice(5)).is("clean")
	if again := s.mine(); len(again) > 0 {
		t.Errorf("mined again: %+v", again)
	}
}

func TestABanByAnOldNameCoversMoreThanTheQuote(t *testing.T) {
	s := newSite(t)
	var words []string
	for i := range 200 {
		words = append(words, string([]rune{'z', 'a' + rune(i/26), 'a' + rune(i%26), 'x'}))
	}
	pitch := func(from int) demo.Mail { return s.letter("a@bulk.example", "", strings.Join(words[from:], " ")) }
	trapAndMine := func(from int) {
		s.send(pitch(from), to(trap))
		s.send(pitch(from), to(trap))
		s.mine()
	}
	trapAndMine(0)
	id := s.send(pitch(0)).is("spam").match()
	trapAndMine(1)
	if state := call(s, admin.RuleDetail, id).State; state != service.Replaced {
		t.Fatalf("the rule is %s", state)
	}
	call(s, admin.Ban, id)
	s.send(pitch(0)).is("clean")
}
