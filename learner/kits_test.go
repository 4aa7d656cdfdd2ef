package learner

import (
	"fmt"
	"strings"
	"testing"

	"github.com/sought-milter/sought-milter/config"
	"github.com/sought-milter/sought-milter/internal/evidence/verdict"
	"github.com/sought-milter/sought-milter/internal/store"
)

// built gives a draft the habits of one program, which sends from the draft's own domain or through a service.
func (d draft) built(program, service string) draft {
	_, host, _ := strings.Cut(d.from, "@")
	if service != "" {
		host = service
	}
	d.body = "<html><center><table><tr><td><p>" + d.body + "</p></td></tr></table></center></html>"
	return d.with("Return-Path: <b-17.x@" + host + ">").
		with("DKIM-Signature: v=1; a=rsa-sha256; c=simple; d=" + host + "; s=" + program + "; h=To:From:" + program + "; b=x").
		with("Message-ID: <" + strings.Repeat(program+"_", 3) + "@" + host + ">").with("X-Mailer: " + program).
		with("X-" + program + ": 1").with("To: <user@example.org>").with("Content-Type: text/html; charset=" + map[bool]string{true: "UTF-8", false: "utf-8"}[len(program)%2 == 0])
}

// withKit has learned spam of one build from that many domains, each with wording of its own.
func withKit(t *testing.T, domains int, service string, adjust ...func(*config.Config)) *site {
	t.Helper()
	s := newSite(t, adjust...).train(10, plain)
	for n := range 6 {
		s.learnSpam(spammy(100+n).by(fmt.Sprintf("a%d@run%d.example", n, n%domains)).built("blaster", service))
	}
	s.mined()
	return s
}

func TestAKitTakesThreeDomainsAndCatchesNewWordingFromAFourth(t *testing.T) {
	next := spammy(200).built("blaster", "")
	withKit(t, 2, "").spares(next)
	s := withKit(t, 3, "")
	v := s.want(next, verdict.Spam, verdict.ByKit)
	if m := v.Matches[0]; m.ID != s.Kits()[0].ID || m.Samples != 6 || !strings.Contains(m.Text, "DKIM s=: blaster") {
		t.Errorf("the match is %+v", m)
	}
	if other := withKit(t, 3, "").Kits()[0]; other.ID != v.Matches[0].ID || other.Text() != v.Matches[0].Text {
		t.Errorf("another host calls it %s: %s", other.ID, other.Text())
	}
	s.spares(spammy(201).with("X-Mailer: blaster"))
	s.spares(hammy(202).built("blaster", "")) // an honest letter, written with the same program
}

func TestAKitAndItsBanReachAnotherHost(t *testing.T) {
	s, peer, next := withKit(t, 3, ""), newSite(t), spammy(200).built("blaster", "")
	k := s.Kits()[0]
	_, err := peer.Merge(s.records())
	must(t, err)
	peer.mined()
	if got := peer.want(next, verdict.Spam, verdict.ByKit).Matches[0].ID; got != k.ID {
		t.Errorf("the peer calls it %s, want %s", got, k.ID)
	}
	must(t, s.BanKit(k))
	_, err = peer.Merge(s.records())
	must(t, err)
	peer.spares(next)
}

func TestOneHamOrABanEndsAKitAtOnce(t *testing.T) {
	next := spammy(200).built("blaster", "")
	s := withKit(t, 3, "")
	k := s.Kits()[0]
	must(t, s.BanKit(k))
	s.spares(next)
	must(t, s.Unban(k.ID))
	s.want(next, verdict.Spam, verdict.ByKit)

	outcome := s.learn(s.sampler.Ham(hammy(300).built("blaster", "").render(), "report"))[0]
	if s.spares(next); len(s.Kits()) != 0 || len(outcome.Disarmed) != 1 || outcome.Disarmed[0].ID != k.ID {
		t.Errorf("%d kits are left, and it disarmed %+v", len(s.Kits()), outcome.Disarmed)
	}
}

func TestTheBuildOfAMailingServiceCondemnsNoOtherCustomer(t *testing.T) {
	s := withKit(t, 3, "service.example")
	if len(s.Kits()) == 0 {
		t.Fatal("the spam has no kit, so the test shows nothing")
	}
	s.spares(spammy(200).built("blaster", "service.example"))
	s.spares(spammy(200).built("blaster", "service.example").signed())
}

func TestInVettingModeAKitWaitsForApproval(t *testing.T) {
	s, next := withKit(t, 3, "", func(cfg *config.Config) { cfg.Verdict.Vetting = true }), spammy(200).built("blaster", "")
	s.want(next, verdict.Suspect, verdict.ByKit)
	must(t, s.ApproveKit(s.Kits()[0]))
	s.want(next, verdict.Spam, verdict.ByKit)
}

func TestKitsWaitForHamThatHasTraits(t *testing.T) {
	s, next := withKit(t, 3, ""), spammy(200).built("blaster", "")
	ham := s.sampler.Ham(hammy(400).render(), "import")
	old, without := ham.record, hashesOf(ham.record.Tokens)
	without.traits = nil
	old.Tokens, old.Stamp, old.Time = without.encode(), 1, s.clock
	_, err := s.Merge([]*store.Record{&old})
	must(t, err)
	if s.spares(next); s.Stats().KitsCount {
		t.Error("kits count beside ham that cannot veto them")
	}
	s.learn(ham)
	s.want(next, verdict.Spam, verdict.ByKit)
}

func TestKeptMailEndsAKitUnlessItReadsLikeSpam(t *testing.T) {
	s, next := withKit(t, 3, ""), spammy(200).built("blaster", "")
	s.keeps(1, saying(300, babble(spamWords, 300, 60)).built("blaster", ""), 8*day)
	s.mined()
	s.want(next, verdict.Spam, verdict.ByKit)
	s.keeps(1, hammy(301).built("blaster", ""), 8*day)
	s.mined()
	s.spares(next)
}
