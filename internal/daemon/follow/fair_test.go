package follow

import (
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/sought-milter/sought-milter/config"
	"github.com/sought-milter/sought-milter/internal/daemon/service"
)

func TestUsersOutvoteEachOther(t *testing.T) {
	type deed struct{ folder, flags string }
	kept, flagged, junked := deed{"", "S"}, deed{"", "FS"}, deed{".Junk", "S"}
	for _, c := range []struct {
		name  string
		deeds []deed
		spam  bool
	}{
		{"one keeps what one junks", []deed{kept, junked}, true},
		{"two keep what one junks", []deed{junked, kept, kept}, false},
		{"one flags what one junks", []deed{flagged, junked}, false},
		{"one flags what two junk", []deed{flagged, junked, junked}, true},
		{"two flag what two junk", []deed{flagged, flagged, junked, junked}, false},
	} {
		for copies, step := range map[string]int{"one message": 0, "a copy each": 1} {
			t.Run(c.name+", "+copies, func(t *testing.T) {
				s := newSite(t)
				for i, d := range c.deeds {
					s.deliver(string(rune('a'+i))+"/"+d.folder, d.flags, 8*day, letter(i*step, 1))
				}
				if s.pass(); s.tags(letter(99, 1)) != c.spam {
					t.Errorf("the next copy is tagged: %v", !c.spam)
				}
			})
		}
	}
}

func TestKeepingKnownSpamDoesNotDisarmIt(t *testing.T) {
	s := newSite(t)
	s.learn(service.Spam, letter(1, 1))
	for sender := range 5 {
		s.deliver("alice", "S", 8*day, letter(10+sender, 1))
	}
	s.deliver("alice", "FS", 0, tag+letter(2, 1))
	if s.pass(); !s.tags(letter(99, 1)) {
		t.Error("kept and flagged copies disarmed the campaign")
	}
	status, err := s.Monitor.Status()
	must(t, err)
	if !slices.ContainsFunc(status.Warnings, func(w service.Warning) bool { return w.Code == "careless-user" && strings.Contains(w.Text, "alice") }) {
		t.Errorf("no warning names the user: %v", status.Warnings)
	}
	path := s.deliver("bob/.Junk", "", 0, tag+letter(3, 1))
	s.pass()
	s.move(path, "bob", "S")
	if s.pass(); s.tags(letter(99, 1)) {
		t.Error("a rescued copy left the campaign armed")
	}
}

func TestOneMaildirUnderTwoNamesHasOneVote(t *testing.T) {
	s := newSite(t)
	s.config.Follow.Sources = append(s.config.Follow.Sources, s.dir+"/alice/")
	s.deliver("alice", "S", 8*day, letter(1, 1))
	s.deliver("bob/.Junk", "S", 8*day, letter(1, 1))
	s.holds(0, 1)
}

func smallWindows(cfg *config.Config) { cfg.Samples.MaxHam, cfg.Samples.MaxSpam = 100, 40 }

func TestOneUserFillsAQuarterWithTheirNewest(t *testing.T) {
	s := newSite(t, smallWindows)
	s.deliver("bob", "S", 300*day, letter(0, 0))
	for round := range 2 {
		for i := 1; i <= 120; i++ {
			n := 1000*round + i
			s.deliver("alice", "S", 50*day-time.Duration(n)*time.Minute, letter(n, n))
			s.deliver("alice/.Junk", "S", 50*day-time.Duration(n)*time.Minute, letter(-n, -n))
		}
		s.holds(1+25, 10)
	}
	if !s.tags(letter(0, -1120)) || s.tags(letter(0, -120)) {
		t.Error("the newest spam has not taken the place of the oldest")
	}
}

func TestOneSenderFillsATenth(t *testing.T) {
	s := newSite(t, smallWindows)
	for i := range 60 {
		s.deliver("alice", "S", 8*day, letter(0, i))
		s.deliver("bob", "S", 8*day, letter(0, 100+i))
	}
	s.deliver("alice", "S", 300*day, letter(1, 999))
	s.holds(10+1, 0)
}
