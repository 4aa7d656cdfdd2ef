package web

import (
	"bytes"
	"fmt"
	"html"
	"io"
	"log/slog"
	"mime/multipart"
	"net/http"
	"net/http/httptest"
	"net/netip"
	"net/url"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/sought-milter/sought-milter/config"
	"github.com/sought-milter/sought-milter/internal/daemon/service"
	"github.com/sought-milter/sought-milter/internal/mail/demo"
	"github.com/sought-milter/sought-milter/internal/mail/mailbox"
	"github.com/sought-milter/sought-milter/milter"
)

// A site is the page over a real service, and one browser's visits to it.
type site struct {
	testing.TB
	handler http.Handler
	service *service.Service
	state   string
	log     bytes.Buffer
	now     time.Time
	mail    *demo.Maker

	cookie *http.Cookie
	csrf   string
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// newSite returns a site with an empty store, and nobody logged in.
func newSite(tb testing.TB, settings ...func(*config.Config)) *site {
	tb.Helper()
	s := &site{TB: tb, state: tb.TempDir(), now: time.Date(2026, 3, 4, 12, 30, 0, 0, time.UTC), mail: demo.New()}
	cfg := config.Default()
	cfg.Traps.Addresses, cfg.Traps.TrustedAuthHosts, cfg.Verdict.MinHam = []string{demo.Trap}, []string{demo.AuthHost}, 30
	for _, set := range settings {
		set(cfg)
	}
	log, now := slog.New(slog.NewTextHandler(&s.log, nil)), func() time.Time { return s.now }
	s.service = must(service.New(must(service.OpenStore(s.state)), cfg, log, now))
	tb.Cleanup(func() { _ = s.service.Close() })
	s.handler = must(Handler(s.service, s.state, log, now))
	return s
}

// trainedSite returns a logged-in site with enough ham and a rule for campaign 0.
func trainedSite(tb testing.TB, settings ...func(*config.Config)) *site {
	tb.Helper()
	s := newSite(tb, settings...).login()
	var ham []mailbox.Message
	for _, m := range s.mail.Outbound(40) {
		ham = append(ham, mailbox.Message{Raw: m.Raw})
	}
	must(s.service.Corrections.Learn(service.Lesson{Label: service.Ham, Messages: ham, Origin: "import"}))
	for _, m := range s.mail.Trapped(18) {
		s.deliver(m)
	}
	must(s.service.Rules.Mine())
	return s
}

// deliver passes a message through the filter and returns its X-Sought-Status.
func (s *site) deliver(m demo.Mail) string {
	s.now = s.now.Add(time.Second)
	result := must(s.service.Mail.Filter(s.Context(), &milter.Message{
		QueueID: m.QueueID, Client: netip.MustParseAddr(m.Client), Sender: m.Sender, Recipients: m.Recipients, Raw: m.Raw,
	}))
	for _, h := range result.Headers {
		if h.Name == "X-Sought-Status" {
			return h.Value
		}
	}
	return ""
}

func refOf(status string) string { return service.Pasted(status).Ref }

// learnCampaign imports spam with one Subject and body from three senders, and mines.
func (s *site) learnCampaign(subject, body string) {
	var spam []mailbox.Message
	for i := range 3 {
		spam = append(spam, mailbox.Message{Raw: compose(i, subject, body).Raw})
	}
	must(s.service.Corrections.Learn(service.Lesson{Label: service.Spam, Messages: spam, Origin: "import"}))
	must(s.service.Rules.Mine())
}

// learnSiteWording plays a gateway's new banner, which reaches the trap and then comes with wanted mail.
func (s *site) learnSiteWording() {
	must(s.service.Corrections.Learn(service.Lesson{Label: service.Ham, Messages: s.mail.Archive(30), Origin: "import"}))
	for _, m := range s.mail.Bannered() {
		s.deliver(m)
	}
}

func compose(i int, subject, body string) demo.Mail {
	m := demo.New().Spam(0)
	m.Raw = fmt.Appendf(nil, "From: seller@shop%d.example\nSubject: %s\nMessage-ID: <%d@shop.example>\nContent-Type: text/plain; charset=utf-8\n\n%s\n", i, subject, i, body)
	return m
}

func (s *site) login() *site {
	s.Helper()
	r := s.post("/login", "token", must(Token(s.state))).wantStatus(http.StatusSeeOther)
	s.cookie = must(http.ParseSetCookie(r.Header().Get("Set-Cookie")))
	s.csrf = s.get("/check").find(`name="csrf" value="(\w+)"`)[0]
	return s
}

func (s *site) request(method, target string, body io.Reader) *http.Request {
	r := httptest.NewRequestWithContext(s.Context(), method, target, body)
	r.Host = "127.0.0.1:8895"
	if s.cookie != nil {
		r.AddCookie(s.cookie)
	}
	return r
}

// form returns a post of the CSRF token and of pairs of names and values.
func (s *site) form(target string, pairs ...string) *http.Request {
	values := url.Values{"csrf": {s.csrf}}
	for i := 0; i < len(pairs); i += 2 {
		values.Set(pairs[i], pairs[i+1])
	}
	r := s.request(http.MethodPost, target, strings.NewReader(values.Encode()))
	r.Header.Set("Content-Type", "application/x-www-form-urlencoded")
	return r
}

func (s *site) do(r *http.Request) response {
	w := httptest.NewRecorder()
	s.handler.ServeHTTP(w, r)
	return response{w, s, r.URL.RequestURI()}
}

func (s *site) get(target string) response { return s.do(s.request(http.MethodGet, target, nil)) }

func (s *site) post(target string, pairs ...string) response { return s.do(s.form(target, pairs...)) }

// check submits a message as the field "message" or as the file "file".
func (s *site) check(field string, raw []byte) response {
	var body bytes.Buffer
	form := multipart.NewWriter(&body)
	must(io.WriteString(must(form.CreateFormField("csrf")), s.csrf))
	if field == "file" {
		must(must(form.CreateFormFile(field, "message.eml")).Write(raw))
	} else {
		must(must(form.CreateFormField(field)).Write(raw))
	}
	must(0, form.Close())
	r := s.request(http.MethodPost, "/check", &body)
	r.Header.Set("Content-Type", form.FormDataContentType())
	return s.do(r)
}

type response struct {
	*httptest.ResponseRecorder
	site   *site
	target string
}

func (r response) wantStatus(status int) response {
	r.site.Helper()
	if r.Code != status {
		r.site.Fatalf("%s: status %d, want %d\n%s", r.target, r.Code, status, r.text())
	}
	return r
}

func (r response) wantRedirect(target string) {
	r.site.Helper()
	if got := r.wantStatus(http.StatusSeeOther).Header().Get("Location"); got != target {
		r.site.Errorf("%s leads to %q, want %q", r.target, got, target)
	}
}

func (r response) follow() response {
	r.site.Helper()
	return r.site.get(r.wantStatus(http.StatusSeeOther).Header().Get("Location"))
}

// press presses the first button whose action ends so, and returns the next page.
func (r response) press(action string) response {
	r.site.Helper()
	return r.click(action).follow()
}

// click is press without loading the next page, as the first half of a double click is.
func (r response) click(action string) response {
	r.site.Helper()
	targets := r.find(`formaction="([^"?]*` + action + `(?:\?[^"]*)?)"`)
	if len(targets) == 0 {
		r.site.Fatalf("%s has no button for %s:\n%s", r.target, action, r.text())
	}
	return r.submit(targets[0])
}

func (r response) submit(target string) response {
	field := func(name string) string { return r.find(`name="` + name + `" value="([^"]*)"`)[0] }
	return r.site.post(target, "back", field("back"), "page", field("page"))
}

// confirm answers the question that the page asks.
func (r response) confirm() response { r.site.Helper(); return r.pressID("confirm") }

func (r response) undo() response { r.site.Helper(); return r.pressID("undo") }

func (r response) pressID(id string) response {
	r.site.Helper()
	targets := r.find(`id="` + id + `" form="act" formaction="([^"]*)"`)
	if len(targets) == 0 {
		r.site.Fatalf("%s has no %s button:\n%s", r.target, id, r.text())
	}
	return r.submit(targets[0]).follow()
}

// find returns the first group of each match in the page's source.
func (r response) find(pattern string) []string {
	var found []string
	for _, m := range regexp.MustCompile(pattern).FindAllStringSubmatch(r.Body.String(), -1) {
		found = append(found, html.UnescapeString(m[1]))
	}
	return found
}

var tag = regexp.MustCompile(`<[^>]*>`)

// text returns the page's words as a reader gets them.
func (r response) text() string {
	return strings.Join(strings.Fields(html.UnescapeString(tag.ReplaceAllString(r.Body.String(), ""))), " ")
}

func (r response) says(phrases ...string) response {
	r.site.Helper()
	for _, phrase := range phrases {
		if !strings.Contains(r.text(), phrase) {
			r.site.Errorf("%s (status %d) does not say %q:\n%s", r.target, r.Code, phrase, r.text())
		}
	}
	return r
}

func (r response) omits(phrase string) response {
	r.site.Helper()
	if strings.Contains(r.text(), phrase) {
		r.site.Errorf("%s says %q:\n%s", r.target, phrase, r.text())
	}
	return r
}
