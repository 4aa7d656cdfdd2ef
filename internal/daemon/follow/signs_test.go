package follow

import (
	"os"
	"strings"
	"testing"
	"time"

	"github.com/sought-milter/sought-milter/config"
	"github.com/sought-milter/sought-milter/internal/daemon/account"
	"github.com/sought-milter/sought-milter/internal/daemon/service"
	"github.com/sought-milter/sought-milter/internal/store"
)

func TestWhatAMessageTeachesAtFirstSight(t *testing.T) {
	for _, c := range []struct {
		name, folder, flags, header string
		age                         time.Duration
		ham, spam                   int
	}{
		{"answered", "", "RS", "", 0, 1, 0},
		{"flagged", ".Work", "FS", "", 0, 1, 0},
		{"read and kept", "", "S", "", 8 * day, 1, 0},
		{"read lately", "", "S", "", 6 * day, 0, 0},
		{"unread", "", "", "", 8 * day, 0, 0},
		{"unread, and flagged by a script", "", "F", "", 8 * day, 0, 0},
		{"deleted", "", "RST", "", 8 * day, 0, 0},
		{"in Trash", ".Gel&APY-schte Elemente", "RS", "", 8 * day, 0, 0},
		{"in Drafts", ".Drafts", "FS", "", 8 * day, 0, 0},
		{"in an archive of Junk", ".Archives.2024.Junk", "S", "", 8 * day, 0, 0},
		{"in an old account's Trash", ".Old.Trash.Work", "S", "", 8 * day, 0, 0},
		{"filed as a mistake, inside Junk", ".Junk.Not spam", "S", "", 8 * day, 1, 0},
		{"a draft elsewhere", "", "DS", "", 8 * day, 0, 0},
		{"older than the window", "", "RS", "", 400 * day, 0, 0},
		{"dated in the future", "", "RS", "", -400 * day, 1, 0},
		{"tagged and kept", "", "S", tag, 8 * day, 0, 0},
		{"suspect and kept", "", "S", "X-Sought-Status: suspect, score=3.1\n", 8 * day, 0, 0},
		{"kept, from a list about spam", "", "S", "Subject: [Spambayes] hello\nX-Spam-Checked: yes\n", 8 * day, 1, 0},
		{"tagged and flagged", "", "FS", tag, 0, 1, 0},
		{"put in Junk", ".Junk", "", "X-Sought-Status: clean, score=0.0\nX-Spam-Status: No, score=1\n", 0, 0, 1},
		{"answered in Junk", "Spam", "RS", "", 0, 0, 0},
		{"answered in Junk, and left there", ".Junk", "RS", tag, 8 * day, 0, 0},
		{"marked $Junk", "", "Sa", "", 8 * day, 0, 1},
		{"marked Junk, unread", "", "c", "", 0, 0, 1},
		{"marked $Phishing, and answered", "", "RSe", "", 0, 0, 1},
		{"tagged, and marked $Junk by a script", "", "FSa", tag, 8 * day, 0, 0},
		{"marked $NotJunk in Junk", ".Junk", "b", tag, 0, 1, 0},
		{"tagged, read and marked NonJunk", "", "Sd", tag, 0, 1, 0},
		{"unread, and marked NonJunk by the client", "", "d", "", 8 * day, 0, 0},
		{"with another keyword", "", "Sf", "", 8 * day, 1, 0},
		{"filed by our verdict", ".Junk", "", tag, 8 * day, 0, 0},
		{"filed by SpamAssassin", ".Junk", "", "X-Spam-Status: Yes, score=9\n", 8 * day, 0, 0},
		{"filed by Rspamd", ".Junk", "", "X-Rspamd-Action: add header\n", 8 * day, 0, 0},
		{"filed by its Subject", ".Junk", "", "Subject: *** SPAM *** hello\n", 8 * day, 0, 0},
		{"read in Junk lately", ".Junk", "S", tag, 6 * day, 0, 0},
		{"read in Junk and left", ".Junk", "S", tag, 8 * day, 0, 1},
		{"a bounce in Junk", ".Junk", "S", "Content-Type: multipart/report; report-type=delivery-status\n", 0, 0, 0},
	} {
		t.Run(c.name, func(t *testing.T) {
			s := newSite(t)
			s.deliver("alice/"+c.folder, c.flags, c.age, c.header+letter(1, 1))
			s.holds(c.ham, c.spam)
			if got := s.pass(); got != "0 ham, 0 spam, 0 relabelled" {
				t.Errorf("a second pass learned %s", got)
			}
		})
	}
}

func TestAMoveRelabels(t *testing.T) {
	s := newSite(t)
	path := s.deliver("alice", "S", 8*day, letter(1, 1))
	s.holds(1, 0)
	path = s.move(path, "alice/.Junk", "S")
	if got := s.pass(); got != "0 ham, 0 spam, 1 relabelled" {
		t.Errorf("the move taught %s", got)
	}
	s.holds(0, 1)
	path = s.move(path, "alice/.Trash", "S")
	s.holds(0, 1)
	path = s.move(path, "alice/.Archive", "S")
	s.holds(1, 0)
	must(t, os.Remove(path))
	s.holds(1, 0)
}

func TestHamIsWithdrawnThoughTheMTAAddedItsMessageID(t *testing.T) {
	s := newSite(t)
	reply := "Auto-Submitted: auto-replied\n" + letter(1, 1) // never learned as spam, so Junk only withdraws it
	bare := s.deliver("alice", "S", 8*day, reply)
	s.holds(1, 0)
	named := s.deliver("bob", "S", 8*day, "Message-ID: <1@mx.example.org>\n"+reply)
	s.holds(1, 0)
	s.move(bare, "alice/.Junk", "S")
	s.holds(1, 0)
	s.move(named, "bob/.Junk", "S")
	s.holds(0, 0)
}

func TestTaggedMailNeedsAnAct(t *testing.T) {
	s := newSite(t)
	rescued := s.deliver("alice/.Junk", "", 0, tag+letter(1, 1))
	junked, filtered := s.deliver("alice", "S", 0, tag+letter(2, 2)), s.deliver("alice", "", 0, tag+letter(3, 3))
	s.holds(0, 0)
	s.move(rescued, "alice", "")
	s.move(junked, "alice/.Junk", "S")
	s.move(filtered, "alice/.Junk", "")
	s.holds(1, 1)
}

func TestACopyOnEachSideIsNoRescue(t *testing.T) {
	s := newSite(t)
	junk := s.deliver("alice/.Junk", "", 0, tag+letter(1, 1))
	s.holds(0, 0)
	s.deliver("alice/.Everything", "", 0, tag+letter(1, 1))
	s.holds(0, 0)
	must(t, os.Remove(junk))
	s.holds(0, 0)
}

func TestSpamThatArrivesMarkedAsReadTeachesNothing(t *testing.T) {
	arrived, read := time.Now(), state{Handling: service.Handling{Side: account.InJunk}, seen: true, aged: true}
	for foundAfter, want := range map[time.Duration]service.Sign{time.Minute: service.NoSign, time.Hour: service.Left} {
		n := &service.Note{Arrived: arrived.Unix(), FoundRead: arrived.Add(foundAfter).Unix(), Handling: read.Handling, Delivery: service.Delivery{Tagged: true}}
		if got := signOf(n, read); got != want {
			t.Errorf("found read after %v: got sign %d, want %d", foundAfter, got, want)
		}
	}
}

func TestASampleHasTheAgeOfItsMessage(t *testing.T) {
	s := newSite(t)
	s.deliver("alice", "S", 100*day, letter(1, 1))
	old := s.deliver("alice", "S", 200*day, letter(2, 2))
	s.holds(2, 0)
	s.move(old, "alice/.Junk", "S") // too old to be spam, and no longer ham
	s.holds(1, 0)
	samples, err := s.Samples.List(service.SampleQuery{Kinds: []store.Kind{store.Ham}})
	must(t, err)
	if age := time.Since(samples[0].Time).Round(day); age != 100*day || samples[0].Origin != "follow" {
		t.Errorf("got %+v, aged %v", samples[0], age)
	}
}

func TestAPersonsLabelStands(t *testing.T) {
	s := newSite(t)
	s.learn(service.Ham, letter(1, 1))
	s.deliver("alice/.Junk", "S", 0, letter(1, 1))
	confirmed, forgotten := s.deliver("alice/.Junk", "S", 0, letter(2, 2)), s.deliver("alice/.Junk", "S", 0, letter(3, 3))
	s.holds(1, 2)
	s.learn(service.Spam, letter(2, 2))
	s.learn(service.Forget, letter(3, 3))
	s.move(confirmed, "alice", "S")
	s.move(forgotten, "alice", "S")
	s.holds(1, 1)
}

func TestTheLaterOfAMoveAndAKeywordCounts(t *testing.T) {
	s := newSite(t)
	path := s.deliver("alice", "Sd", 0, letter(1, 1))
	s.holds(1, 0)
	for _, step := range []struct {
		folder, flags string
		ham, spam     int
	}{
		{"alice/.Junk", "Sd", 0, 1},
		{"alice/.Junk", "Sa", 0, 1},
		{"alice", "Sa", 1, 0},
		{"alice", "S", 1, 0},
		{"alice", "Sa", 0, 1},
		{"alice", "Sb", 1, 0},
	} {
		path = s.move(path, step.folder, step.flags)
		s.holds(step.ham, step.spam)
	}
}

func TestAnAnswerCountsOnlyIfItCameAfterTheMoveToJunk(t *testing.T) {
	s := newSite(t)
	scam, wanted := s.deliver("alice", "RS", 0, letter(1, 1)), s.deliver("alice/.Junk", "S", 0, letter(2, 2))
	s.holds(1, 1)
	s.move(scam, "alice/.Junk", "RS")
	s.move(wanted, "alice/.Junk", "RS")
	s.holds(0, 1)
	if s.holds(0, 1); !s.tags(letter(9, 1)) || s.tags(letter(9, 2)) {
		t.Error("the wrong one is spam")
	}
}

func TestAnUnreadSuspectDraggedIntoJunkIsSpam(t *testing.T) {
	s := newSite(t)
	path := s.deliver("alice", "", 0, "X-Sought-Status: suspect, score=3.1\n"+letter(1, 1))
	s.holds(0, 0)
	s.move(path, "alice/.Junk", "")
	s.holds(0, 1)
}

func TestWhatKeptMailQuotesStaysSpam(t *testing.T) {
	_, pitch, _ := strings.Cut(letter(1, 1), "\n\n")
	for name, quoted := range map[string]string{
		"quoted":    "On Monday, somebody wrote:\n> " + pitch,
		"forwarded": "---------- Forwarded message ----------\nFrom: sender1@example.net\n\n" + pitch,
	} {
		s := newSite(t)
		s.deliver("alice", "RS", 0, letter(2, 2)+"\n"+quoted)
		s.holds(1, 0)
		if s.learn(service.Spam, letter(1, 1)); !s.tags(letter(9, 1)) || s.Monitor.Stats().HamSetAside != 0 {
			t.Errorf("%s: the next copy is not tagged, or the colleague's own words were set aside", name)
		}
	}
}

func TestExcludedUsersAreNotRead(t *testing.T) {
	s := newSite(t, func(cfg *config.Config) { cfg.Follow.Exclude = []string{"Bob", "@example.net", "dave@example.org"} })
	for i, user := range []string{"alice@example.org", "bob", "carol@example.net", "dave@example.org", "dave@example.com"} {
		s.deliver(user, "RS", 0, letter(i, i))
	}
	s.holds(2, 0)
}

func TestWhatAnEarlierReleaseLearnedIsLearnedAgainUnderTodaysRules(t *testing.T) {
	s := newSite(t)
	s.deliver("alice/.Junk", "RS", 0, letter(1, 1))
	s.deliver("alice", "S", 0, tag+letter(2, 2))
	memory, err := s.Follow.Recall(service.AccountName{Account: s.dir + "/alice", User: "alice"})
	must(t, err)
	// It took the first for spam, and had one sign for rescued and for answered mail.
	old := func(raw string, side account.Side, sign service.Sign) service.Sighting {
		note := service.Note{Content: account.ContentOf([]byte(raw)), Arrived: time.Now().Unix(), Taught: sign, Outdated: true}
		note.Side = side
		return service.Sighting{Note: note, Raw: []byte(raw)}
	}
	_, err = s.Follow.Infer(service.Sightings{User: memory.User, List: []service.Sighting{
		old(letter(1, 1), account.InJunk, service.Junked), old(tag+letter(2, 2), account.Elsewhere, service.Valued),
	}})
	must(t, err)
	s.holds(1, 0)
	samples, err := s.Samples.List(service.SampleQuery{Kinds: []store.Kind{store.Ham}})
	if must(t, err); samples[0].Authority != "evidence" {
		t.Errorf("the rescued message has the authority %s", samples[0].Authority)
	}
}
