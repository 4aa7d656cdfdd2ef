package service_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/sought-milter/sought-milter/internal/daemon/admin"
	"github.com/sought-milter/sought-milter/internal/daemon/service"
	"github.com/sought-milter/sought-milter/internal/mail/demo"
)

func TestAGatewaysBannerDisarmsItselfAndTheAdminIsTold(t *testing.T) {
	const banner = "CAUTION: this mail came from outside the college. Take care with links and attachments from people whom you do not know.\n\n"
	s := newSite(t, `traps.trusted_auth_hosts = ["mx.example.com"]`)
	colleague := func(n int, body string) (demo.Mail, change) {
		return s.letter(fmt.Sprintf("ann@partner%d.example", n), "Lunch", body),
			header("Authentication-Results: mx.example.com; dkim=pass header.d=partner%d.example", n)
	}
	for n := range 3 {
		m, _ := colleague(n, "Good to meet you.")
		s.learn(service.Ham, m)
		s.send(s.letter(fmt.Sprintf("x@bulk%d.example", n), "Offer", banner+"Cheap watches, lot "+strings.Repeat("x", n+1)), to(trap))
	}
	s.mine()
	stranger := s.letter("bo@far.example", "Hello", banner+"Is the room still free?")
	s.send(stranger).is("spam")

	s.send(colleague(0, banner+"Monday?")).is("suspect").logs("sender=known")
	s.send(colleague(1, banner+"Tuesday?")).is("suspect")
	s.send(colleague(2, banner+"Friday?")).is("clean")
	s.restart()
	s.send(stranger).is("clean")

	own := s.status().SiteWording
	if len(own) != 1 || !strings.Contains(own[0].Text, "outside the college") || len(s.log.with("disarmed wording")) != 1 {
		t.Fatalf("status lists %+v", own)
	}
	call(s, admin.Unban, own[0].ID)
	for n := range 3 {
		s.send(colleague(n, banner+"Next week?")).is("suspect")
	}
	s.send(stranger).is("spam")
}

func TestAMarkIsNamedCountedAndBanned(t *testing.T) {
	s := newSite(t)
	picture := func(n int) (demo.Mail, change) {
		return s.letter(fmt.Sprintf("x@bulk%d.example", n), "Hi", `<a href="https://hamper.example/c/81"><img src="https://hamper.example/offer.png"></a>`),
			header("Content-Type: text/html")
	}
	for n := range 4 {
		m, html := picture(n)
		s.send(m, html, to(trap))
	}
	d := s.send(picture(9)).is("spam")
	id, _, _ := strings.Cut(d.Header("X-Sought-Match"), " ")
	if !strings.Contains(d.Header("X-Sought-Match"), "hamper.example/c/81") || !strings.Contains(d.Header("X-Sought-Reason"), "unproven sender; it has little text") {
		t.Errorf("the headers are %q", d.Added)
	}
	if g := call(s, admin.RuleDetail, id); g.State != service.Live || g.Sources != 4 || g.Hits == 0 || !strings.Contains(g.Text, "/c/81") {
		t.Errorf("got %+v", g)
	}
	call(s, admin.Ban, id)
	if e := call(s, admin.ExplainRef, d.ref()); e.Details[0].State != service.Banned {
		t.Errorf("got %+v", e.Details)
	}
	s.send(picture(10)).is("clean")
}

func TestHitsOnAnEchoAreCounted(t *testing.T) {
	s := newSite(t)
	s.send(s.Spam(0), to(trap))
	echo := s.send(s.Spam(0)).is("spam").match()
	if g := call(s, admin.RuleDetail, echo); !strings.HasPrefix(echo, "ECHO_") || g.Hits != 1 {
		t.Errorf("%s has %d hits", echo, g.Hits)
	}
}
