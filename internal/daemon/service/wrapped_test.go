package service_test

import (
	"errors"
	"fmt"
	"testing"
	"time"

	"github.com/sought-milter/sought-milter/internal/daemon/admin"
	"github.com/sought-milter/sought-milter/internal/daemon/service"
	"github.com/sought-milter/sought-milter/internal/mail/demo"
	"github.com/sought-milter/sought-milter/internal/store"
	"github.com/sought-milter/sought-milter/learner"
	"github.com/sought-milter/sought-milter/render"
)

// wrapped puts a letter inside another filter's report.
func wrapped(m *demo.Mail) {
	m.Raw = fmt.Appendf(nil, "From: %s\nSubject: [SPAM] %s\nContent-Type: multipart/mixed; boundary=w\n\n"+
		"--w\n\nOur spam filter has stopped this.\n--w\nContent-Type: message/rfc822\n\n%s\n--w--\n", m.Sender, m.Subject, m.Raw)
}

func TestMailThatAnotherFilterMarkedIsLearnedAsTheOriginal(t *testing.T) {
	s := newEmptySite(t)
	for name, mark := range map[string]change{"wrapped": wrapped, "tagged": reworded("Subject: ", "Subject: ***SPAM*** ")} {
		for way, learn := range map[string]func(demo.Mail){
			"import": func(m demo.Mail) { s.learn(service.Spam, m) },
			"trap":   func(m demo.Mail) { s.send(m, to(trap)) },
			"report": func(m demo.Mail) { s.send(s.report(spamReports, m), loggedIn) },
		} {
			m := s.letter("x@bulk.example", "Lanterns", "Claim your lantern today.")
			learn(with(m, mark))
			if got := call(s, admin.Sample, s.samples(store.Spam)[0].ID); got.Subject != "Lanterns" || got.Text != "Claim your lantern today." {
				t.Errorf("%s, by %s: stored %+v", name, way, got)
			}
			if !s.learn(service.Ham, with(m, mark))[0].Replaced || !s.learn(service.Forget, m)[0].Replaced {
				t.Errorf("%s, by %s: it is not the same sample as the original", name, way)
			}
		}
	}
}

func TestASampleThatWasLearnedWithItsWrapperCanBeForgotten(t *testing.T) {
	s := newEmptySite(t)
	m := s.letter("x@bulk.example", "Lanterns", "Claim your lantern today.")
	wrapped(&m)
	s.stop()
	st, err := service.OpenStore(s.path("state"))
	s.must(err)
	l, err := learner.Open(st, s.daemon().Config, time.Now)
	s.must(err)
	_, err = l.Learn([]*learner.Sample{new(learner.Sampler).Ham(render.Render(m.Raw, render.Limits{}), "import")}, false)
	s.must(errors.Join(err, st.Close()))

	s.start()
	if s.learn(service.Forget, m); s.status().Ham != 0 {
		t.Error("it is still a sample")
	}
}
