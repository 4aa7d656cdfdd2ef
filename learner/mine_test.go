package learner

import (
	"fmt"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/sought-milter/sought-milter/config"
	"github.com/sought-milter/sought-milter/internal/mail/mailbox"
	"github.com/sought-milter/sought-milter/internal/store"
)

// variants returns a text for each filling of the template, amid words of its own.
func variants(template string, fillings ...string) (bodies []string) {
	for i, filling := range fillings {
		bodies = append(bodies, prose(2*i)+". "+strings.ReplaceAll(template, "@", filling)+". "+prose(2*i+1))
	}
	return bodies
}

func TestWhatIsMined(t *testing.T) {
	const footer = "Sent through the gardening list of the Upper Valley allotment society for its paid members"
	for name, c := range map[string]struct {
		spam []string
		want string
	}{
		"a shared passage": {
			variants("Genuine replica watches shipped discreetly overnight", "", ""),
			"Genuine replica watches shipped discreetly overnight",
		},
		"a gap": {
			variants("Hurry and claim your voucher @ before our warehouse closes forever", "Ann", "Bo Lindqvist", "Cy"),
			"Hurry and claim your voucher .{0,20} before our warehouse closes forever",
		},
		"a template": {
			variants("Hurry and claim your @ before our warehouse closes forever", "voucher", "prize", "voucher", "prize"),
			"Hurry and claim your (prize|voucher) before our warehouse closes forever",
		},
		"Chinese": {
			variants("本公司长期代开各类增值税发票，价格优惠，验证后付款", "", ""),
			"本公司长期代开各类增值税发票，价格优惠，验证后付款",
		},
		"one sample":             {variants("Genuine replica watches shipped discreetly overnight", ""), ""},
		"a short phrase":         {variants("Buy it now or go", "", ""), ""},
		"a footer that ham has":  {variants("xy "+footer, "", ""), ""},
		"a form to fill in":      {variants("City:"+strings.Repeat("_", 40)+" State:"+strings.Repeat("_", 40)+" Zip code here", "", ""), ""},
		"stock wording":          {variants("To unsubscribe from all future mailings simply follow this link", "", ""), ""},
		"a date and a separator": {variants("Monday 12 January 2026 10:30:15 GMT ------------------ 1 2 3", "", ""), ""},
	} {
		t.Run(name, func(t *testing.T) {
			s := newSite(t)
			s.learn(s.ham(100, "Seedlings for sale. "+footer))
			s.campaign(c.spam...)
			got := strings.Replace(strings.Join(s.mined(), "\n"), "voucher|prize", "prize|voucher", 1)
			if got != c.want {
				t.Errorf("got %q, want %q", got, c.want)
			}
		})
	}
}

func TestAKeyIsNotJustEverydayWords(t *testing.T) {
	s := newSite(t)
	s.campaign(variants("We have been in @ business since 1992, and", "the wholesale furniture import", "discount")...)
	if s.mined(); len(s.Rules()) != 1 || !strings.Contains(s.Rules()[0].Key.String(), "business") {
		t.Errorf("got %+v", s.Rules())
	}
}

func TestARuleTakesTwoSources(t *testing.T) {
	s := newSite(t)
	for _, body := range variants(prose(20), "", "", "") {
		s.learn(s.spam(1, body))
	}
	if got := s.mined(); got != nil {
		t.Fatalf("one sender made the rules %q", got)
	}
	s.learn(s.spam(2, prose(20)))
	if got := s.mined(); !slices.Equal(got, []string{prose(20)}) {
		t.Errorf("two senders made the rules %q", got)
	}
}

func TestSettingsBoundLengthAndHitRate(t *testing.T) {
	for name, adjust := range map[string]func(*config.Config){
		"min_length":   func(c *config.Config) { c.Mining.MinLength = 200 },
		"min_hit_rate": func(c *config.Config) { c.Mining.MinHitRate = 51 },
	} {
		s := newSite(t)
		s.campaign(prose(0), prose(0), prose(1), prose(2))
		if len(s.mined()) != 1 || s.Stale() {
			t.Fatal("the defaults did not leave one rule, up to date")
		}
		cfg := config.Default()
		adjust(cfg)
		if s.Configure(cfg); !s.Stale() || s.mined() != nil {
			t.Errorf("raising %s did not take the rule away", name)
		}
	}
}

func TestACampaignGivesFewRules(t *testing.T) {
	s, words := newSite(t), strings.Fields(prose(0)+" "+prose(1)+" "+prose(2))
	for n := range 50 {
		altered := slices.Clone(words)
		for bit := range 6 { // each of six words is spun, so nearly every copy is different
			if n>>bit&1 == 1 {
				altered[5+10*bit] = word(100 + bit)
			}
		}
		s.learn(s.spam(n, strings.Join(altered, " ")))
	}
	if got := s.mined(); len(got) == 0 || len(got) > 5 {
		t.Errorf("50 near copies gave %d rules: %q", len(got), got)
	}
}

func TestTheOrderOfArrivalDoesNotShapeTheRules(t *testing.T) {
	for seed := range uint64(10) {
		texts, a, b := overlappingTexts(seed), newSite(t), newSite(t)
		a.campaign(texts...)
		for n, body := range slices.Backward(texts) {
			b.learn(b.spam(n, body))
		}
		if a.mined() == nil || b.mined() == nil || !reflect.DeepEqual(a.Rules(), b.Rules()) {
			t.Errorf("seed %d: %q, but backwards %q", seed, a.mined(), b.mined())
		}
	}
}

func TestSeekGroupsPhrasesByTheMessagesTheyHit(t *testing.T) {
	mail := func(bodies ...string) (messages []mailbox.Message) {
		for _, body := range bodies {
			messages = append(messages, mailbox.Message{Raw: fmt.Appendf(nil, "Subject: \n\n%s\n", body)})
		}
		return messages
	}
	spam := mail(prose(0)+" "+prose(10)+" "+prose(1), prose(0)+" "+prose(11)+" "+prose(1), prose(2), prose(2), prose(2), prose(3), prose(3))
	search := Search{Settings: config.Default().Mining, Traps: newSite(t).sampler.Traps}
	found, err := search.Run(slices.Values(spam), slices.Values(mail(prose(3))))
	must(t, err)

	var got [][]string
	for _, group := range found.Groups {
		var texts []string
		for _, r := range group {
			texts = append(texts, r.Passage.String())
		}
		got = append(got, texts)
	}
	if want := [][]string{{prose(2)}, {prose(0), prose(1)}}; !reflect.DeepEqual(got, want) || found.Spam != 7 || found.Ham != 1 {
		t.Errorf("got %q from %d spam and %d ham, want %q", got, found.Spam, found.Ham, want)
	}
}

func TestARunCanQuoteASampleThatHasLeftMeanwhile(t *testing.T) {
	s := newSite(t)
	sample := s.spam(0, prose(0))
	s.learn(sample)
	mining := s.ledger.spam.samples[sample.ID()]
	must(t, s.Forget(sample.ID()))
	if text, err := s.textOf(mining); err != nil || !strings.Contains(text, prose(0)) {
		t.Errorf("got %q, %v", text, err)
	}
}

func TestAnotherHostsCopyOfASampleCallsForMining(t *testing.T) {
	s := newSite(t)
	first, second := s.spam(0, prose(0)), s.spam(0, prose(0)+" and more")
	s.learn(first, second)
	if rules := s.mined(); len(rules) > 0 {
		t.Fatalf("one source gave %q", rules)
	}
	theirs, err := s.store.Get(second.ID())
	must(t, err)
	theirs.Source, theirs.Stamp = "192.0.2.0/24", theirs.Stamp+1
	_, err = s.Merge([]*store.Record{theirs})
	if must(t, err); !s.Stale() || len(s.mined()) != 1 {
		t.Error("the second source gave no rule")
	}
}
