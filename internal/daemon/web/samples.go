package web

import (
	"net/http"
	"strings"

	"github.com/sought-milter/sought-milter/internal/daemon/service"
	"github.com/sought-milter/sought-milter/internal/store"
	"github.com/sought-milter/sought-milter/learner"
)

type samplesPage struct {
	learner.Stats
	List      listing
	ShowsSpam bool
	Samples   []service.Sample
}

func (s *server) samples(v *visit) error {
	p, kind := samplesPage{Stats: s.service.Monitor.Stats(), List: newListing(v)}, store.Held
	if view := v.query("show"); view == "spam" || view == "" && p.Held == 0 && p.Spam > 0 {
		p.ShowsSpam, kind = true, store.Spam
	}
	samples, err := s.service.Samples.List(service.SampleQuery{Kinds: []store.Kind{kind}, Limit: p.List.needed()})
	if err != nil {
		return err
	}
	p.Samples = paginate(&p.List, samples)
	return show(v, http.StatusOK, "samples", "Samples", p)
}

func (s *server) sample(v *visit) error {
	sample, err := s.service.Samples.Get(v.PathValue("id"))
	if err != nil {
		return refuse(http.StatusNotFound, describe(err))
	}
	return show(v, http.StatusOK, "sample", "Sample "+shortID(sample.ID), sample)
}

func (s *server) approveSample(v *visit) error {
	id := v.PathValue("id")
	if v.unconfirmed() {
		sample, err := s.service.Samples.Get(id)
		return v.ask(err, question{
			Title: "Learn this message as spam?", Quote: sample.Subject, Button: "Learn as spam",
			Text: "Its sender has sent ham before. Mail with its wording will be tagged, until you forget the sample.",
		})
	}
	err := s.service.Samples.Approve(id)
	return v.report(v.back(), err, notice{Text: "Learned sample " + shortID(id) + " as spam."})
}

func (s *server) forgetSample(v *visit) error {
	id, target := v.PathValue("id"), v.back()
	if v.unconfirmed() {
		sample, err := s.service.Samples.Get(id)
		return v.ask(err, forgetQuestion(&sample))
	}
	if strings.HasPrefix(target, "/samples/") {
		target = "/samples" // its own page goes with it
	}
	err := s.service.Samples.Forget(id)
	return v.report(target, err, notice{Text: "Forgot sample " + shortID(id) + " and all that it taught."})
}

func (s *server) forgetCancelling(v *visit) error {
	if v.unconfirmed() {
		return v.ask(nil, question{
			Title: "Forget the ham that cancels this spam?", Button: "Forget it",
			Text: "Its wording will count against mail again. This cannot be undone.",
		})
	}
	n, err := s.service.Samples.ForgetCancelling(v.PathValue("id"))
	return v.report(v.back(), err, notice{Text: "Forgot " + count(n, "ham sample") + "."})
}

func forgetQuestion(sample *service.Sample) question {
	q := question{
		Title: "Forget this " + sample.Label + " sample?", Quote: sample.Subject, Button: "Forget it",
		Text: "It is deleted with all that it taught. This cannot be undone.",
	}
	if sample.Label == string(service.Ham) {
		q.Text = "Its wording will count against mail again wherever spam has it. This cannot be undone."
	}
	return q
}
