package web

import (
	"crypto/rand"
	"errors"
	"fmt"
	"html/template"
	"io"
	"io/fs"
	"net/http"
	"path"
	"strings"
	"time"

	"github.com/sought-milter/sought-milter/internal/daemon/service"
	"github.com/sought-milter/sought-milter/internal/mail/safetext"
)

// A handler answers a visit, or returns the error to show instead.
type handler func(*visit) error

// A visit is one request and its response.
type visit struct {
	*http.Request
	w       http.ResponseWriter
	server  *server
	session *session // nil on public pages
}

func (v *visit) query(name string) string { return strings.TrimSpace(v.URL.Query().Get(name)) }

func (v *visit) redirect(target string) error {
	v.w.Header().Set("Location", target)
	v.w.WriteHeader(http.StatusSeeOther)
	return nil
}

// describe words an error for the page.
func describe(err error) string {
	if missing, ok := errors.AsType[service.NotFoundError](err); ok {
		return missing.What
	}
	return err.Error()
}

// A requestError is the request's fault, not ours.
type requestError struct {
	status int
	text   string
}

func (e requestError) Error() string { return e.text }

func refuse(status int, text string) error { return requestError{status, text} }

// fail shows err, unless it is nil.
func (v *visit) fail(err error) {
	if err == nil {
		return
	}
	problem := requestError{http.StatusInternalServerError, err.Error()}
	if !errors.As(err, &problem) {
		v.server.log.Error("cannot serve a page", "route", v.Pattern, "error", err)
	}
	if show(v, problem.status, "error", http.StatusText(problem.status), sentence(problem.text)) != nil {
		http.Error(v.w, safetext.Line(problem.text), problem.status)
	}
}

// A frame is what layout.html puts around a page.
type frame[T any] struct {
	Title   string
	Section string // the first part of the path
	Here    string
	CSRF    string // empty when nobody is logged in
	Drawing string // differs each time a page is drawn
	Held    int
	Notice  *notice
	Page    T
}

// Question returns what is being asked over the page, or nil.
func (f frame[T]) Question() *question {
	if f.Notice == nil {
		return nil
	}
	return f.Notice.Question
}

// show draws a page in full before it sends any, so an error can still take its place.
func show[T any](v *visit, status int, name, title string, page T) error {
	f := frame[T]{Title: title, Here: v.URL.RequestURI(), Page: page}
	f.Section, _, _ = strings.Cut(strings.TrimPrefix(v.URL.Path, "/"), "/")
	if v.session != nil {
		f.CSRF, f.Drawing = v.session.csrf, rand.Text()
		f.Notice = v.session.feedback.unseen.Swap(nil)
		f.Held = v.server.service.Monitor.Stats().Held
	}
	var html strings.Builder
	if err := v.server.pages[name].Execute(&html, f); err != nil {
		return fmt.Errorf("draw the page: %w", err)
	}
	v.w.Header().Set("Content-Type", "text/html; charset=utf-8")
	v.w.WriteHeader(status)
	// Escaping the whole page leaves no field for a template to forget. It would
	// escape a tab too, so templates are indented with spaces.
	_, _ = io.WriteString(v.w, safetext.Lines(html.String())) // an error means that the browser has left
	return nil
}

// parsePages returns a template for each file in templates/pages.
func parsePages(now func() time.Time) (map[string]*template.Template, error) {
	names, err := fs.Glob(files, "templates/pages/*.html")
	if err != nil {
		return nil, err
	}
	pages := map[string]*template.Template{}
	for _, name := range names {
		page, err := template.New("layout.html").Funcs(functions(now)).ParseFS(files, "templates/*.html", name)
		if err != nil {
			return nil, err
		}
		pages[strings.TrimSuffix(path.Base(name), ".html")] = page
	}
	return pages, nil
}
