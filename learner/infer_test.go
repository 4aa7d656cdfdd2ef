package learner

import (
	"fmt"
	"testing"
	"time"

	"github.com/sought-milter/sought-milter/internal/evidence/verdict"
	"github.com/sought-milter/sought-milter/internal/store"
	"github.com/sought-milter/sought-milter/render"
)

// The votes and shares are tested over Maildirs, in package follow.

func (s *site) infer(user uint64, sample *Sample, act bool) Outcome {
	s.t.Helper()
	s.clock = s.clock.Add(time.Second)
	outcomes, err := s.Infer(user, []Inference{{Sample: sample, Arrived: s.clock, Act: act}})
	must(s.t, err)
	return outcomes[0]
}

func (s *site) rescue(user uint64, sample *Sample) Outcome {
	s.t.Helper()
	s.clock = s.clock.Add(time.Second)
	outcomes, err := s.Infer(user, []Inference{{Sample: sample, Arrived: s.clock, Act: true, Rescued: true}})
	must(s.t, err)
	return outcomes[0]
}

func (s *site) record(sample *Sample) *store.Record {
	s.t.Helper()
	r, err := s.store.Get(sample.ID())
	must(s.t, err)
	return r
}

func TestOnEveryHostAnInferredLabelRanksBetweenATrapAndAPerson(t *testing.T) {
	person, follower, trap := newSite(t), newSite(t), newSite(t)
	spam, ham := person.spam(1, prose(1)), person.ham(1, prose(1))
	person.learn(spam)
	follower.clock = follower.clock.Add(100 * day)
	follower.rescue(1, ham)
	trap.clock = trap.clock.Add(200 * day)
	_, err := trap.Trap(spam, Hit{Source: "192.0.2.0/24"})
	must(t, err)
	if !person.record(spam).Supersedes(follower.record(ham)) || !follower.record(ham).Supersedes(trap.record(spam)) {
		t.Errorf("the stamps are %d, %d and %d", person.record(spam).Stamp, follower.record(ham).Stamp, trap.record(spam).Stamp)
	}
}

func TestTrapMailYieldsToARescueUnlessAPersonHasConfirmedIt(t *testing.T) {
	s := newSite(t)
	for n := range 2 {
		_, err := s.Trap(s.spam(n, prose(n)), Hit{Source: "192.0.2.0/24"})
		must(t, err)
	}
	s.learn(s.spam(1, prose(1)))
	if o := s.infer(1, s.ham(0, prose(0)), false); o.Refused != "outvoted" {
		t.Errorf("keeping it: %+v", o)
	}
	if o := s.infer(1, s.ham(0, prose(0)), true); o.Refused != "outvoted" {
		t.Errorf("flagging it: %+v", o)
	}
	if o := s.rescue(1, s.ham(0, prose(0))); !o.Replaced {
		t.Errorf("rescuing it: %+v", o)
	}
	if o := s.rescue(1, s.ham(1, prose(1))); o.Refused != "labelled-outright" {
		t.Errorf("rescuing the confirmed one: %+v", o)
	}
}

func TestALostVoteLeavesAnotherHostsSampleAlone(t *testing.T) {
	here, there := newSite(t), newSite(t)
	spam := there.spam(1, prose(1))
	there.infer(1, spam, true)
	_, err := here.Merge([]*store.Record{there.record(spam)})
	must(t, err)
	if o := here.infer(2, here.ham(1, prose(1)), false); o.Refused == "" || here.Stats().Spam != 1 {
		t.Errorf("got %+v and %+v", o, here.Stats())
	}
}

func TestOneUsersHabitsDoNotDecideASendersStanding(t *testing.T) {
	issue := func(n int) *render.Message {
		const header = "Authentication-Results: mx.example.org; dkim=pass header.d=example.com\nFrom: news@example.com\n\n"
		return render.Render(fmt.Append(nil, header, prose(n)), render.Limits{})
	}
	type deed struct {
		issue     int
		spam, act bool
		known     bool // afterwards
	}
	for name, deeds := range map[string][]deed{
		"kept":               {{1, false, false, false}, {2, false, false, false}, {3, false, false, true}},
		"kept, then flagged": {{1, false, false, false}, {1, false, true, true}},
		"junked":             {{1, false, true, true}, {2, true, true, true}, {3, true, true, false}},
		"relabelled":         {{1, false, true, true}, {1, true, true, false}},
	} {
		s := newSite(t)
		for i, d := range deeds {
			sample := s.sampler.Ham(issue(d.issue), "")
			if d.spam {
				sample = s.sampler.Spam(issue(d.issue), "", nil)
			}
			s.infer(1, sample, d.act)
			if got := s.Matcher().Judge(issue(9)).Sender.Standing; (got == verdict.Known) != d.known {
				t.Errorf("%s, step %d: the sender is %v", name, i+1, got)
			}
		}
	}
}
