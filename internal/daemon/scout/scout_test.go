package scout

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/sought-milter/sought-milter/internal/store"
)

var start = time.Date(2026, 3, 1, 12, 0, 0, 0, time.UTC)

// spam refuses addr once from each of so many networks, spread over days.
func spam(t *Tally, addr string, networks, days int) {
	for i := range networks {
		t.Count(Refusal{Time: start.AddDate(0, 0, i%days), Recipient: addr, Network: fmt.Sprint("net", i), Sender: fmt.Sprintf("spam%d.example", i)})
	}
}

func suggest(counts Counts, users map[Hash]Domain) []Suggestion {
	return Suggest(counts, Site{
		Users: []map[Hash]Domain{users}, Knows: func(s string) bool { return s == "known.example" }, Taken: func(string) bool { return false },
	})
}

func addresses(suggestions []Suggestion) (all []string) {
	for _, s := range suggestions {
		all = append(all, s.Address)
	}
	return all
}

func TestWhatLooksMeantForAPersonIsLeftOut(t *testing.T) {
	var users Users
	for _, addr := range []string{"Alice+x@example.org", "john.smith@example.org", "mjones@example.org", "alexander@example.org", "bo@example.org", "carol", "greta@sister.example", "mcwhirter@gmail.com"} {
		users.Add(addr)
	}
	users.Claim("nobody@sister.example")
	for want, locals := range map[bool]string{
		false: `alice alice+y ALICE alcie alise allice alic alyse alice2 alice1987 alice.shop a.l.i.c.e alice@example.com alice@mail.example.org
			johnsmith john_smith jon.smyth smith.john jsmith j.smith johns smithj john smith js mary.jones alex bob carol karol greta
			info Info2 info.de uk-sales suppirt no-reply postmaster webmaster buchhaltung hr.team
			-rf !x /x/ a;b a'b jörg x@ x@[192.0.2.1] x@localhost`,
		true: `mcwhirter j.mcwhirter qx7rtb 4f3a9c.8812 tom malice.wonder sally.hr.brown irene gretel`,
	} {
		for addr := range strings.FieldsSeq(locals) {
			if !strings.Contains(addr, "@") {
				addr += "@example.org"
			}
			tally := newTally()
			spam(tally, addr, 20, 10)
			if got := len(suggest(tally.Counts(), users.Domains())) == 1; got != want {
				t.Errorf("%s suggested: %v", addr, got)
			}
		}
	}
}

func TestRanking(t *testing.T) {
	tally := newTally()
	spam(tally, "second@example.org", minNetworks, minDays)
	spam(tally, "first@example.org", 40, 10)
	spam(tally, "few@example.org", minNetworks-1, 10)
	spam(tally, "burst@example.org", 50, minDays-1)
	for _, addr := range []string{"wanted@example.org", "later@example.org"} {
		spam(tally, addr, 6, 10)
	}
	tally.Count(Refusal{Time: start, Recipient: "wanted+x@example.org", Wanted: true})
	tally.Count(Refusal{start, "later@example.org", "net0", "known.example", false})
	for i := range 60 {
		when, network := start.AddDate(0, 0, i%10), fmt.Sprint("net", i)
		tally.Count(Refusal{when, "bounced@example.org", network, "", false})
		tally.Count(Refusal{when, "leaver@example.org", network, "shop.example", false})
		tally.Count(Refusal{when, "hammered@example.org", "net0", network, false})
		tally.Count(Refusal{when.AddDate(0, 0, -maxSilence-1), "silent@example.org", network, network, false})
	}
	got := suggest(tally.Counts(), nil)
	if len(got) != 3 || got[0] != (Suggestion{"first@example.org", 40, 40, 10, ""}) || got[1].Address != "second@example.org" ||
		got[2].Address != "leaver@example.org" || !strings.Contains(got[2].Doubt, "newsletter") {
		t.Errorf("got %+v", got)
	}
}

func TestAShortRecordIsDoubted(t *testing.T) {
	tally := newTally()
	spam(tally, "leaver@example.org", 20, 1)
	if got := suggest(tally.Counts(), nil); len(got) != 1 || !strings.Contains(got[0].Doubt, "under a week") {
		t.Errorf("got %+v", got)
	}
}

func TestADictionaryAttackPushesOutOnlyItself(t *testing.T) {
	tally := newTally()
	spam(tally, "steady@example.org", 6, 3)
	tally.Count(Refusal{Time: start, Recipient: "wanted@example.org", Wanted: true})
	for i := range 5 * tally.maxCandidates {
		tally.Count(Refusal{start.AddDate(0, 0, 5), fmt.Sprintf("guess%d@example.org", i), "net", "spam.example", false})
	}
	spam(tally, "wanted@example.org", 300, 3)
	if got := addresses(suggest(tally.Counts(), nil)); !slices.Equal(got, []string{"steady@example.org"}) {
		t.Errorf("got %q", got)
	}
	if c := tally.candidates["wanted@example.org"]; len(tally.candidates) > tally.maxCandidates || len(c.Networks) > maxNetworks || len(c.Senders) > tally.maxSenders {
		t.Errorf("%d candidates, one with %d networks and %d senders", len(tally.candidates), len(c.Networks), len(c.Senders))
	}
}

func TestAFloodOfRecipientsExposesNoUser(t *testing.T) {
	for _, flood := range []string{"x%d@example.org", "x%d@catch-all.example", "x@d%d.example"} {
		var users Users
		users.Claim("nobody@example.org")
		users.Add("leaver@example.org")
		for i := range 2 * maxUsers {
			users.Add(fmt.Sprintf(flood, i))
		}
		tally := newTally()
		spam(tally, "leaver@example.org", 20, 10)
		if got := suggest(tally.Counts(), users.Domains()); len(got) > 0 || users.size > maxUsers+1 {
			t.Errorf("%s: %d kept, suggested %+v", flood, users.size, got)
		}
	}
}

// restarts returns a function that opens one record again, changes it and saves it.
func restarts(t *testing.T) func(change func(*Scout)) {
	st, err := store.Open(t.TempDir(), store.Options{WordsVersion: 1})
	must(t, err)
	t.Cleanup(func() { must(t, st.Close()) })
	return func(change func(*Scout)) {
		s, err := Open(st)
		must(t, err)
		change(s)
		must(t, s.Save())
	}
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func TestWhatMayHaveBeenForgottenIsDoubtedAfterARestart(t *testing.T) {
	for name, forget := range map[string]func(*Scout){
		"a user": func(s *Scout) {
			s.Users.Add("leaver@example.org")
			s.Users.Add("stayer@example.org")
			for i := range maxUsers / 2 {
				s.Users.Add(fmt.Sprintf("a@firm%d.example", i))
			}
		},
		"a known sender's letter": func(s *Scout) {
			s.Tally.maxCandidates = 4
			s.Tally.Count(Refusal{Time: start, Recipient: "leaver@example.org", Wanted: true})
			for i := range 4 {
				spam(s.Tally, fmt.Sprintf("info%d@example.org", i), 20, 10)
			}
		},
	} {
		reopen := restarts(t)
		reopen(forget)
		reopen(func(s *Scout) {
			s.Users.Claim("leaver@example.org")
			spam(s.Tally, "leaver@example.org", 20, 10)
			if got := suggest(s.Tally.Counts(), s.Users.Domains()); len(got) != 1 || got[0].Doubt != doubtForgotten {
				t.Errorf("having forgotten %s, got %+v", name, got)
			}
		})
	}
}

func TestADismissalLastsUntilItIsTakenBack(t *testing.T) {
	const addr = "ghost@example.org"
	reopen := restarts(t)
	reopen(func(s *Scout) {
		must(t, s.Dismiss("Ghost+x@example.org"))
		must(t, s.Dismiss(addr))
		if s.Dismiss("/./") == nil {
			t.Error("a regexp was dismissed")
		}
	})
	reopen(func(s *Scout) {
		if got := s.Dismissed(); !slices.Equal(got, []string{addr}) || !s.Tally.Wanted(addr) {
			t.Errorf("dismissed: %q", got)
		}
		must(t, s.Undismiss(addr))
	})
	reopen(func(s *Scout) {
		if s.Tally.Wanted(addr) {
			t.Error("it is still ruled out")
		}
	})
}

func TestAnErasedAddressLeavesNoTextAndStaysRuledOut(t *testing.T) {
	const leaver, writer = "leaver@example.org", "zoe@gmail.com"
	reopen := restarts(t)
	reopen(func(s *Scout) {
		s.Users.Claim(leaver)
		s.Tally.Count(Refusal{Time: start, Recipient: leaver, Wanted: true})
		s.Tally.Count(Refusal{start, "ghost@example.org", "net0", writer, false})
		for _, addr := range []string{leaver, writer} {
			if got := s.Mentions(strings.ToUpper(addr)); got != 1 {
				t.Errorf("%s is mentioned %d times", addr, got)
			}
			must(t, s.Erase(addr))
		}
	})
	reopen(func(s *Scout) {
		stored, err := s.store.Read(table, "refusals")
		must(t, err)
		if text := string(stored); strings.Contains(text, "leaver") || strings.Contains(text, "zoe") || !strings.Contains(text, "ghost") {
			t.Errorf("stored: %q", text)
		}
		spam(s.Tally, leaver, 20, 10)
		if got := suggest(s.Tally.Counts(), s.Users.Domains()); len(got) > 0 {
			t.Errorf("got %+v", got)
		}
	})
}

func TestTheRecordIsSaved(t *testing.T) {
	reopen := restarts(t)
	reopen(func(s *Scout) { s.Users.Claim("a@example.org"); spam(s.Tally, "ghost@example.org", 4, 4) })
	reopen(func(s *Scout) { s.Users.Add("leaver@example.org"); spam(s.Tally, "ghost@example.org", 8, 8) })
	reopen(func(s *Scout) {
		spam(s.Tally, "leaver@example.org", 20, 8)
		if got := suggest(s.Tally.Counts(), s.Users.Domains()); !slices.Equal(got, []Suggestion{{"ghost@example.org", 12, 8, 8, ""}}) {
			t.Errorf("got %+v", got)
		}
	})
}

func TestACrowdedDomainIsStillInUse(t *testing.T) {
	var users Users
	for i := range maxUsers + 1 {
		users.Add(fmt.Sprintf("u%d@example.org", i))
	}
	if counts, err := users.Within([]string{"@example.org"}); err != nil || counts["@example.org"] == 0 {
		t.Errorf("got %v, %v", counts, err)
	}
}
