package learner

import (
	"math/rand/v2"
	"reflect"
	"slices"
	"testing"
	"time"

	"github.com/sought-milter/sought-milter/config"
	"github.com/sought-milter/sought-milter/internal/evidence/verdict"
	"github.com/sought-milter/sought-milter/internal/store"
)

// A view is all that can be seen of what a site has learned.
type view struct {
	fingerprint uint64
	rules       []string
	verdicts    []*verdict.Verdict
}

func (s *site) view(probes []string) view {
	v := view{fingerprint: s.Stats().Fingerprint, rules: s.mined()}
	for _, body := range probes {
		v.verdicts = append(v.verdicts, s.Matcher().Explain(letter(999, body)))
	}
	return v
}

func TestForgettingUndoesExactlyAndARestartChangesNothing(t *testing.T) {
	for seed := range uint64(10) {
		texts, s := overlappingTexts(seed), newSite(t)
		s.campaign(texts[1:]...)
		s.learn(s.ham(100, prose(20)))
		before := s.view(texts)

		s.learn(s.spam(0, texts[0]))
		if !s.learn(s.ham(0, texts[0]))[0].Replaced || s.judge(texts[0]).Score > 0 {
			t.Fatalf("seed %d: ham did not replace the same message as spam", seed)
		}
		s.learn(s.sampler.Forget(letter(0, texts[0])))
		if after := s.view(texts); !reflect.DeepEqual(after, before) {
			t.Fatalf("seed %d: forgetting left %+v, want %+v", seed, after, before)
		}

		var err error
		s.Learner, err = Open(s.store, s.live.Load().config, s.now)
		must(t, err)
		if s.Stale() || !reflect.DeepEqual(s.view(texts), before) {
			t.Fatalf("seed %d: a restart changed something", seed)
		}
	}
}

func TestNewWordsAtTheEdgeOfABannedPassageAreNoEvidence(t *testing.T) {
	s := newSite(t)
	s.campaign(prose(0), prose(0))
	s.mined()
	r := s.Rules()[0]
	must(t, s.Ban(r.ID, r.Passage.String(), r.Passage.Words()))

	wider := "Marvellous " + prose(0) + " indeed"
	s.learn(s.spam(3, wider), s.spam(4, wider))
	if rules, v := s.mined(), s.judge(wider); rules != nil || v.Score > 0 {
		t.Errorf("the passage came back as the rules %q, with a score of %g", rules, v.Score)
	}
	must(t, s.Unban(r.ID))
	if s.judge(wider).Label != verdict.Spam {
		t.Error("lifting the ban did not bring the passage back")
	}
}

func TestCopiesFromOneSourceLeaveRoomForAnEchoAndARule(t *testing.T) {
	s, sent := newSite(t), 0
	trap := func(times int, hit Hit) (learned int) {
		for range times {
			sent++
			outcome, err := s.Trap(s.spam(sent, prose(0)), hit)
			if must(t, err); outcome.Refused == "" {
				learned++
			}
		}
		return learned
	}
	if n := trap(20, Hit{Source: "a", Mixed: true}) + trap(20, Hit{Source: "a"}); n != 10 || s.judge(prose(0)).Label != verdict.Spam {
		t.Fatalf("one source added %d samples, and the next copy is %s", n, s.judge(prose(0)).Label)
	}
	if n := trap(20, Hit{Source: "b"}) + trap(20, Hit{Source: "c"}); n != 5 || len(s.mined()) != 1 {
		t.Errorf("two more sources added %d samples, and the rules are %q", n, s.mined())
	}
}

func TestSamplesExpireByAgeAndByNumber(t *testing.T) {
	s := newSite(t, func(c *config.Config) { c.Samples.MaxSpam, c.Samples.MaxSpamAge = 3, config.Duration(10*day) })
	left := func(after time.Duration) (texts []int) {
		s.clock = s.clock.Add(after)
		_, err := s.Expire()
		must(t, err)
		s.mined()
		for n := range 4 {
			if s.judge(prose(n)).Label == verdict.Spam {
				texts = append(texts, n)
			}
		}
		return texts
	}
	s.campaign(prose(0), prose(1), prose(1))
	left(6 * day)
	s.learn(s.spam(0, prose(2)))
	for _, step := range []struct {
		after time.Duration
		want  []int
	}{{0, []int{1, 2}}, {5 * day, []int{2}}, {6 * day, nil}} {
		if got := left(step.after); !slices.Equal(got, step.want) {
			t.Errorf("on %s the texts %v are caught, want %v", s.clock.Format(time.DateOnly), got, step.want)
		}
	}
}

func TestAJumpOfTheClockWipesNothing(t *testing.T) {
	for _, jump := range []time.Duration{3650 * day, -3650 * day} {
		s := newSite(t)
		s.campaign(prose(0), prose(1))
		for _, step := range []time.Duration{0, jump, day, -jump} {
			s.clock = s.clock.Add(step)
			if dropped, err := s.Expire(); dropped > 0 || err != nil {
				t.Fatalf("a step of %v dropped %d samples (%v)", step, dropped, err)
			}
		}
	}
}

func TestHostsAgreeWhateverTheOrderOfMerging(t *testing.T) {
	var records []*store.Record
	publish := func(s *site, samples ...*Sample) {
		for _, sample := range samples {
			s.learn(sample)
			r, err := s.store.Get(sample.ID())
			must(t, err)
			records = append(records, r)
		}
	}
	a, b := newSite(t), newSite(t)
	publish(a, a.spam(0, prose(0)), a.spam(1, prose(0)), a.spam(2, prose(1)), a.ham(3, prose(2)))
	b.clock = b.clock.Add(time.Hour)
	publish(b, b.ham(2, prose(1)), b.spam(3, prose(2)), b.sampler.Forget(letter(3, prose(2))))

	probes, random := []string{prose(0), prose(1), prose(2)}, rand.New(rand.NewPCG(4, 4))
	var first view
	for round := range 10 {
		s := newSite(t)
		for range 2 {
			random.Shuffle(len(records), func(i, j int) { records[i], records[j] = records[j], records[i] })
			for batch := range slices.Chunk(records, 1+round) {
				_, err := s.Merge(batch)
				must(t, err)
			}
		}
		if round == 0 {
			first = s.view(probes)
		}
		if stats := s.Stats(); stats.Spam != 2 || stats.Ham != 1 || !reflect.DeepEqual(s.view(probes), first) {
			t.Fatalf("round %d ends with %d spam and %d ham, and %+v", round, stats.Spam, stats.Ham, s.view(probes))
		}
	}
}
