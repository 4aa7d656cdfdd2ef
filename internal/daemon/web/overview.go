package web

import (
	"cmp"
	"net/http"
	"slices"
	"strings"

	"github.com/sought-milter/sought-milter/internal/daemon/history"
	"github.com/sought-milter/sought-milter/internal/daemon/service"
	"github.com/sought-milter/sought-milter/internal/evidence/verdict"
)

type overviewPage struct {
	service.Status
	Advice          []advice
	Spans           []timeSpan
	Span            timeSpan
	Judged, Trapped chart
	Latest          []history.Entry
	Refusals        []refusal
}

// A timeSpan is what the charts can cover.
type timeSpan struct {
	Key, Name string
	step      history.Step
	periods   int
}

// advice is a warning, with its cure as a command or as a page to go to.
type advice struct{ Text, Command, Link string }

type refusal struct {
	Reason, Meaning string
	Count           int
}

func (s *server) overview(v *visit) error {
	const latest = 5
	status, err := s.service.Monitor.Status()
	if err != nil {
		return err
	}
	p := overviewPage{Status: status, Refusals: refusals(status.NotLearned), Spans: []timeSpan{
		{"48h", "48 hours", history.Hour, 48}, {"30d", "30 days", history.Day, 30}, {"90d", "90 days", history.Day, 90},
	}}
	p.Span = p.Spans[max(slices.IndexFunc(p.Spans, func(t timeSpan) bool { return t.Key == v.query("span") }), 0)]
	for _, w := range status.Warnings {
		p.Advice = append(p.Advice, advise(w))
	}

	now := s.now()
	points := func(event history.Event, name string) []history.Point {
		return s.service.Monitor.Series(now, p.Span.step, p.Span.periods, event, name)
	}
	var labels []series
	for _, label := range []verdict.Label{verdict.Spam, verdict.Suspect, verdict.Skipped, verdict.Clean} {
		labels = append(labels, series{Name: string(label), Points: points(history.Verdict, string(label))})
	}
	p.Judged = newChart(p.Span.step, 160, labels...)
	p.Trapped = newChart(p.Span.step, 64, series{Name: "hits", Points: points(history.Trap, "hit")})

	if len(p.Advice) == 0 && p.Judged.Total == 0 {
		p.Advice = []advice{{
			Text:    "No mail has been judged in the last " + p.Span.Name + ". Check that the MTA passes it on:",
			Command: "sought-milter doctor",
		}}
	}

	if p.Latest, err = s.service.Explainer.Search(history.Query{Limit: latest}); err != nil {
		return err
	}
	return show(v, http.StatusOK, "overview", "Overview", p)
}

func advise(w service.Warning) advice {
	const program = "sought-milter "
	text, command, found := strings.Cut(w.Text, ": "+program)
	switch text = capital(text); {
	case w.Code == "held-samples":
		return advice{Text: text + ".", Link: "/samples"}
	case found:
		return advice{Text: text + ":", Command: program + command}
	default:
		return advice{Text: text + "."}
	}
}

// refusals lists the reasons for not learning, commonest first.
func refusals(counts map[string]int) []refusal {
	var list []refusal
	for reason, n := range counts {
		list = append(list, refusal{reason, meaning(reason), n})
	}
	slices.SortFunc(list, func(a, b refusal) int { return cmp.Or(b.Count-a.Count, cmp.Compare(a.Reason, b.Reason)) })
	return list
}

// meaning puts a reason for not learning, as the log gives it, in plain words.
func meaning(reason string) string {
	return map[string]string{
		"auto-reply":          "an automatic reply",
		"both-labels":         "reported as both spam and ham",
		"bounce":              "a bounce",
		"clean-ref":           "a report by the ref of clean mail, of which nothing is kept",
		"duplicate":           "already a sample",
		"enough-copies":       "enough samples have the same words",
		"exempt":              "from an exempt sender or network",
		"feedback-report":     "an abuse report",
		"foreign-ref":         "a report by a ref, from someone who did not get that message",
		"ham-forgotten":       "a spam report by a ref, which took back a ham sample",
		"held":                "held for review",
		"inline-forward":      "a report with no message attached and no ref",
		"logged-in":           "sent to a trap by a logged-in user",
		"looks-like-spam":     "outbound mail that matches spam",
		"not-kept":            "a report by a ref whose hashes are not kept",
		"null-sender":         "no envelope sender, like a bounce",
		"queue-full":          "the learning queue was full",
		"report":              "a report that also went to a trap",
		"source-quota":        "its source has sent its share",
		"spam-by-ref":         "a spam report by a ref; spam must be attached",
		"store-error":         "the store could not be written",
		"too-large":           "a report over the size limit",
		"unauthorised-report": "a report from someone who may not report",
		"unknown-ref":         "a report by a ref that this host does not know",
		"verified-ham":        "already verified as ham",
	}[reason]
}
