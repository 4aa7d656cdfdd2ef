package learner

import (
	"fmt"
	"testing"
	"time"

	"github.com/sought-milter/sought-milter/config"
	"github.com/sought-milter/sought-milter/internal/evidence/verdict"
	"github.com/sought-milter/sought-milter/internal/store"
)

func (s *site) keeps(user uint64, d draft, age time.Duration) *Sample {
	s.t.Helper()
	sample := s.sampler.OwnWords(d.render(), "follow")
	_, err := s.Infer(user, []Inference{{Sample: sample, Arrived: s.clock.Add(-age)}})
	must(s.t, err)
	return sample
}

func (s *site) junks(user uint64, d draft) {
	s.infer(user, s.sampler.Spam(d.render(), "follow", nil), true)
}

func (s *site) records() (all []*store.Record) {
	for _, kind := range allKinds() {
		must(s.t, s.store.Each(kind, func(r *store.Record) error { all = append(all, r); return nil }))
	}
	return all
}

func TestAKeptScamIsSetAsideInEitherOrderOnEveryHostAndComesBack(t *testing.T) {
	for _, trapFirst := range []bool{false, true} {
		s := newSite(t).train(10, plain)
		if trapFirst {
			s.trap(0, saying(70, pitch), false)
		}
		for user := range 15 {
			s.keeps(uint64(user+1), saying(50+user, pitch), 8*day)
		}
		s.trap(0, saying(70, pitch), false)
		s.want(saying(99, pitch), verdict.Spam, verdict.ByPassages)

		peer := newSite(t)
		_, err := peer.Merge(s.records())
		must(t, err)
		if peer.want(saying(99, pitch), verdict.Spam, verdict.ByPassages); peer.Stats().HamSetAside != 15 {
			t.Errorf("the peer has set %d aside", peer.Stats().HamSetAside)
		}
		must(t, s.Forget(s.sampler.Forget(saying(70, pitch).render()).ID()))
		if got := s.Stats(); got.HamSetAside != 0 || got.Ham != 25 {
			t.Errorf("with the spam forgotten, %d of %d ham are set aside", got.HamSetAside, got.Ham)
		}
	}
}

func TestANewsletterThatUsersKeepSurvivesATrapButNotAPerson(t *testing.T) {
	s := newSite(t).train(10, plain)
	issue := func(n int) draft { return hammy(100 + n).by("news@garden.example").signed() }
	for week := range 4 {
		s.keeps(1, issue(week), time.Duration(8+7*week)*day)
	}
	trapped := issue(0).with("Message-ID: <for-the-trap@garden.example>").by("list@forwarder.example")
	s.trap(0, trapped, false)
	s.spares(issue(0).by("other@forwarder.example"))
	if ham, err := s.Cancelling(s.sampler.Forget(trapped.render()).ID()); err != nil || len(ham) != 1 {
		t.Errorf("%d ham are named as cancelling it: %v", len(ham), err)
	}
	s.learnSpam(issue(0))
	s.want(issue(0).by("other@forwarder.example"), verdict.Spam, verdict.ByPassages)
}

func TestOneUsersJunkWaitsForAnotherIfItIsLikeHam(t *testing.T) {
	s := newSite(t)
	for n := range 30 {
		s.keeps(3, hammy(n), 8*day)
		s.learnSpam(saying(n, babble(spamWords, n, 60)))
	}
	wanted := func(n int) draft { return hammy(100).by(fmt.Sprintf("a@other%d.example", n)) }
	s.junks(1, wanted(1))
	s.spares(wanted(9))
	s.junks(2, wanted(2))
	s.want(wanted(9), verdict.Spam, verdict.ByPassages)
}

func TestTheFrameOfAContactFormIsNotSpam(t *testing.T) {
	form := func(n int, text string) draft {
		body := fmt.Sprintf("%s.\n\nEmail: v%d@visitor%d.example\n\n%s\n\n%s", babble(foreignWords, 40, 14), n, n, text, babble(foreignWords, 41, 14))
		return draft{from: "www@example.org", subject: "New enquiry", body: body}.with("To: office@example.org")
	}
	s := newSite(t).train(10, plain)
	for n := range 4 {
		s.junks(1, form(n, babble(spamWords, 900+n, 24)))
	}
	s.mined()
	s.spares(form(8, babble(hamWords, 900, 12)))
	s.want(form(9, babble(spamWords, 900, 24)), verdict.Spam, verdict.ByPassages)
}

func TestAFloodOfSignUpsInJunkDoesNotCondemnARealOne(t *testing.T) {
	signUp := func(n int) draft { return saying(n, "Please confirm your subscription. "+pitch) }
	s := newSite(t).train(10, plain)
	for n := range 20 {
		s.junks(1, signUp(50+n))
	}
	s.mined()
	s.spares(signUp(99))
	s.learnSpam(signUp(98))
	s.want(signUp(99), verdict.Spam, verdict.ByPassages)
}

func TestNearCopiesFromManyNetworksTakeAHundredthOfTheWindow(t *testing.T) {
	s := newSite(t, func(cfg *config.Config) { cfg.Samples.MaxSpam = 3000 })
	for n := range 200 {
		s.trap(n, saying(n, pitch+" "+word(n)), false)
	}
	if got := s.Stats().Spam; got != 30 {
		t.Errorf("%d copies are stored", got)
	}
}

func TestErasingAUserTakesTheirJunkAndOnlyTheHamThatWasTheirsAlone(t *testing.T) {
	s := newSite(t)
	s.junks(1, spammy(1))
	s.junks(2, spammy(2))
	s.keeps(1, hammy(1), 0)
	s.keeps(1, hammy(2), 0)
	s.keeps(2, hammy(2), 0)
	for _, dryRun := range []bool{true, false} {
		if n, err := s.Erase([]uint64{1}, s.clock, dryRun); err != nil || n != (Erased{Spam: 1, Ham: 1, Votes: 3}) {
			t.Errorf("dry run %v: got %+v, %v", dryRun, n, err)
		}
	}
	if n, _ := s.Erase([]uint64{1}, s.clock, false); n != (Erased{}) || s.Stats().Spam != 1 || s.Stats().Ham != 1 {
		t.Errorf("left over: %+v and %+v", n, s.Stats())
	}
}
