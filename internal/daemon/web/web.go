// Package web serves the review page: verdicts, rules and samples, and the
// buttons that correct them.
//
// Pages are drawn on the server and carry no script, so the Content Security
// Policy can forbid script outright. Mail text reaches a page only through
// html/template, and every finished page then passes through package safetext.
//
// A person logs in with the token in the state folder. Sessions live in memory
// and end when that token is replaced.
package web

import (
	"embed"
	"html/template"
	"log/slog"
	"net/http"
	"time"

	"github.com/sought-milter/sought-milter/internal/daemon/service"
)

//go:embed templates static
var files embed.FS

type server struct {
	service *service.Service
	state   string
	log     *slog.Logger
	now     func() time.Time

	pages    map[string]*template.Template
	sessions sessions
	attempts attempts
	uploads  uploads
}

// Handler returns the page of a service. state is the folder that holds the token.
func Handler(svc *service.Service, state string, log *slog.Logger, now func() time.Time) (http.Handler, error) {
	s := &server{service: svc, state: state, log: log, now: now}
	var err error
	if s.pages, err = parsePages(now); err != nil {
		return nil, err
	}

	mux := http.NewServeMux()
	mux.HandleFunc("GET /static/{file}", serveStatic)
	mux.Handle("GET /login", s.public(s.loginForm))
	mux.Handle("POST /login", s.public(s.login))
	for pattern, page := range map[string]handler{
		"GET /{$}":                             s.overview,
		"GET /verdicts":                        s.verdicts,
		"GET /verdicts/{ref}":                  s.verdict,
		"POST /verdicts/{ref}/ham":             s.learnRef,
		"POST /verdicts/{ref}/forget":          s.forgetRef,
		"GET /summary":                         s.summary,
		"GET /senders":                         s.senders,
		"POST /senders/{list}":                 s.listSender,
		"POST /samples/{id}/forget-cancelling": s.forgetCancelling,
		"GET /rules":                           s.rules,
		"GET /rules/{id}":                      s.rule,
		"POST /rules/{id}/ban":                 s.ban,
		"POST /rules/{id}/unban":               s.unban,
		"POST /rules/{id}/approve":             s.approveRule,
		"POST /mine":                           s.mine,
		"GET /samples":                         s.samples,
		"GET /samples/{id}":                    s.sample,
		"POST /samples/{id}/approve":           s.approveSample,
		"POST /samples/{id}/forget":            s.forgetSample,
		"GET /traps":                           s.traps,
		"GET /check":                           s.checkForm,
		"POST /check":                          s.upload,
		"GET /check/{id}":                      s.checked,
		"POST /check/{id}/{label}":             s.learn,
		"POST /logout":                         s.logout,
		"GET /":                                noPage,
	} {
		mux.Handle(pattern, s.private(page))
	}
	return s.protect(mux), nil
}

func noPage(*visit) error { return refuse(http.StatusNotFound, "There is no page at this address.") }

func serveStatic(w http.ResponseWriter, r *http.Request) {
	w.Header().Set("Cache-Control", "max-age=31536000, immutable") // pages name a file by its digest
	http.ServeFileFS(w, r, files, "static/"+r.PathValue("file"))
}
