package service

import (
	"cmp"
	"errors"
	"fmt"
	"regexp"
	"slices"

	"github.com/sought-milter/sought-milter/internal/daemon/history"
	"github.com/sought-milter/sought-milter/internal/evidence/verdict"
	"github.com/sought-milter/sought-milter/internal/store"
	"github.com/sought-milter/sought-milter/learner"
	"github.com/sought-milter/sought-milter/render"
)

// This file learns a message from its verdict's ref alone. Only the hashes of
// tagged mail are kept, so it can be learned as ham but never as spam.

// A tagged message is what is left of one: its verdict, and its sample as ham.
type tagged struct {
	history.Entry
	sample   *learner.Sample
	trigrams []uint32
}

// findTagged returns the message with that ref or queue id, or a word for why not.
func (c *Corrections) findTagged(id, origin string) (t tagged, refused string, err error) {
	entries, err := c.history.Search(history.Query{ID: id, Clean: true, Limit: 1})
	if err != nil || id == "" || len(entries) == 0 {
		return t, "unknown-ref", err
	}
	t.Entry = entries[0]
	if t.Detail == nil {
		return t, "clean-ref", nil
	}
	packed, err := c.history.Kept(t.Ref)
	if err != nil || packed == nil {
		return t, "not-kept", err
	}
	t.sample, t.trigrams, err = c.learner.Unpack(packed, origin)
	return t, "", err
}

// learnTagged learns t as ham, and names the matches of its verdict that this ends.
func (c *Corrections) learnTagged(t tagged) ([]learner.Outcome, error) {
	vetoed := c.isDisarmed
	var armed []verdict.Match
	if t.Detail.Verdict != nil {
		armed = slices.DeleteFunc(slices.Clone(t.Detail.Verdict.Matches), vetoed)
	}
	outcomes, err := c.learner.Learn([]*learner.Sample{t.sample}, false)
	if err == nil {
		outcomes[0].Disarmed = slices.DeleteFunc(armed, func(m verdict.Match) bool { return !vetoed(m) })
	}
	return outcomes, err
}

// forgetTagged forgets t if it is a sample of one of the kinds.
func (c *Corrections) forgetTagged(t tagged, kinds ...store.Kind) (bool, error) {
	r, err := c.store.Get(t.sample.ID())
	if err != nil || r == nil || !slices.Contains(kinds, r.Kind) {
		return false, err
	}
	return true, c.decided("forgotten", r.ID.String(), c.learner.Forget(r.ID))
}

// A RefLesson names a tagged message to be learned as ham, or forgotten again.
type RefLesson struct {
	Ref    string // or a queue id
	Label  Label
	Origin string // "import" or "web"

	MineLater bool // as in a Lesson
}

// LearnRef is Learn for a message that this host has tagged, and needs no copy of it.
func (c *Corrections) LearnRef(l RefLesson) (learner.Outcome, error) {
	if l.Label != Ham && l.Label != Forget {
		return learner.Outcome{}, errors.New("a ref cannot be learned as spam, " +
			"since no text is kept with a verdict; give the message itself")
	}
	t, refused, err := c.findTagged(l.Ref, l.Origin)
	if err != nil || refused != "" {
		return learner.Outcome{}, cmp.Or(err, fmt.Errorf("%s; give the message itself", map[string]string{
			"unknown-ref": "no recent verdict of this host has that ref or queue id",
			"clean-ref":   "the message was not tagged, and nothing is kept of such mail",
			"not-kept":    "the message's hashes are not kept, since it is old, huge, or went only to traps",
		}[refused]))
	}
	if l.Label == Forget {
		forgot, err := c.forgetTagged(t, store.Ham, store.Spam, store.Held)
		if !forgot {
			return learner.Outcome{Refused: learner.Unknown}, err
		}
		if err != nil {
			return learner.Outcome{}, err
		}
		outcome := learner.Outcome{Replaced: true}
		return outcome, c.mineIfReplaced(l.MineLater, outcome)
	}
	outcomes, err := c.learnTagged(t)
	if c.stored(outcomes, err) != nil {
		return learner.Outcome{}, err
	}
	c.log.Info("sample", "id", t.sample.ID(), "label", Ham, "ref", t.Ref, l.Origin, c.tally(l.Origin, outcomes))
	return outcomes[0], c.mineIfReplaced(l.MineLater, outcomes...)
}

// retract does all that a spam report can without the text: it takes back a
// mistaken report as ham.
func (c *Corrections) retract(t tagged) ([]learner.Outcome, error) {
	forgot, err := c.forgetTagged(t, store.Ham)
	if forgot {
		return []learner.Outcome{{Refused: "ham-forgotten"}}, err
	}
	return []learner.Outcome{{Refused: "spam-by-ref"}}, err
}

// ReleaseHint says how to release a message, given by its ref or in full, if this host has quarantined it.
func (c *Corrections) ReleaseHint(of Quarantined) (string, error) {
	settings := c.Settings()
	if of.Raw != nil {
		status := render.Render(of.Raw, settings.Limits).Header.Get(statusHeader)
		of.Ref = Pasted(status).Ref
	}
	if of.Ref == "" {
		return "", nil
	}
	entries, err := c.history.Search(history.Query{ID: of.Ref, Limit: 1})
	if len(entries) == 0 || entries[0].Detail.Action != "quarantine" {
		return "", err
	}
	id := entries[0].QueueID
	if !queueIDShape.MatchString(id) {
		id = "QUEUE_ID"
	}
	return fmt.Sprintf("It was quarantined. If it is still held, release it with: "+
		"postsuper -H %s && postqueue -i %[1]s (Sendmail: sendmail -qQ -Q -qI%[1]s)", id), nil
}

var queueIDShape = regexp.MustCompile(`^[0-9A-Za-z]+$`)

// Quarantined names a message for ReleaseHint.
type Quarantined struct {
	Ref string
	Raw []byte
}

// LabelOfRef returns the kind of sample that a tagged message is, or 0 if it is none or that cannot be told.
func (c *Corrections) LabelOfRef(ref string) store.Kind {
	t, refused, err := c.findTagged(ref, "")
	if err != nil || refused != "" {
		return 0
	}
	if r, _ := c.store.Get(t.sample.ID()); r != nil && r.Kind != store.Forgotten {
		return r.Kind
	}
	return 0
}
