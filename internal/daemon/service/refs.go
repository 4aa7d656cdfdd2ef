package service

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/sought-milter/sought-milter/internal/daemon/history"
	"github.com/sought-milter/sought-milter/internal/evidence/verdict"
	"github.com/sought-milter/sought-milter/internal/mail/auth"
	"github.com/sought-milter/sought-milter/internal/mail/original"
	"github.com/sought-milter/sought-milter/internal/store"
	"github.com/sought-milter/sought-milter/learner"
)

// This file learns a message from its verdict's ref alone. Only the hashes of
// tagged mail are kept, so it can be learned as ham but never as spam.

// keep saves what a ham sample of a tagged message would hold. Mail that went
// only to traps has no reader to ask for that, and would crowd out the rest.
func (s *Service) keep(ctx context.Context, d *delivery, ref string) {
	if d.settings.Config.Verdict.History > 0 && len(d.traps) < len(d.Recipients) {
		m := original.Of(d.rendered, d.Raw, d.settings.Limits)
		ham := d.settings.Sampler.Ham(m, "")
		if ham.Authenticate(auth.None); m.From == d.rendered.From {
			ham.Authenticate(d.verify(ctx))
		}
		s.history.Keep(ref, s.learner.Pack(ham))
	}
}

// A tagged message is what is left of one: its verdict, and its sample as ham.
type tagged struct {
	history.Entry
	sample   *learner.Sample
	trigrams []uint32
}

// findTagged returns the message with that ref or queue id, or a word for why not.
func (s *Service) findTagged(id, origin string) (t tagged, refused string, err error) {
	entries, err := s.history.Search(history.Query{ID: id, Clean: true, Limit: 1})
	if err != nil || id == "" || len(entries) == 0 {
		return t, "unknown-ref", err
	}
	if t.Entry = entries[0]; t.Detail == nil {
		return t, "clean-ref", nil
	}
	packed, err := s.history.Kept(t.Ref)
	if err != nil || packed == nil {
		return t, "not-kept", err
	}
	t.sample, t.trigrams, err = s.learner.Unpack(packed, origin)
	return t, "", err
}

// learnTagged learns t as ham, and names the matches of its verdict that this ends.
func (s *Service) learnTagged(t tagged) ([]learner.Outcome, error) {
	vetoed := s.isDisarmed
	var armed []verdict.Match
	if t.Detail.Verdict != nil {
		armed = slices.DeleteFunc(slices.Clone(t.Detail.Verdict.Matches), vetoed)
	}
	outcomes, err := s.learner.Learn([]*learner.Sample{t.sample}, false)
	if err == nil {
		outcomes[0].Disarmed = slices.DeleteFunc(armed, func(m verdict.Match) bool { return !vetoed(m) })
	}
	return outcomes, err
}

// forgetTagged forgets t if it is a sample of one of the kinds.
func (s *Service) forgetTagged(t tagged, kinds ...store.Kind) (bool, error) {
	r, err := s.store.Get(t.sample.ID())
	if err != nil || r == nil || !slices.Contains(kinds, r.Kind) {
		return false, err
	}
	return true, s.decided("forgotten", r.ID.String(), s.learner.Forget(r.ID))
}

// A RefLesson names a tagged message to be learned as ham, or forgotten again.
type RefLesson struct {
	Ref    string // or a queue id
	Label  Label
	Origin string // "import" or "web"
}

// LearnRef is Learn for a message that this host has tagged, and needs no copy of it.
func (s *Service) LearnRef(l RefLesson) (learner.Outcome, error) {
	if l.Label != Ham && l.Label != Forget {
		return learner.Outcome{}, errors.New("a ref cannot be learned as spam, since no text is kept with a verdict; give the message itself")
	}
	t, refused, err := s.findTagged(l.Ref, l.Origin)
	if err != nil || refused != "" {
		return learner.Outcome{}, cmp.Or(err, fmt.Errorf("%s; give the message itself", map[string]string{
			"unknown-ref": "no recent verdict of this host has that ref or queue id",
			"clean-ref":   "the message was judged clean, and nothing is kept of clean mail",
			"not-kept":    "the message's hashes are not kept, since it is old, huge, or went only to traps",
		}[refused]))
	}
	if l.Label == Forget {
		forgot, err := s.forgetTagged(t, store.Ham, store.Spam, store.Held)
		if !forgot {
			return learner.Outcome{Refused: learner.Unknown}, err
		}
		return learner.Outcome{Replaced: true}, err
	}
	outcomes, err := s.learnTagged(t)
	if s.stored(outcomes, err) != nil {
		return learner.Outcome{}, err
	}
	s.log.Info("sample", "id", t.sample.ID(), "label", Ham, "ref", t.Ref, l.Origin, s.tally(l.Origin, outcomes))
	return outcomes[0], nil
}
