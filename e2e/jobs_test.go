//go:build e2e

package e2e

import (
	"net"
	"os"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/emersion/go-msgauth/dkim"

	h "github.com/sought-milter/sought-milter/e2e/harness"
	"github.com/sought-milter/sought-milter/internal/daemon/service"
	"github.com/sought-milter/sought-milter/internal/mail/auth/authtest"
)

var words = strings.Fields

func TestAScamThatFifteenUsersKeepIsSpamOnceItHitsATrap(t *testing.T) {
	t.Parallel()
	s, scam := startHostingSite(t, ""), h.Campaign(1)
	for n := range 15 {
		s.send(scam.Message(n), user(n))
		h.Must(t, os.Chtimes(s.files(user(n), "")[0], time.Time{}, time.Now().Add(-overAWeek)))
		s.flag(user(n), `\Seen`)
	}
	s.flag(user(7), `\Answered`)
	s.follow()
	wantSamples(t, s.Daemon, 0, h.EnoughHam+15)

	s.send(scam.Message(20), h.Trap)
	for i := range 3 {
		s.judges(scam.Message(21+i), "spam")
		s.follow()
		s.Run("mine")
	}
	s.Restart()
	s.judges(scam.Message(30), "spam")
	s.says(words("status"), "0 spam and 15 ham of those")
}

func TestExplainNamesTheNearestGroundAndTheHamThatCancelsSpam(t *testing.T) {
	t.Parallel()
	s, scam := startHostingSite(t, ""), h.Campaign(1)
	s.says([]string{"explain", s.judges(newHam(0), "clean")}, "The nearest ground for spam is", "It lacked")

	s.Learn("ham", scam.Message(0))
	file := h.WriteFile(t, h.TempDir(t)+"/missed.eml", scam.Message(1))
	s.says([]string{"learn", "--spam", file}, "will not be caught", "samples forget --cancelling")
	out := s.says([]string{"explain", s.judges(scam.Message(2), "clean")}, "cancelled by ham", "by import (person)")
	s.Run(words(regexp.MustCompile(`samples forget \w+`).FindString(out))...)
	s.judges(scam.Message(3), "spam")
	s.says([]string{"explain", file}, "only matches its own learned copy")
}

func TestSendersAreAllowedByTheirSignatureAndBlockedByAnyName(t *testing.T) {
	t.Parallel()
	zone := startZone(t, nil)
	s, campaign := startHostingSite(t, verifyingConfig(zone)), h.Campaign(1)
	s.trap(campaign)
	signed := func(i int) string {
		return zone.Sign(from("news@mail.partner.example", campaign.Message(i)), "partner.example", authtest.Good, dkim.CanonicalizationRelaxed)
	}
	s.judges(signed(0), "spam")
	s.judges(from("a@unsigned.example", campaign.Message(1)), "spam")
	if out := s.says(words("senders allow @partner.example @unsigned.example"), "from @unsigned.example does not authenticate"); strings.Contains(out, "from @partner") {
		t.Errorf("it warns of a sender that signs: %s", out)
	}
	s.Restart()
	s.says([]string{"explain", s.judges(signed(2), "clean")}, "has allowed its sender")
	s.judges(from("news@mail.partner.example", campaign.Message(3)), "spam")

	s.Run("senders", "block", "pest@example.biz")
	s.says([]string{"explain", s.judges(from("Pest@example.biz", newHam(0)), "spam")}, "blocked pest@example.biz", "senders remove")
	s.Run("senders", "block", h.Sender)
	s.judges(newHam(1), "spam")
	wantFailure(t, h.Try(t, s.Command("senders", "remove", h.Sender, "never@example.biz")), "never@example.biz is on neither list")
	s.Run("senders", "remove", h.Sender)
	s.judges(newHam(2), "clean")
	s.says(words("senders list --json"), `{"entry":"@partner.example","list":"allow"}`, `{"entry":"pest@example.biz","list":"block"}`)
}

func TestAStolenLoginIsNamedAndItsSpamHeld(t *testing.T) {
	t.Parallel()
	s, campaign := startHostingSite(t, "[verdict]\nhold_stolen = true\n"), h.Campaign(1)
	s.trap(campaign)
	submit := func(login, message string) string {
		_, id, _ := strings.Cut(s.postfix.Dial(h.Source(9), "LOGIN="+login).Send(message, user(1)), "queued as ")
		return id
	}
	for i := range 2 {
		submit("helpful", campaign.Message(i))
	}
	if out := s.Run("status"); strings.Contains(out, "stolen") {
		t.Errorf("two spam raise a warning:\n%s", out)
	}
	var last string
	for i := range 8 {
		last = submit("victim", campaign.Message(10+i))
	}
	submit("victim", newHam(0))
	s.AwaitLog("queue_id="+last, "login=victim", "judged=spam")
	s.says(words("status"), "the login victim has sent 8 spam")
	s.says([]string{"explain", last}, "Login: victim", "Action: quarantine")
	s.postfix.Unread("")
	delivered := s.files(user(1), "")
	if held := s.postfix.Queued("hold"); held != 4 || len(delivered) != 7 || strings.Contains(h.ReadFile(t, delivered[0]), "X-Sought") {
		t.Errorf("%d are held and %d delivered, or one has a header", held, len(delivered))
	}
}

func TestEachDomainHasItsActionAndTheMildestWins(t *testing.T) {
	t.Parallel()
	s, campaign := startHostingSite(t, "[verdict]\naction = 'reject'\n[domains]\nquarantine = ['customer.example']\n"), h.Campaign(1)
	s.send(campaign.Message(0), h.Trap)
	c := s.postfix.Dial(h.Source(9))
	c.Envelope(user(0))
	if code, text := c.Data(campaign.Message(1)); code/100 != 5 {
		t.Errorf("got %d %s", code, text)
	}
	id := s.send(campaign.Message(2), user(0), customer)
	if held := s.postfix.Queued("hold"); held != 1 {
		t.Errorf("%d are held", held)
	}
	s.says([]string{"learn", "--ham", id}, "postsuper -H "+id)
}

func TestMailThatCannotBeVerifiedOrIsOnlyForTrapsIsNotHeld(t *testing.T) {
	t.Parallel()
	silent, err := net.ListenPacket("udp", "127.0.0.1:0")
	h.Must(t, err)
	defer silent.Close()
	s := startHostingSite(t, "[verdict]\naction = 'quarantine'\n[senders]\nverify_dkim = true\ntimeout = '300ms'\nresolver = '"+silent.LocalAddr().String()+"'\n")
	newsletter := poison(s.Daemon)
	s.trap(h.Campaign(1))
	signed := startZone(t, nil).Sign(newsletter(), shop, authtest.Good, dkim.CanonicalizationRelaxed)
	s.judges(signed, "spam")
	s.judges(signed, "spam") // by now the lookup has surely failed
	if held := s.postfix.Queued("hold"); held != 0 || len(s.files(user(0), "")) != 2 {
		t.Errorf("%d are held", held)
	}
	s.AwaitLog("DNS is failing")
	s.says(words("status"), "DNS is failing")
	if s.judges(newsletter(), "spam"); s.postfix.Queued("hold") != 1 {
		t.Error("an unsigned copy was not held")
	}
}

func TestTheSummaryCountsWhatUsersCorrected(t *testing.T) {
	t.Parallel()
	s, campaign := startHostingSite(t, ""), h.Campaign(1)
	s.trap(campaign)
	for n := range 3 {
		s.send(campaign.Message(n), user(n))
	}
	s.send("X-Spam: Yes\n"+h.Campaign(2).Message(0), user(3))
	s.send(h.Campaign(3).Message(0), customer)
	first, carol := s.dovecot.Login(user(0)), s.dovecot.Login(customer)
	for _, c := range []*h.IMAP{first, carol} {
		c.Command("CREATE Junk")
		c.Move("INBOX", "Junk")
	}
	s.follow()
	first.Move("Junk", "INBOX")
	s.follow()

	got := jsonLines[service.Summary](t, s.Run("summary", "--json", "--domain", h.Domain))[0]
	if got.Spam != 3 || got.Clean != 1 || got.WronglyTagged != 1 || got.Missed != 0 || *got.OtherFilter != (service.OtherFilter{OnlyOurs: 2, OnlyTheirs: 1}) {
		t.Errorf("got %+v beside %+v", got, got.OtherFilter)
	}
	s.Stop()
	s.says(words("summary --since 30d"), "1 wrongly tagged", "1 missed", "customer.example 0 0 1", "LARGEST CAMPAIGNS")
	wantFailure(t, h.Try(t, s.Command("summary", "--since", "200d")), "90 days")
}

func TestEraseLeavesNothingOfAPersonInTheFile(t *testing.T) {
	t.Parallel()
	s, campaign := startHostingSite(t, ""), h.Campaign(1)
	const private = "my solicitor in Quedlinburg"
	s.trap(campaign)
	s.send(campaign.Message(0), customer)
	s.send(campaign.Message(1), user(0))
	c := s.dovecot.Login(customer)
	c.Command("CREATE Junk")
	c.Append("Junk", h.Campaign(2).Message(0)+private+"\n")
	s.follow()
	h.Must(t, os.RemoveAll(s.dovecot.Homes+"/"+customer))

	holds := func(text string) bool { return strings.Contains(h.ReadFile(t, s.State+"/sought.db"), text) }
	s.says([]string{"erase", customer}, "1 spam sample", "1 vote", "1 verdict", "backups", "Nothing was changed")
	if !holds(private) || !holds(customer) {
		t.Fatal("the file had nothing to erase")
	}
	s.says([]string{"erase", "--yes", customer}, "Erased")
	if holds(private) || holds(customer) || !holds(user(0)) {
		t.Error("the file still has their data, or has lost another's")
	}
	s.judges(campaign.Message(2), "spam")
	wantFailure(t, h.Try(t, s.Command("erase", "--yes", "@customer.example")), "not one person's address")
}
