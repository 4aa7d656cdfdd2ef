package web

import (
	"crypto/subtle"
	"errors"
	"io/fs"
	"net/http"
	"net/netip"
	"net/url"
	"strconv"
	"strings"
)

type loginPage struct {
	Next    string
	Dropped bool // a button was pressed after the login had ended
	Problem string
}

// loginURL returns the address of a login that leads back to where the visitor was.
func loginURL(v *visit) string {
	query := url.Values{"next": {v.URL.RequestURI()}}
	switch {
	case v.URL.Path == "/", v.URL.Path == "/logout":
		return "/login"
	case v.Pattern == "POST /check":
		query.Set("dropped", "yes")
	case v.Method == http.MethodPost:
		_ = v.server.readForm(v) // without the form, the login leads to the overview
		query = url.Values{"next": {v.back()}, "dropped": {"yes"}}
	}
	return "/login?" + query.Encode()
}

func (s *server) loginForm(v *visit) error {
	next := localPath(v.query("next"))
	if s.findSession(v.Request) != nil {
		return v.redirect(next)
	}
	return show(v, http.StatusOK, "login", "Log in", loginPage{Next: next, Dropped: v.query("dropped") != ""})
}

func (s *server) login(v *visit) error {
	if err := s.readForm(v); err != nil {
		return err
	}
	next, dropped := localPath(v.PostForm.Get("next")), v.PostForm.Has("dropped")
	again := func(status int, problem string) error {
		return show(v, status, "login", "Log in", loginPage{next, dropped, problem})
	}
	peer, _ := netip.ParseAddrPort(v.RemoteAddr)
	if !s.attempts.allow(peer.Addr(), s.now()) {
		v.w.Header().Set("Retry-After", strconv.Itoa(int(attemptWindow.Seconds())))
		return again(http.StatusTooManyRequests, "Too many attempts. Wait a minute and try again.")
	}
	token, err := readToken(s.state)
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		s.log.Error("cannot check a login", "error", err)
		return again(http.StatusInternalServerError, "The daemon cannot read its token. Its log says why.")
	}
	if err != nil || !sameSecret(strings.TrimSpace(v.PostForm.Get("token")), token) {
		s.log.Warn("web login refused", "client", peer.Addr())
		return again(http.StatusForbidden,
			"That is not the token. Run the command with the same --config and --state as the daemon.")
	}
	s.attempts.succeeded(peer.Addr())
	s.log.Info("web login", "client", peer.Addr())
	started := s.sessions.start(token, s.now())
	if dropped {
		const text = "Your last action was not carried out, because the login had ended. Do it again now."
		started.feedback.unseen.Store(&notice{Text: text, Failed: true})
	}
	setCookie(v, started.id, int(sessionLife.Seconds()))
	return v.redirect(next)
}

func (s *server) logout(v *visit) error {
	s.sessions.end(v.session)
	setCookie(v, "", -1)
	return v.redirect("/login")
}

// findSession returns r's session, or nil. It reads the token every time, so that
// replacing it takes effect at once.
func (s *server) findSession(r *http.Request) *session {
	cookie, err := r.Cookie(cookieName(r))
	if err != nil {
		return nil
	}
	found := s.sessions.find(cookie.Value, s.now())
	if found == nil {
		return nil
	}
	if token, err := readToken(s.state); err != nil || token != found.token {
		return nil
	}
	return found
}

// cookieName differs by port, because cookies do not (RFC 6265 section 8.5) and
// an admin may have tunnels to several hosts open on localhost.
func cookieName(r *http.Request) string { return "sought" + (&url.URL{Host: r.Host}).Port() }

func setCookie(v *visit, value string, maxAge int) {
	http.SetCookie(v.w, &http.Cookie{
		Name: cookieName(v.Request), Value: value, Path: "/", MaxAge: maxAge, HttpOnly: true,
		SameSite: http.SameSiteLaxMode, // Strict would ask for the token again on a link from a ticket
		Secure:   v.Header.Get("X-Forwarded-Proto") == "https" || strings.HasPrefix(v.Header.Get("Origin"), "https:"),
	})
}

func sameSecret(a, b string) bool { return subtle.ConstantTimeCompare([]byte(a), []byte(b)) == 1 }
