package web

import (
	"bytes"
	"compress/gzip"
	"net/http"
	"slices"
	"strings"
	"testing"

	"github.com/sought-milter/sought-milter/config"
	"github.com/sought-milter/sought-milter/internal/daemon/history"
	"github.com/sought-milter/sought-milter/internal/evidence/verdict"
)

func TestACheckedMessageShowsItsPassagesAndHiddenText(t *testing.T) {
	s := trainedSite(t)
	s.learnCampaign("Watches", pitch)
	raw := []byte("Subject: Hello\nContent-Type: text/html\n\n<p>Good morning.<p>" + pitch + `<p style="display:none">invisible filler`)
	for _, field := range []string{"message", "file"} {
		page := s.check(field, raw).follow().says("spam Hello", "What the reader sees Good morning.", "taken from it. invisible filler")
		marked := strings.Join(page.find(`<mark title="\w+">([^<]*)`), " ")
		if !strings.Contains(marked, "replica watches at unbeatable prices") || strings.Contains(marked, "morning") {
			t.Errorf("the marked text is %q", marked)
		}
	}
}

func TestTheLearnButtonsChangeTheVerdict(t *testing.T) {
	s := trainedSite(t)
	before := s.service.Monitor.Stats()
	page := s.check("file", compose(1, "Watches", pitch).Raw).follow().says("clean Watches")
	page.press("/forget").says("nothing to forget")
	page.press("/spam").says("Learned as spam.", "spam Watches")
	s.get(s.post(page.target + "/spam").follow().says("already learned").find(`href="(/rules/ECHO\w+)"`)[0]).says("An echo is", "replica watches")
	page.press("/ham").says("Replace the spam sample?").confirm().says("Learned as ham. That disarmed ECHO_", "clean Watches")
	page.press("/forget").says("Forget this ham sample?").confirm().says("Forgot this message")
	if after := s.service.Monitor.Stats(); after.Spam != before.Spam || after.Ham != before.Ham {
		t.Errorf("the samples went from %+v to %+v", before, after)
	}
	s.post(page.target + "/eggs").follow().says("want spam, ham or forget")

	bounce := "From: MAILER-DAEMON@example.net\nX-Failed-Recipients: a@example.net\nSubject: Mail delivery failed\n\nNo such user."
	s.check("message", []byte(bounce)).follow().press("/spam").says("Not learned: this looks like a bounce")
}

func TestUploadsAreBounded(t *testing.T) {
	const limit = 64 << 10
	s := newSite(t, func(c *config.Config) { c.Limits.MessageSize = limit }).login()
	message := func(size int) []byte { return []byte("Subject: x\n\n" + strings.Repeat("y", size-12)) }
	var packed bytes.Buffer
	packer := gzip.NewWriter(&packed)
	must(packer.Write(message(10 * limit)))
	must(0, packer.Close())

	s.check("file", packed.Bytes()).wantStatus(http.StatusRequestEntityTooLarge)
	for _, field := range []string{"message", "file"} {
		s.check(field, message(limit)).follow().wantStatus(http.StatusOK)
		s.check(field, message(limit+1)).wantStatus(http.StatusRequestEntityTooLarge)
		s.check(field, message(10*limit)).wantStatus(http.StatusRequestEntityTooLarge).says("limits.message_size")
	}
	s.check("message", []byte(" \n")).follow().says("Paste a message or choose a file")
	mbox := strings.Repeat("From a@example.net Thu Jan  1 00:00:00 2026\nSubject: x\n\ny\n\n", 2)
	s.check("file", []byte(mbox)).wantStatus(http.StatusBadRequest).says("several messages")
	s.post("/login", "token", strings.Repeat("x", maxForm)).wantStatus(http.StatusRequestEntityTooLarge)

	first := s.check("message", message(20)).follow()
	for range maxUploads {
		s.check("message", message(20))
	}
	first.press("/spam").says("no longer kept")
}

func TestOverlappingPassagesAreMarkedOnce(t *testing.T) {
	got := markPassages("0123456789", 1, 9, []verdict.Match{
		{ID: "A", Spans: []verdict.Span{{Start: 0, End: 3}, {Start: 7, End: 12}}},
		{ID: "B", Spans: []verdict.Span{{Start: 2, End: 5}, {Start: 3, End: 4}}},
	})
	if want := []piece{{"12", "A"}, {"34", "B"}, {"56", ""}, {"78", "A"}}; !slices.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}

func TestGapsInARuleAreSetApart(t *testing.T) {
	got := markGaps("win .{0,20} now .{0,5} (a|b)")
	if want := []piece{{"win ", ""}, {".{0,20}", "20"}, {" now ", ""}, {".{0,5}", "5"}, {" (a|b)", ""}}; !slices.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}

func TestBarsAreStackedToScale(t *testing.T) {
	c := newChart(history.Day, 100,
		series{Name: "spam", Points: []history.Point{{Count: 1000}, {Count: 1}}},
		series{Name: "clean", Points: []history.Point{{Count: 2100}, {Count: 0}}})
	got := slices.Concat(c.Columns[0].Bars, c.Columns[1].Bars)
	want := []bar{{"spam", 1000, "75.0", "25.0"}, {"clean", 2100, "22.5", "52.5"}, {"spam", 1, "99.0", "1.0"}, {"clean", 0, "99.0", "0.0"}}
	if !slices.Equal(got, want) || c.Grid[0].Value != 4000 || !strings.Contains(c.Summary, "3,101 in all") {
		t.Errorf("got %+v", c)
	}
}
