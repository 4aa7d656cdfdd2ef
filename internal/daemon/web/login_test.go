package web

import (
	"net/http"
	"net/netip"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"github.com/sought-milter/sought-milter/config"
)

func buttons() []string {
	return []string{
		"/rules/SEEK_A/ban", "/rules/SEEK_A/unban", "/rules/SEEK_A/approve", "/mine",
		"/samples/abcdef/approve", "/samples/abcdef/forget", "/check/A/spam", "/logout",
	}
}

func TestEveryPageNeedsALogin(t *testing.T) {
	s := newSite(t)
	s.cookie = &http.Cookie{Name: "sought8895", Value: "MADEUP"}
	for _, path := range []string{"/", "/verdicts", "/verdicts/A", "/rules", "/rules/A", "/samples", "/samples/A", "/check", "/check/A", "/nothing"} {
		s.get(path).follow().wantStatus(http.StatusOK).says("Login token")
	}
	for _, path := range append(buttons(), "/check") {
		s.post(path).follow().wantStatus(http.StatusOK).says("Login token")
	}
}

func TestLoginLeadsBackToThePageAskedFor(t *testing.T) {
	s := newSite(t)
	token := must(Token(s.state))
	next := s.get("/rules?q=a+b").follow().find(`name="next" value="([^"]*)"`)[0]
	s.post("/login", "token", " "+token+"\n", "next", next).wantRedirect("/rules?q=a+b")
	for _, elsewhere := range []string{"", "https://other.example/", "//other.example", `/\other.example`, "/\t/other.example"} {
		s.post("/login", "token", token, "next", elsewhere).wantRedirect("/")
	}
}

func TestOnlyTheTokenLogsIn(t *testing.T) {
	s := newSite(t)
	s.post("/login", "token", "").wantStatus(http.StatusForbidden) // while there is no token at all
	token := must(Token(s.state))
	for _, r := range []response{s.post("/login", "token", ""), s.post("/login", "token", token[1:]), s.post("/login?token=" + token)} {
		if r.wantStatus(http.StatusForbidden).Header().Get("Set-Cookie") != "" {
			t.Error("a refused login set a cookie")
		}
	}
	s.login().get("/").wantStatus(http.StatusOK)
	if c := s.cookie; !c.HttpOnly || c.SameSite != http.SameSiteLaxMode || c.Secure || strings.Contains(c.Value, token) {
		t.Errorf("the cookie is %v", c)
	}
	if log := s.log.String(); strings.Contains(log, token[1:]) || !strings.Contains(log, "web login refused") {
		t.Errorf("the log should have the refusals and no token:\n%s", log)
	}
}

func TestTheCookieIsSecureBehindTLS(t *testing.T) {
	s := newSite(t)
	r := s.form("/login", "token", must(Token(s.state)))
	r.Header.Set("X-Forwarded-Proto", "https")
	if cookie := must(http.ParseSetCookie(s.do(r).Header().Get("Set-Cookie"))); !cookie.Secure {
		t.Errorf("the cookie is %v", cookie)
	}
}

func TestLoginAttemptsAreBounded(t *testing.T) {
	s := newSite(t)
	token := must(Token(s.state))
	for range maxAttempts {
		s.post("/login", "token", "wrong").wantStatus(http.StatusForbidden)
	}
	s.post("/login", "token", token).wantStatus(http.StatusTooManyRequests)

	neighbour := s.form("/login", "token", token)
	neighbour.RemoteAddr = "192.0.2.77:4000"
	s.do(neighbour).wantRedirect("/")

	s.now = s.now.Add(attemptWindow)
	s.post("/login", "token", token).wantRedirect("/")
}

func TestManyClientsAndLoginsTakeBoundedMemory(t *testing.T) {
	var a attempts
	var ss sessions
	now := time.Now()
	for client, i := netip.MustParseAddr("2001:db8::"), 0; i < 1000; client, i = client.Next(), i+1 {
		a.allow(client, now)
		ss.start("", now)
	}
	if len(a.counts) > maxClients+1 || len(ss.list) > maxSessions {
		t.Errorf("%d clients and %d sessions are remembered", len(a.counts), len(ss.list))
	}
}

func TestASessionEnds(t *testing.T) {
	for name, end := range map[string]func(*site){
		"on logging out":   func(s *site) { s.get("/").press("/logout") },
		"with a new token": func(s *site) { must(NewToken(s.state)) },
		"with no token":    func(s *site) { must(0, os.Remove(filepath.Join(s.state, tokenFile))) },
		"with age":         func(s *site) { s.now = s.now.Add(sessionLife) },
	} {
		t.Run(name, func(t *testing.T) {
			s := newSite(t).login()
			end(s)
			s.get("/").wantRedirect("/login")
		})
	}
}

func TestAFormNeedsItsSessionsCSRFToken(t *testing.T) {
	s := newSite(t).login()
	earlier := s.csrf
	s.login()
	for _, s.csrf = range []string{"", earlier} {
		for _, path := range buttons() {
			s.post(path).wantStatus(http.StatusForbidden)
		}
		s.check("message", []byte("Subject: x\n\nx")).wantStatus(http.StatusForbidden)
	}
	for _, path := range buttons() {
		s.get(path).wantStatus(http.StatusNotFound) // a link cannot press a button
	}
}

func TestAFormFromAnotherOriginIsRefused(t *testing.T) {
	s := newSite(t).login()
	for header, value := range map[string]string{"Origin": "http://127.0.0.1:3000", "Sec-Fetch-Site": "same-site"} {
		for _, r := range []*http.Request{s.form("/mine"), s.form("/login", "token", must(Token(s.state)))} {
			r.Header.Set(header, value)
			s.do(r).wantStatus(http.StatusForbidden)
		}
	}
}

func TestOnlyOurOwnHostNamesAreAnswered(t *testing.T) {
	s := newSite(t, func(c *config.Config) {
		c.Web = config.Web{Listen: "mx.example.com:8895", Hosts: []string{"Review.example.com"}}
	})
	for host, ours := range map[string]bool{
		"127.0.0.1:8895": true, "[::1]:8895": true, "192.0.2.1": true, "localhost:9000": true,
		"mx.example.com:8895": true, "review.example.com": true, "REVIEW.example.com.:443": true,
		"": false, "other.example:8895": false, "127.0.0.1.other.example": false, "x.review.example.com": false,
	} {
		r := s.request(http.MethodGet, "/login", nil)
		r.Host = host
		if got := s.do(r); ours {
			got.wantStatus(http.StatusOK)
		} else {
			got.wantStatus(http.StatusMisdirectedRequest).says("web.hosts")
		}
	}
}

func TestFirstRunsAgreeOnOnePrivateToken(t *testing.T) {
	state := filepath.Join(t.TempDir(), "new")
	tokens := make([]string, 8)
	var runs sync.WaitGroup
	for i := range tokens {
		runs.Go(func() { tokens[i] = must(Token(state)) })
	}
	runs.Wait()
	for _, token := range tokens {
		if token != tokens[0] {
			t.Fatalf("the tokens differ: %q", tokens)
		}
	}
	if replaced := must(NewToken(state)); replaced == tokens[0] || replaced != must(Token(state)) {
		t.Error("the token was not replaced")
	}
	if left := must(os.ReadDir(state)); len(left) != 1 || must(left[0].Info()).Mode() != 0o600 {
		t.Errorf("want one file with mode 0600, got %v", left)
	}
}

func TestTheTokenBelongsToTheFoldersOwner(t *testing.T) {
	state, owner := t.TempDir(), os.Geteuid()
	if owner == 0 {
		owner = 1
		must(0, os.Chown(state, owner, owner))
	}
	must(Token(state))
	if got := must(os.Stat(filepath.Join(state, tokenFile))).Sys().(*syscall.Stat_t).Uid; int(got) != owner {
		t.Errorf("the token belongs to user %d, want %d", got, owner)
	}
}

func TestABadTokenFileIsRefusedAndCanBeReplaced(t *testing.T) {
	other := t.TempDir()
	must(Token(other))
	for name, spoil := range map[string]func(path string) error{
		"empty":  func(path string) error { return os.WriteFile(path, nil, 0o600) },
		"a link": func(path string) error { return os.Symlink(filepath.Join(other, tokenFile), path) },
	} {
		t.Run(name, func(t *testing.T) {
			s := newSite(t)
			must(0, spoil(filepath.Join(s.state, tokenFile)))
			if token, err := Token(s.state); err == nil {
				t.Errorf("got the token %q", token)
			}
			s.post("/login", "token", "").wantStatus(http.StatusInternalServerError)
			must(NewToken(s.state))
			s.login()
		})
	}
}
