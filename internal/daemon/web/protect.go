package web

import (
	"errors"
	"fmt"
	"net/http"
	"net/netip"
	"net/url"
	"slices"
	"strings"
)

const contentSecurityPolicy = "default-src 'none'; style-src 'self'; img-src 'self'; " +
	"form-action 'self'; base-uri 'none'; frame-ancestors 'none'"

// maxForm bounds a request's body, not counting an uploaded message.
const maxForm = 16 << 10

// protect adds what every response needs, and turns away requests that another
// site has made a browser send.
func (s *server) protect(next http.Handler) http.Handler {
	next = http.NewCrossOriginProtection().Handler(next)
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		h := w.Header()
		h.Set("Content-Security-Policy", contentSecurityPolicy)
		h.Set("X-Content-Type-Options", "nosniff")
		h.Set("Referrer-Policy", "same-origin")
		h.Set("Cross-Origin-Opener-Policy", "same-origin")
		h.Set("Cross-Origin-Resource-Policy", "same-origin")
		h.Set("Cache-Control", "no-store")
		host := hostName(r.Host)
		if !s.answersTo(host) {
			const problem = "This page does not answer to the name %+q. " +
				"Use its IP address, or add the name to web.hosts in the settings."
			http.Error(w, fmt.Sprintf(problem, host), http.StatusMisdirectedRequest)
			return
		}
		next.ServeHTTP(w, r)
	})
}

// answersTo reports whether host is ours. Any other name may be a stranger's,
// pointed at this address (DNS rebinding), which an IP address cannot be.
func (s *server) answersTo(host string) bool {
	if _, err := netip.ParseAddr(host); err == nil || host == "localhost" {
		return true
	}
	settings := s.service.Settings().Config.Web
	is := func(name string) bool { return hostName(name) == host }
	return host != "" && (is(settings.Listen) || slices.ContainsFunc(settings.Hosts, is))
}

func hostName(hostPort string) string {
	return strings.ToLower(strings.TrimSuffix((&url.URL{Host: hostPort}).Hostname(), "."))
}

// public serves a page to anyone.
func (s *server) public(page handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		v := &visit{Request: r, w: w, server: s}
		v.fail(page(v))
	})
}

// private serves a page to those who are logged in, and takes a form only with
// their session's CSRF token.
func (s *server) private(page handler) http.Handler {
	return s.public(func(v *visit) error {
		v.session = s.findSession(v.Request)
		if v.session == nil {
			return v.redirect(loginURL(v))
		}
		if v.Method != http.MethodPost {
			return page(v)
		}
		if err := s.readForm(v); err != nil {
			return err
		}
		if !sameSecret(v.PostForm.Get("csrf"), v.session.csrf) {
			return refuse(http.StatusForbidden,
				"That form is from an earlier login or another site, so nothing was changed. Reload the page and try again.")
		}
		return v.press(page)
	})
}

// readForm parses a bounded body, all in memory: mail is never left in a temporary file.
func (s *server) readForm(v *visit) error {
	var err error
	tooLarge := refuse(http.StatusRequestEntityTooLarge, "The form is too large.")
	if v.Pattern == "POST /check" {
		limit := int64(s.service.Settings().Limits.Bytes) + maxForm
		v.Body, tooLarge = http.MaxBytesReader(v.w, v.Body, limit), s.messageTooLarge()
		err = v.ParseMultipartForm(limit)
	} else {
		v.Body = http.MaxBytesReader(v.w, v.Body, maxForm)
		err = v.ParseForm()
	}
	switch {
	case errors.As(err, new(*http.MaxBytesError)):
		return tooLarge
	case err != nil:
		return refuse(http.StatusBadRequest, "The form could not be read. Reload the page and try again.")
	}
	return nil
}

// localPath returns target if it is a path on this site, or else the overview.
// Browsers take a backslash for a slash and drop control characters.
func localPath(target string) string {
	_, err := url.Parse(target)
	if err != nil || !strings.HasPrefix(target, "/") || strings.HasPrefix(target, "//") || strings.Contains(target, `\`) {
		return "/"
	}
	return target
}
