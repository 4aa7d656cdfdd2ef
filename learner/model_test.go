package learner

import (
	"reflect"
	"strings"
	"testing"

	"github.com/sought-milter/sought-milter/config"
	"github.com/sought-milter/sought-milter/internal/evidence/mark"
	"github.com/sought-milter/sought-milter/internal/evidence/verdict"
	"github.com/sought-milter/sought-milter/internal/store"
)

func (s *site) rating(d draft) *verdict.Rating { return s.Matcher().Explain(d.render()).Model }

func TestTheModelDependsOnTheSamplesAlone(t *testing.T) {
	first, second := newSite(t).train(30, plain), newSite(t)
	for n := 39; n >= 0; n-- {
		second.learnSpam(spammy(n))
	}
	second.learnSpam(hammy(0), hammy(50))
	second.mined()
	for n := 29; n >= 0; n-- {
		second.learnHam(hammy(n)) // which relabels the first
	}
	second.learn(second.sampler.Forget(hammy(50).render()))
	second.mined()

	var err error
	second.Learner, err = Open(second.store, second.live.Load().config, second.now) // with the stored model
	must(t, err)
	if !reflect.DeepEqual(first.Records(), second.Records()) {
		t.Errorf("the records are %+v and %+v", first.Records(), second.Records())
	}
	for _, probe := range []draft{spammy(99), hammy(99)} {
		if a, b := first.rating(probe), second.rating(probe); !reflect.DeepEqual(a, b) || a.Rating > 0 != (probe == spammy(99)) {
			t.Errorf("%s is rated %+v and %+v", probe.from, a, b)
		}
	}
}

func TestTheModelTagsAloneOnlyWhereItHasEarnedThat(t *testing.T) {
	html := func(d draft) draft { return d.with("Content-Type: text/html") }
	for name, c := range map[string]struct {
		ham             int
		trained, judged func(draft) draft
		want            verdict.Label
	}{
		"a list with enough writers": {30, draft.onList, draft.onList, verdict.Spam},
		"one writer fewer":           {29, draft.onList, draft.onList, verdict.Suspect},
		"too few for a record":       {19, draft.onList, draft.onList, verdict.Clean},
		"mail beside that list":      {120, draft.onList, plain, verdict.Clean},
		"unproven mail":              {100, plain, plain, verdict.Spam},
		"one sender fewer":           {99, plain, plain, verdict.Clean},
		"HTML where ham is plain":    {100, plain, html, verdict.Clean},
		"signed mail, ever":          {150, draft.signed, draft.signed, verdict.Clean},
	} {
		t.Run(name, func(t *testing.T) {
			s := newSite(t).train(c.ham, c.trained)
			s.want(c.judged(blatant(99)), c.want, verdict.ByModel)
			s.want(c.judged(hammy(999)), verdict.Clean, "")
		})
	}
}

// blatant is spam that shares no passage with any, in just enough of the ham's language.
func blatant(n int) draft {
	d := spammy(n)
	d.body = babble(spamWords, 500+n, 45) + " " + babble(hamWords, 500+n, 55)
	return d
}

func TestOneSendersHamEarnsNoTrust(t *testing.T) {
	s := newSite(t).train(150, func(d draft) draft { return d.by(strings.Replace(d.from, "@friend", "@", 1) + ".firm.example") })
	for _, r := range s.Records() {
		if r.Ham != 150 || r.Senders != 1 {
			t.Errorf("the record is %+v", r)
		}
	}
}

func TestTheModelLeavesAnUnknownLanguageAlone(t *testing.T) {
	s := newSite(t)
	for n := range 20 {
		s.learnSpam(draft{from: spammy(200 + n).from, body: babble(foreignWords, n, 60)})
	}
	stranger := draft{from: "a@abroad.example", body: babble(foreignWords, 99, 60)}
	if v := s.train(100, plain).want(stranger, verdict.Clean, ""); v.Model.Rating < 0.5 {
		t.Errorf("the model had no objection: %+v", v.Model)
	}
}

func TestTheModelsVerdictIsShownAndCorrected(t *testing.T) {
	s, post := newSite(t).train(30, draft.onList), blatant(99).onList()
	v := s.want(post, verdict.Spam, verdict.ByModel)
	if m := v.Matches[0]; !strings.Contains(post.subject+" "+post.body, m.Text) || len(v.Model.Words) == 0 || !strings.Contains(v.Reason(), "talk.lists.example") {
		t.Errorf("got %+v, %+v and %q", m, v.Model, v.Reason())
	}

	class, _ := mark.ParseID(v.Matches[0].ID)
	must(t, s.BanMark(v.Matches[0].ID, "", class))
	s.want(post, verdict.Clean, "")
	must(t, s.Unban(v.Matches[0].ID))

	vetting := config.Default()
	vetting.Verdict.MinHam, vetting.Verdict.Vetting = 0, true
	s.Configure(vetting)
	s.want(post, verdict.Suspect, verdict.ByModel)

	s.learnHam(post)
	s.want(post, verdict.Clean, "") // before any mining run
}

// unmarked stores the samples as they were before there were marks.
func (s *site) unmarked(samples ...*Sample) {
	for _, sample := range samples {
		sample.record.Tokens = hashesOf(sample.record.Tokens).appendCounted(nil)
		s.learn(sample)
	}
}

func TestSamplesWithoutMarksTrainTheModelButVouchForNoMark(t *testing.T) {
	s := newSite(t)
	for n := range 120 {
		s.unmarked(s.sampler.Ham(hammy(n).render(), "import"), s.sampler.Spam(spammy(n).render(), "import", nil))
	}
	s.mined()
	if spam, ham := s.rating(blatant(999)), s.rating(hammy(999)); spam.Rating < 0.5 || ham.Rating > -0.5 || spam.Senders != 0 {
		t.Errorf("spam is rated %+v and ham %+v", spam, ham)
	}
	if got := s.Matcher().Judge(hammy(999).by(hammy(0).from).signed().render()).Sender.Standing; got != verdict.Known {
		t.Errorf("a sender of that ham is %s", got)
	}

	for n := range 4 {
		s.trap(n, invoice(n, "one"), false)
	}
	s.want(invoice(9, "one"), verdict.Clean, "")
	for n := range 120 {
		s.learnHam(hammy(n))
	}
	if s.Stats().Ham != 120 {
		t.Errorf("learning the ham again made %d of it", s.Stats().Ham)
	}
	s.want(invoice(9, "one"), verdict.Spam, verdict.ByPayload)
}

func TestTraitsSurviveTheStore(t *testing.T) {
	s := newSite(t)
	sample := s.sampler.Ham(hammy(0).onList().signed().render(), "import")
	s.learn(sample)
	must(t, s.store.Each(store.Ham, func(r *store.Record) error {
		got := hashesOf(r.Tokens)
		if !got.verified || !got.onList || !reflect.DeepEqual(got.marks, sample.hashes.marks) || got.sender != mark.OfSender("friend0.example") {
			t.Errorf("got %+v, want %+v", got, sample.hashes)
		}
		return nil
	}))
}

func TestANearCopyIsFoundEvenIfTheModelTakesItForHam(t *testing.T) {
	s := newSite(t).train(30, plain)
	for seed := range 20 {
		spam := hammy(100 + seed)
		spam.body = babble(hamWords, 100+seed, 300)
		s.trap(seed, spam, false)
		words := strings.Fields(spam.body)
		for i := seed % 6; i < len(words); i += 6 {
			words[i] = word(hamWords + i%100)
		}
		spam.from, spam.body = "a@next.example", strings.Join(words, " ")
		if v := s.want(spam, verdict.Spam, verdict.ByPassages); v.Opinion != verdict.Disagree {
			t.Fatalf("the model rates it %g", v.Model.Rating)
		}
	}
}
