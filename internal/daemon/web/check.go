package web

import (
	"cmp"
	"errors"
	"io"
	"net/http"
	"strings"

	"github.com/sought-milter/sought-milter/internal/daemon/service"
	"github.com/sought-milter/sought-milter/internal/evidence/gram"
	"github.com/sought-milter/sought-milter/internal/mail/mailbox"
	"github.com/sought-milter/sought-milter/learner"
)

type checkPage struct{ CSRF, Problem string }

func (s *server) checkForm(v *visit) error {
	return show(v, http.StatusOK, "check", "Check a message", checkPage{CSRF: v.session.csrf})
}

// upload takes a file or pasted text, and sends the browser to its verdict.
func (s *server) upload(v *visit) error {
	raw, headless, err := s.uploaded(v)
	if problem, ok := errors.AsType[requestError](err); ok {
		return show(v, problem.status, "check", "Check a message", checkPage{v.session.csrf, problem.text})
	}
	if len(raw) == 0 {
		return v.report("/check", nil, notice{Text: "Paste a message or choose a file first.", Failed: true})
	}
	target := "/check/" + s.uploads.add(raw)
	if headless {
		const text = "That has no mail header, so all of it was read as the text of a message. " +
			"The whole source would also show its sender, its links and how it was built."
		return v.report(target, nil, notice{Text: text})
	}
	return v.redirect(target)
}

// uploaded returns the message in the form. Pasted text that has no header is given
// one, or a first line such as "URGENT: ..." would be taken for a header field.
func (s *server) uploaded(v *visit) (raw []byte, headless bool, err error) {
	if file, _, err := v.FormFile("file"); err == nil {
		defer file.Close()
		raw, err = s.oneMessage(file)
		return raw, false, err
	}
	pasted := strings.TrimLeft(v.PostForm.Get("message"), " \t\r\n")
	switch {
	case pasted == "":
		return nil, false, nil
	case len(pasted) > s.service.Settings().Limits.Bytes:
		return nil, false, s.messageTooLarge()
	case mailbox.StartsLikeMail([]byte(pasted)):
		raw, err = s.oneMessage(strings.NewReader(pasted))
		return raw, false, err
	default:
		return []byte("Content-Type: text/plain; charset=utf-8\n\n" + pasted), true, nil
	}
}

// oneMessage reads a file as the commands do, so it may be gzipped or saved as an mbox.
func (s *server) oneMessage(file io.Reader) (raw []byte, _ error) {
	for m, err := range mailbox.Read([]string{"-"}, file, s.service.Settings().Limits.Bytes) {
		switch {
		case err != nil:
			return nil, refuse(http.StatusBadRequest, unreadable(err))
		case m.Cut:
			return nil, s.messageTooLarge()
		case raw != nil:
			return nil, refuse(http.StatusBadRequest,
				"That holds several messages. Check one at a time, or give the file to sought-milter explain or learn.")
		}
		raw = m.Raw
	}
	return raw, nil
}

// unreadable says why a file is not mail, leaving out what only a decompressor's author would follow.
func unreadable(err error) string {
	_, what, found := strings.Cut(err.Error(), "not mail: ")
	if !found {
		return "That file is damaged or cut short. Save the message again as .eml, and upload that."
	}
	return "That file is not a mail message: " + what + "."
}

func (s *server) messageTooLarge() error {
	return refuse(http.StatusRequestEntityTooLarge,
		"The message is larger than limits.message_size, which is "+size(int64(s.service.Settings().Limits.Bytes))+".")
}

func uploadGone(v *visit) error {
	return v.report("/check", nil, notice{Text: "That message is no longer kept. Paste or upload it again.", Failed: true})
}

type checkedPage struct {
	ID            string
	Scale         scale
	Evidence      *evidence
	Subject, Body []piece
	Attached      []piece
	Hidden        string
	Remarks       remarks
}

// checked judges an upload afresh each time, so it shows the effect of a correction.
func (s *server) checked(v *visit) error {
	id := v.PathValue("id")
	raw := s.uploads.get(id)
	if raw == nil {
		return uploadGone(v)
	}
	e, err := s.service.Explainer.Message(raw)
	if err != nil {
		return err
	}
	subject, body, attached := gram.Parts(e.Text)
	start := min(len(subject)+1, len(e.Text))
	return show(v, http.StatusOK, "checked", "Checked message", checkedPage{
		ID: id, Scale: s.newScale(e.Verdict.Label, e.Verdict.Score), Evidence: newEvidence(e),
		Subject:  markPassages(e.Text, 0, len(subject), e.Verdict.Matches),
		Body:     markPassages(e.Text, start, start+len(body), e.Verdict.Matches),
		Attached: markPassages(e.Text, len(e.Text)-len(attached), len(e.Text), e.Verdict.Matches),
		Hidden:   gram.Cut(e.Hidden, gram.MaxText), Remarks: remarksOn(e),
	})
}

func (s *server) learn(v *visit) error {
	id, label := v.PathValue("id"), service.Label(v.PathValue("label"))
	raw := s.uploads.get(id)
	if raw == nil {
		return uploadGone(v)
	}
	e, err := s.service.Explainer.Message(raw)
	if err != nil {
		return v.report("/check/"+id, err, notice{})
	}
	if e.Own != nil && e.Own.Label != string(label) && v.unconfirmed() {
		if label == service.Forget {
			return v.ask(nil, forgetQuestion(e.Own))
		}
		return v.ask(nil, relabelQuestion(e.Own.Label, label))
	}
	lesson := service.Lesson{Label: label, Messages: []mailbox.Message{{Raw: raw}}, Origin: "web"}
	outcomes, err := s.service.Corrections.Learn(lesson)
	if err != nil {
		return v.report("/check/"+id, err, notice{})
	}
	done := describeOutcome(label, outcomes[0])
	if e.Own == nil && outcomes[0].Refused == "" {
		done.Undo = confirmed("/check/"+id+"/forget", nil)
	}
	return v.report("/check/"+id, nil, done)
}

func describeOutcome(label service.Label, o learner.Outcome) notice {
	switch {
	case o.Refused == learner.Unknown:
		return notice{Text: "This message is not a sample, so there is nothing to forget."}
	case o.Refused != "":
		return notice{Failed: true, Text: "Not learned: this looks like " + cmp.Or(meaning(o.Refused), o.Refused) +
			", whose wording real mail shares. To learn it all the same, use sought-milter learn --spam --force."}
	case o.Duplicate:
		return notice{Text: "This message was already learned as " + string(label) + "."}
	case label == service.Forget:
		return notice{Text: "Forgot this message and all that it taught."}
	}
	text := "Learned as " + string(label) + "."
	if len(o.Disarmed) > 0 {
		var ids []string
		for _, m := range o.Disarmed {
			ids = append(ids, m.ID)
		}
		text += " That disarmed " + strings.Join(ids, ", ") + "."
	}
	return notice{Text: text}
}
