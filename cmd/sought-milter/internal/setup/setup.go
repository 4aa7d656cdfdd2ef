// Package setup connects the local Postfix to the daemon, and takes that back.
//
// Every change is first made in a draft and shown. Those that the admin agrees to
// are then written together, and if anything fails, every file is put back. A
// journal beside main.cf keeps what an undo needs.
package setup

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/sought-milter/sought-milter/cmd/sought-milter/internal/postfix"
	"github.com/sought-milter/sought-milter/config"
	"github.com/sought-milter/sought-milter/internal/mail/safetext"
)

// A Site is the installation to set up.
type Site struct {
	Config     *config.Config
	ConfigFile string // empty if there is none, and then only Postfix is changed
	PostfixDir string // empty for Postfix's own
	// Listen is the milter's address.
	Listen string
	// Follow names the mailboxes to learn from. With none, Maildirs are looked for.
	Follow []string
	// Packaged means that the package's units run on ConfigFile.
	Packaged bool
	DryRun   bool

	Out io.Writer
	// Agrees asks the admin about what was just shown. Where it takes care, no
	// answer given in advance will do.
	Agrees func(question string, care bool) (bool, error)
	// Reload makes a running daemon read its settings.
	Reload func(context.Context) error
}

// errDeclined means that the admin said no, and nothing was changed.
var errDeclined = errors.New("nothing was changed")

// A session is one run of setup.
type session struct {
	Site
	draft   *postfix.Draft
	earlier []run // from the journal
	run     run   // what was agreed to so far
	step    step  // what is being proposed
}

// A step is what one question covers.
type step struct {
	shown  strings.Builder
	edits  []postfix.Edit
	care   bool
	follow unitVerb
}

func (site Site) begin(ctx context.Context) (*session, error) {
	draft, err := postfix.NewDraft(ctx, site.PostfixDir)
	if err != nil {
		return nil, err
	}
	s := &session{Site: site, draft: draft}
	if s.earlier, err = s.readJournal(); err != nil {
		return nil, errors.Join(err, draft.Close())
	}
	return s, nil
}

// Run shows each change, asks, and makes those that are agreed to.
func (site Site) Run(ctx context.Context) error {
	s, err := site.begin(ctx)
	if err != nil {
		return err
	}
	defer s.draft.Close()

	if agreed, err := s.offer(ctx, "Connect Postfix to the milter", s.connect); err != nil {
		return err
	} else if !agreed {
		return errDeclined
	}
	type proposal struct {
		title   string
		propose func(context.Context) error
	}
	proposals := []proposal{
		{"Show the milter the site's own mail too, for reports and to learn whom users write to", s.connectOwn},
	}
	if s.ConfigFile == "" {
		s.say("There is no settings file, so traps, DKIM and follow are left out. Name one with --config.\n")
	} else {
		proposals = append(proposals,
			proposal{"Make Postfix accept mail for traps, and discard it once the milter has seen it", s.traps},
			proposal{"Authenticate senders by their DKIM signatures, which takes DNS lookups", s.authenticate},
			proposal{"Learn from what users keep, answer and move to Junk; mailboxes are only read", s.follow})
	}
	for _, p := range proposals {
		if _, err := s.offer(ctx, p.title, p.propose); err != nil {
			return err
		}
	}

	if s.run.Files, err = s.changes(s.run.Edits); err != nil {
		return err
	}
	switch {
	case len(s.run.Files) == 0:
		s.say("Nothing to change.")
	case s.DryRun:
		s.say("This was a dry run: nothing was changed.")
	default:
		if err := s.commit(ctx, s.run.Files, append(s.earlier, s.run), s.run.Follow); err != nil {
			return err
		}
		s.say("Done. To take it back: sought-milter setup --undo")
	}
	return nil
}

// offer makes a step in the draft, and takes it out again unless the admin agrees.
// A step with nothing to do counts as agreed.
func (s *session) offer(ctx context.Context, title string, propose func(context.Context) error) (agreed bool, err error) {
	before, err := s.contents()
	if err != nil {
		return false, err
	}
	s.step = step{}
	if err := propose(ctx); err != nil || s.step.shown.Len() == 0 {
		return true, err
	}
	s.say("%s:\n%s", title, s.step.shown.String())
	if agreed = s.DryRun; !agreed {
		if agreed, err = s.Agrees("Make this change?", s.step.care); err != nil {
			return false, err
		}
	}
	if agreed {
		s.run.Edits, s.run.Follow = append(s.run.Edits, s.step.edits...), cmp.Or(s.step.follow, s.run.Follow)
		return true, nil
	}
	for path, original := range s.draft.Originals() {
		content, opened := before[path]
		if !opened {
			content = string(original)
		}
		err = errors.Join(err, s.draft.Write(path, content))
	}
	return false, errors.Join(err, s.draft.Reread(ctx))
}

// contents returns each file of the draft.
func (s *session) contents() (contents map[string]string, err error) {
	contents = map[string]string{}
	for path := range s.draft.Originals() {
		if contents[path], err = s.draft.Content(path); err != nil {
			return nil, err
		}
	}
	return contents, nil
}

func (s *session) say(format string, args ...any) {
	fmt.Fprintln(s.Out, safetext.Lines(fmt.Sprintf(format, args...)))
}

// explain adds a line to what the step shows.
func (s *session) explain(format string, args ...any) {
	fmt.Fprintf(&s.step.shown, "  "+format+"\n", args...)
}

// record adds an edit that the draft has had to the step.
func (s *session) record(e postfix.Edit) {
	if n, file := len(s.step.edits), s.draft.FileOf(e); n == 0 || s.draft.FileOf(s.step.edits[n-1]) != file {
		s.explain("  in %s", file)
	}
	s.step.edits = append(s.step.edits, e)
	old, written := e.Old, e.New
	if e.Param != "" {
		old, written = e.Param+" = "+old, e.Param+" = "+written
	}
	if old != "" && !e.Added {
		s.explain("  - %s", strings.Join(strings.Fields(old), " "))
	}
	if written != "" && !e.Removed {
		s.explain("  + %s", strings.TrimSpace(written))
	}
}

func (s *session) apply(ctx context.Context, edits ...postfix.Edit) error {
	for _, e := range edits {
		if err := s.draft.Apply(ctx, e); err != nil {
			return err
		}
		s.record(e)
	}
	return nil
}
