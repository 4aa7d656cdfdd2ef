package web

import (
	"bytes"
	"compress/gzip"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/sought-milter/sought-milter/config"
	"github.com/sought-milter/sought-milter/internal/daemon/service"
	"github.com/sought-milter/sought-milter/internal/evidence/mark"
	"github.com/sought-milter/sought-milter/internal/evidence/verdict"
	"github.com/sought-milter/sought-milter/render"
)

func TestCountingTheSitesWordingAgainWarnsFirst(t *testing.T) {
	s := trainedSite(t)
	s.learnSiteWording()
	asked := s.get("/").press("/unban").says("all outside mail may be tagged", "CAUTION")
	s.get("/").says("The site's own wording").omits("all outside mail") // as after Cancel
	asked.confirm().says("Lifted the ban on SITE_").omits("The site's own wording")
}

func TestADoubleClickActsOnce(t *testing.T) {
	s := trainedSite(t)
	s.deliver(s.mail.Stray())
	s.deliver(s.mail.Stray())
	list := s.get("/samples")
	list.click("/forget")
	asked := list.press("/forget").says("Forget this held sample?", "Statement for last month")
	if held := s.service.Monitor.Stats().Held; held != 2 {
		t.Fatalf("%d are held before the question is answered, want 2", held)
	}

	var clicks sync.WaitGroup
	for range 2 {
		clicks.Go(func() { asked.click("/forget") })
	}
	clicks.Wait()
	s.get("/samples").says("Forgot sample", "Held 1").omits("No sample")
}

func TestUndoingABanRestoresAnApproval(t *testing.T) {
	s := trainedSite(t, func(c *config.Config) { c.Verdict.Vetting = true })
	s.learnCampaign("Watches", pitch)
	banned := s.get("/rules?q=replica").press("/approve").confirm().press("/ban")
	s.wantVerdict(10, "clean")
	banned.undo().says("approved")
	s.wantVerdict(11, "spam")
}

func TestAnActionAfterTheLoginHasEndedIsNotDroppedInSilence(t *testing.T) {
	s := trainedSite(t)
	page := s.get("/rules?sort=hits")
	s.now = s.now.Add(sessionLife)
	form := page.press("/ban").says("Your login had ended, so nothing was changed")
	s.check("message", []byte("Subject: x\n\nx")).follow().says("Your login had ended")
	page.press("/logout").omits("nothing was changed")

	next, dropped := form.find(`name="next" value="([^"]*)"`)[0], form.find(`name="dropped" value="([^"]*)"`)[0]
	login := s.post("/login", "token", must(Token(s.state)), "next", next, "dropped", dropped)
	login.wantRedirect("/rules?sort=hits")
	s.cookie = must(http.ParseSetCookie(login.Header().Get("Set-Cookie")))
	login.follow().says("was not carried out", "Banned 0")
}

func TestTheSearchTellsNamesApart(t *testing.T) {
	s := trainedSite(t)
	search := func(query string) response { return s.get("/verdicts?q=" + url.QueryEscape(query)) }
	for _, person := range []string{"mark_jones", "site_admin", "mark_johnson"} {
		spam := s.mail.Spam(0)
		spam.Recipients = []string{person + "@example.org"}
		ref := refOf(s.deliver(spam))
		search(person + "@example.org").says(ref)
		search(person).says(ref)
		search("Mar  4 12:30:01 mx postfix/lmtp[812]: " + spam.QueueID + ": to=<" + person + "@example.org>, status=sent").
			wantRedirect("/verdicts/" + ref)
	}
	id := s.get("/samples?show=spam").find(`href="/samples/(\w+)"`)[0]
	search(id).wantRedirect("/samples/" + id)
	search(strings.ToUpper(shortID(id))).wantRedirect("/samples/" + id)
	search("decade").says("No verdict found")
}

func TestASkippedMessageIsFoundByItsQueueID(t *testing.T) {
	s := trainedSite(t, func(c *config.Config) { c.Exempt.Recipients = []string{"abuse@example.org"} })
	exempt := s.mail.Spam(0)
	exempt.Recipients = []string{"abuse@example.org"}
	s.deliver(exempt)
	s.get("/verdicts?q="+exempt.QueueID).follow().says("skipped", "It was not judged", "[exempt]").omits("Tokens")

	s.service.Mail.Skipped("4XyZ12AbCd", "timeout")
	s.get("/verdicts?q=4XyZ12AbCd").follow().says("limits.message_timeout")
	s.get("/").says("skipped 2")
}

func TestAMarkThatWasOnlySeenOnTheCheckPageIsBannedWithItsText(t *testing.T) {
	s := trainedSite(t)
	const subject = "Customs fee"
	s.learnCampaign(subject, "Pay now")
	raw := compose(40, subject, "Pay now").Raw
	matches := must(s.service.Explainer.Message(raw)).Verdict.Matches
	i := slices.IndexFunc(matches, func(m verdict.Match) bool { return m.Kind == verdict.Kind(mark.Subject) })
	if i < 0 {
		t.Fatalf("the Subject is not among %+v", matches)
	}
	s.check("message", raw).follow().press(matches[i].ID + "/ban")
	s.get("/rules?show=banned").says(matches[i].ID, subject)

	must(0, s.service.Rules.Ban(mark.ID(12345)))
	s.get("/rules?show=banned").says("no recent verdict had quoted")
}

func TestADisguiseIsLiveThoughNoSpamHasHadIt(t *testing.T) {
	s := trainedSite(t)
	for _, m := range mark.Append(nil, &render.Message{Subject: "𝐅𝐫𝐞𝐞 money"}) {
		want := service.Gone
		if m.Kind == mark.StyledSubject {
			want = service.Live
		}
		if got := must(s.service.Rules.Detail(mark.ID(m.Hash))); got.State != want {
			t.Errorf("%s is %s, want %s", m.Kind, got.State, want)
		}
	}
}

func TestPastedTextNeedsNoHeader(t *testing.T) {
	s := trainedSite(t)
	s.learnCampaign("Watches", pitch)
	for _, opening := range []string{"URGENT: ", "From now on: ", ""} {
		s.check("message", []byte(opening+pitch)).follow().says("has no mail header", "spam no Subject", opening+pitch)
	}
	s.check("message", []byte("URGENT: yes\nSubject: Hello\n\n"+pitch)).follow().says("spam Hello").omits("no mail header")
}

func TestAFileThatIsNotMailIsNamedInPlainWords(t *testing.T) {
	s := newSite(t).login()
	var packed bytes.Buffer
	packer := gzip.NewWriter(&packed)
	must(packer.Write(compose(1, "Watches", pitch).Raw))
	must(0, packer.Close())
	for content, want := range map[string]string{
		"%PDF-1.7":                       "That file is not a mail message: a PDF.",
		"":                               "the file is empty",
		"Dear Sir":                       "does not start with a header",
		packed.String()[:packed.Len()/2]: "damaged or cut short",
	} {
		s.check("file", []byte(content)).wantStatus(http.StatusBadRequest).
			says(want, "Paste its source").omits(`"-"`).omits("EOF")
	}
}

func TestTheOverviewSaysWhenAllIsWell(t *testing.T) {
	newSite(t).login().get("/").omits("All is well")
	s := trainedSite(t)
	s.get("/").says("All is well")
	s.now = s.now.Add(50 * time.Hour)
	s.login().get("/").says("No mail has been judged in the last 48 hours").omits("All is well")
}

func TestAVerdictLeadsWithTheHeadersSentence(t *testing.T) {
	s := trainedSite(t)
	s.learnCampaign("Watches", pitch)
	s.get("/verdicts/" + s.wantVerdict(10, "spam")).says("Why Unproven sender; it repeats wording")
}
