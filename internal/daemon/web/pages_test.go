package web

import (
	"net/http"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/sought-milter/sought-milter/config"
	"github.com/sought-milter/sought-milter/internal/daemon/service"
)

func TestAnEmptyStoreSaysWhatToDo(t *testing.T) {
	s := newSite(t).login()
	for path, phrase := range map[string]string{
		"/":                  "sought-milter learn --ham PATH",
		"/?span=90d":         "None in this period",
		"/verdicts":          "No tagged mail yet",
		"/verdicts?q=ABC":    "No verdict found",
		"/rules?page=-3":     "No rules yet",
		"/rules?show=banned": "Nothing is banned",
		"/samples":           "Nothing is held",
		"/samples?show=spam": "No spam has been learned",
		"/check":             "Paste its source",
	} {
		s.get(path).wantStatus(http.StatusOK).says(phrase).omits("Cluster")
	}
	for path, phrase := range map[string]string{
		"/verdicts/ABC": "No recent verdict", "/rules/SEEK_ABC": "Not in force", "/samples/abcdef": "No sample", "/nothing": "no page",
	} {
		s.get(path).wantStatus(http.StatusNotFound).says(phrase)
	}
}

func TestTheOverviewChartsVerdictsAndShowsTheCluster(t *testing.T) {
	s := trainedSite(t)
	s.now = s.now.Add(3 * time.Hour)
	s.deliver(s.mail.Ham())
	s.deliver(s.mail.Spam(0))
	s.deliver(s.mail.Spam(0))
	s.service.Replica.Watch(func() *service.ClusterStatus {
		return &service.ClusterStatus{Name: "mx1", Error: "no route", Outbox: 7, Lag: 2.5, Peers: []service.Peer{{Name: "mx2", Spam: 1234}}}
	})
	s.get("/").says("spam 2, suspect 0, skipped 0, clean 1", "18 hits", "Show as a table",
		"not being shared: no route", "mx1, is 2.5 s behind and has 7 changes", "mx2not in sync 1,234")
	s.get("/?span=30d").says("Wed 4 Mar: hits 18")
}

func TestAnythingThatNamesAVerdictLeadsToIt(t *testing.T) {
	s := trainedSite(t)
	spam, ham := s.mail.Spam(0), s.mail.Ham()
	status, clean := s.deliver(spam), refOf(s.deliver(ham))
	ref := refOf(status)
	for query, want := range map[string]string{
		strings.ToLower(ref):         "/verdicts/" + ref,
		"X-Sought-Status: " + status: "/verdicts/" + ref,
		spam.QueueID + ":":           "/verdicts/" + ref,
		ham.QueueID:                  "/verdicts/" + clean,

		"550 5.7.1 Message matches known spam (ref " + ref + ")": "/verdicts/" + ref,
		`X-Sought-Match: SEEK_ABCD2345 samples=4 "words"`:        "/rules/SEEK_ABCD2345",
		`SEEK_ABCD2345 samples=4 "http://shop.example/?ref=7"`:   "/rules/SEEK_ABCD2345",
		"__SEEK_ABCD2345_2": "/rules/SEEK_ABCD2345",
	} {
		s.get("/verdicts?q=" + url.QueryEscape(query)).wantRedirect(want)
	}
	s.get("/verdicts?q=" + url.QueryEscape(spam.Sender)).says(ref)
	s.get("/verdicts/"+ref).says(spam.Subject, spam.Sender, spam.QueueID, "chosen to receive", "sources", "Strongest tokens", "unproven", "Learn as ham")
	s.get("/verdicts/"+clean).says(ham.QueueID, "learn --spam").omits(ham.Subject)
	s.get("/verdicts").says(ref).omits(clean)
	s.get("/verdicts?show=all").says(ref, clean)
	s.get("/verdicts?show=suspect").omits(ref)
	s.get("/verdicts?match=" + s.get("/verdicts/" + ref).find(`href="/rules/(\w+)"`)[0]).says(ref)
	s.get("/verdicts?match=SEEK_OTHER").omits(ref)
}

func TestPagesOfAListHoldEachItemOnce(t *testing.T) {
	s := newSite(t).login()
	var want, got []string
	for range 2*perPage + 1 {
		want = append(want, refOf(s.deliver(s.mail.Ham())))
	}
	slices.Reverse(want)
	for next := []string{"/verdicts?show=all"}; len(next) > 0; {
		page := s.get(next[0])
		got, next = append(got, page.find(`href="/verdicts/(\w+)"`)...), page.find(`rel="next" href="([^"]+)"`)
	}
	if !slices.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
	s.get("/verdicts?show=all&page=99999999999999999").says("Page 3")
}

func TestRulesAreSearchedAndSorted(t *testing.T) {
	s := trainedSite(t)
	s.deliver(s.mail.Spam(2))
	s.get("/rules?q=MAILBOX+exceeded").says("storage quota").omits("voucher")
	s.get("/rules?q=zebra").says("No rule has those words")
	for sort, column := range map[string]string{"": "Samples", "-samples": "Samples", "sources": "Sources", "hits": "Hits"} {
		var values []int
		for _, cell := range s.get("/rules?sort=" + sort).find(`data-label="` + column + `">(\d+)`) {
			values = append(values, must(strconv.Atoi(cell)))
		}
		if !strings.HasPrefix(sort, "-") {
			slices.Reverse(values)
		}
		if len(values) < 3 || !slices.IsSorted(values) || values[0] == values[len(values)-1] {
			t.Errorf("sort=%s: the %s are out of order: %v", sort, column, values)
		}
	}
}

const pitch = "Genuine replica watches at unbeatable prices, shipped overnight in plain packaging to any country you care to name."

func (s *site) wantVerdict(i int, verdict string) string {
	s.Helper()
	status := s.deliver(compose(i, "Watches", pitch))
	if !strings.HasPrefix(status, verdict+",") {
		s.Fatalf("the status is %q, want %s", status, verdict)
	}
	return refOf(status)
}

func TestABanTakesEffectAndCanBeUndone(t *testing.T) {
	s := trainedSite(t)
	s.learnCampaign("Watches", pitch)
	verdict := s.get("/verdicts/" + s.wantVerdict(10, "spam"))
	id := verdict.find(`href="/rules/(SEEK\w+)"`)[0]
	s.get("/rules/"+id).says("replica watches", "3, from 3 sources", "seller@shop1.example", "Wed 4 Mar: hits 1")

	banned := verdict.press(id + "/ban").says("Banned " + id)
	s.wantVerdict(11, "clean")
	s.get("/rules?show=banned").says(id, "replica watches").omits("Banned " + id)
	s.get("/rules/"+id).says("counts for nothing", "Unban")

	banned.press("/unban").says("Lifted the ban")
	s.wantVerdict(12, "spam")
	s.post("/rules/SEEK_NONE/ban", "back", "//other.example").follow().says("No live rule, echo or mark is named", "Overview")
	s.get("/rules").press("/mine").says("Mined the samples")
}

func TestVettingWaitsForTheApproveButton(t *testing.T) {
	s := trainedSite(t, func(c *config.Config) { c.Verdict.Vetting = true })
	s.learnCampaign("Watches", pitch)
	s.wantVerdict(10, "suspect")
	s.get("/rules?show=unvetted&q=replica").says("Vetting is on").
		press("/approve").says("Only a ban ends an approval").confirm().says("Approved SEEK_").omits("unbeatable")
	s.wantVerdict(11, "spam")
}

func TestAHeldSampleIsApprovedOrForgotten(t *testing.T) {
	for action, learned := range map[string]int{"/approve": 1, "/forget": 0} {
		t.Run(action[1:], func(t *testing.T) {
			s := trainedSite(t)
			before := s.service.Monitor.Stats().Spam
			s.deliver(s.mail.Stray())
			s.get("/").says("1 held for review")
			list := s.get("/samples").says("Statement for last month", "Held because verified ham has come from")
			s.get(list.find(`href="(/samples/\w+)"`)[0]).says("two payments are still open").
				press(action).confirm().wantStatus(http.StatusOK)
			if stats := s.service.Monitor.Stats(); stats.Held != 0 || stats.Spam != before+learned {
				t.Errorf("%d held and %d more spam, want 0 and %d", stats.Held, stats.Spam-before, learned)
			}
		})
	}
}

func BenchmarkPages(b *testing.B) {
	s := trainedSite(b)
	ref := ""
	for range 1000 {
		ref = refOf(s.deliver(s.mail.Spam(0)))
	}
	must(0, s.service.Save())
	for name, path := range map[string]string{"overview": "/", "verdicts": "/verdicts", "verdict": "/verdicts/" + ref, "rules": "/rules"} {
		b.Run(name, func(b *testing.B) {
			for b.Loop() {
				s.get(path).wantStatus(http.StatusOK)
			}
		})
	}
}
