package web

import (
	"net/url"
	"sync"
	"sync/atomic"
)

// Every button forgives a slip. One whose effect can be taken back exactly acts at
// once, and its notice offers Undo. Any other asks a question first.
//
// A double click has two ways to do harm. Its second half may send the same form
// again, which [feedback] answers without acting. Or it may land on whatever button
// the next page has in that place, so base.css makes those ignore the pointer for a moment.

// A notice tells the next page what a button did, or what it has to ask first.
type notice struct {
	Text    string
	Failed  bool
	Command string // what is left for the admin to run
	Undo    string // a path to post to, if the action can be taken back

	Question *question
}

// A question is shown over the page. Nothing is changed until it is confirmed.
type question struct {
	Title  string
	Quote  string // the mail text or the address that it is about
	Text   string // what will happen
	Button string
	Action string // a path to post to
}

// feedback is what a session remembers of its latest button.
type feedback struct {
	unseen atomic.Pointer[notice]

	mu     sync.Mutex // held while a button acts
	click  string
	target string
	notice notice
}

// press runs the handler of a button, unless that very button has just been pressed.
func (v *visit) press(button handler) error {
	last := &v.session.feedback
	last.mu.Lock()
	defer last.mu.Unlock()
	if v.fromPage() && v.click() == last.click {
		return v.report(last.target, nil, last.notice)
	}
	return button(v)
}

// fromPage tells a browser's form from a script's request, which is not asked questions.
func (v *visit) fromPage() bool { return v.PostForm.Has("page") }

// click names one button on one drawing of a page.
func (v *visit) click() string { return v.URL.RequestURI() + " " + v.PostForm.Encode() }

// back is the page that a pressed button was on.
func (v *visit) back() string { return localPath(v.PostForm.Get("back")) }

// report goes to target, which will show done or, if the action failed, err.
func (v *visit) report(target string, err error, done notice) error {
	if err != nil {
		done = notice{Text: sentence(describe(err)), Failed: true}
	}
	last := &v.session.feedback
	last.click, last.target, last.notice = v.click(), target, done
	last.unseen.Store(&done)
	return v.redirect(target)
}

// unconfirmed reports whether a button that cannot be undone has yet to ask its question.
func (v *visit) unconfirmed() bool { return v.fromPage() && !v.URL.Query().Has("confirmed") }

// ask goes back to the page with a question whose answer presses this button again.
// If what it is about could not be looked up, it reports err instead.
func (v *visit) ask(err error, q question) error {
	q.Action = confirmed(v.URL.Path, v.URL.Query())
	return v.report(v.back(), err, notice{Question: &q})
}

// confirmed returns the address of a button that asks no question, as an Undo must not.
func confirmed(path string, query url.Values) string {
	if query == nil {
		query = url.Values{}
	}
	query.Set("confirmed", "yes")
	return (&url.URL{Path: path, RawQuery: query.Encode()}).String()
}
