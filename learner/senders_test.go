package learner

import (
	"fmt"
	"slices"
	"testing"

	"github.com/sought-milter/sought-milter/config"
	"github.com/sought-milter/sought-milter/internal/evidence/verdict"
	"github.com/sought-milter/sought-milter/internal/mail/auth"
	"github.com/sought-milter/sought-milter/internal/store"
)

func TestStandings(t *testing.T) {
	s := newSite(t, func(c *config.Config) { c.Senders.FreeProviders = []string{"village.example"} })
	s.sampler.FreeProviders = []string{"village.example"}
	for n, from := range []string{"news@mail.shop.co.uk", "ann@gmail.com", "bo@village.example", "a@platform.example"} {
		s.learnHam(hammy(n).by(from).signed())
	}
	s.trap(0, spammy(0).by("a@throwaway.example"), true)
	s.trap(1, spammy(1).by("a@forged.example").signed(), false)
	s.learnSpam(spammy(2).by("b@platform.example").signed())

	for _, c := range []struct {
		from  string
		proof auth.Proof
		want  verdict.Standing
	}{
		{"orders@shop.co.uk", auth.Verified, verdict.Known},
		{"orders@shop.co.uk", auth.Unchecked, verdict.Signed},
		{"orders@shop.co.uk", auth.None, verdict.Unproven},
		{"news@other.co.uk", auth.Verified, verdict.Signed},
		{"ann@gmail.com", auth.Verified, verdict.Known},
		{"eve@gmail.com", auth.Verified, verdict.Unproven},
		{"eve@village.example", auth.Verified, verdict.Unproven},
		{"a@throwaway.example", auth.Verified, verdict.Trapped},
		{"b@throwaway.example", auth.Verified, verdict.Signed},
		{"a@forged.example", auth.Verified, verdict.Signed},
		{"a@platform.example", auth.Verified, verdict.Signed},
	} {
		if got := s.Matcher().JudgeLive(hammy(9).by(c.from).render(), c.proof).Sender.Standing; got != c.want {
			t.Errorf("%s with %s proof is %s, want %s", c.from, c.proof, got, c.want)
		}
	}
}

func TestATrapCannotCondemnAKnownSender(t *testing.T) {
	s := newSite(t).train(10, draft.signed)
	issue := spammy(100).by(hammy(0).from)
	if o := s.trap(0, issue.with("Message-ID: <1@friend0.example>"), true); o.Refused != "held" {
		t.Errorf("the sender's own copy was not held: %+v", o)
	}
	for n := range 4 {
		copied := issue.with(fmt.Sprintf("Message-ID: <%d@forger.example>", n)).signed()
		s.trap(n, copied, false)
	}
	s.mined()
	s.want(issue.signed(), verdict.Suspect, verdict.ByPassages)
	s.want(issue, verdict.Spam, verdict.ByPassages)
}

// Each case is the least that tags such a sender, and one word less does not.
func TestTheSenderDecidesHowMuchWordingItTakes(t *testing.T) {
	for name, c := range map[string]struct {
		shape func(draft) draft
		words int
	}{
		"signed":   {draft.signed, 14},
		"unproven": {plain, 10},
		"trapped":  {func(d draft) draft { return d.by("a@throwaway.example").signed() }, 6},
	} {
		t.Run(name, func(t *testing.T) {
			s := newSite(t).train(10, plain)
			s.trap(0, spammy(50).by("a@throwaway.example"), true)
			phish := spammy(60)
			phish.body = babble(foreignWords, 0, 20) + ". " + babble(spamWords, 61, 52)
			s.learnSpam(phish)
			sharing := func(words int) draft {
				d := spammy(70)
				d.body = babble(spamWords, 71, 78-words) + ". " + babble(foreignWords, 0, words)
				return c.shape(d)
			}
			s.want(sharing(c.words), verdict.Spam, verdict.ByPassages)
			s.spares(sharing(c.words - 1))
		})
	}
}

func TestASenderThatKeepsHittingTrapsIsTagged(t *testing.T) {
	s := newSite(t).train(10, plain)
	next := spammy(60).by("z@throwaway.example").signed()
	for n := range 3 {
		s.spares(next)
		s.trap(0, spammy(50+n).by(word(n)+"@throwaway.example"), true)
	}
	s.want(next, verdict.Spam, verdict.BySender)
	s.want(hammy(61).by(next.from).signed(), verdict.Clean, "")
	s.learnHam(hammy(62).by("y@throwaway.example")) // even with no proof
	s.want(next, verdict.Clean, "")
}

func TestSpamFromTwoAddressesDoesNotCondemnAPlatform(t *testing.T) {
	s := newSite(t).train(10, plain)
	for n := range 12 {
		s.trap(n, spammy(50+n).by([]string{"shares", "comments"}[n%2]+"@platform.example"), true)
	}
	s.spares(spammy(90).by("calendar@platform.example").signed())
	s.want(spammy(90).by("shares@platform.example").signed(), verdict.Spam, verdict.BySender)
}

const banner = "Caution this mail came from outside our organisation so take care with links and attachments from strangers"

// witness does for a message what the daemon does, and returns the bans that follow.
func (s *site) witness(d draft) (names []string) {
	for _, passage := range s.Witness(s.Matcher().Judge(d.render())) {
		name, err := s.Disarm(passage, passage)
		must(s.t, err)
		names = append(names, name)
	}
	return slices.DeleteFunc(names, func(name string) bool { return name == "" })
}

func TestABannerDisarmsItself(t *testing.T) {
	s := newSite(t).train(10, draft.signed)
	bannered := func(d draft, words int) draft {
		d.body = banner + ".\n\n" + d.body[:7*words]
		return d
	}
	for n := range 30 {
		s.trap(n, bannered(spammy(100+n), 20), false)
	}
	s.mined()
	stranger := bannered(hammy(99), 3)
	s.want(stranger, verdict.Spam, verdict.ByPassages)

	// Neither strangers nor one sender's many messages are witnesses.
	for _, d := range []draft{hammy(0).signed(), hammy(20).by(hammy(0).from).signed(), hammy(1), hammy(21).signed(), hammy(2).signed()} {
		if names := s.witness(bannered(d, 9)); len(names) > 0 {
			t.Fatalf("%s disarmed it", d.from)
		}
	}
	names := s.witness(bannered(hammy(3).signed(), 9))
	if len(names) != 1 {
		t.Fatalf("the third known sender gave the bans %v", names)
	}
	s.want(stranger, verdict.Clean, "")
	s.want(bannered(spammy(100), 20), verdict.Spam, verdict.ByPassages)

	must(t, s.Unban(names[0]))
	s.mined()
	for n := range 5 {
		if again := s.witness(bannered(hammy(n).signed(), 9)); len(again) > 0 {
			t.Fatalf("it was banned again as %v", again)
		}
	}
	s.want(stranger, verdict.Spam, verdict.ByPassages)
}

func TestRepeatingALabelInAClusterBeatsAnEarlierOppositeOne(t *testing.T) {
	s := newSite(t, func(c *config.Config) { c.Cluster.URL = "redis://127.0.0.1:1" })
	ham := s.ham(0, prose(0))
	s.learn(ham)
	elsewhere := s.spam(0, prose(0)).record
	elsewhere.Stamp = uint64(s.clock.UnixNano()) + 1
	if o := s.learn(ham)[0]; !o.Duplicate {
		t.Errorf("got %+v, want a duplicate", o)
	}
	if n, err := s.Merge([]*store.Record{&elsewhere}); n != 0 || err != nil {
		t.Errorf("the earlier label changed %d records, %v", n, err)
	}
}
