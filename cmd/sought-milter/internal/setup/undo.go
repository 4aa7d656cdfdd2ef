package setup

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"slices"

	"github.com/sought-milter/sought-milter/cmd/sought-milter/internal/postfix"
)

// The journal is beside main.cf, where only root can write: an undo does what it says.
const journalName = "sought-milter-setup.json"

// A run is the journal's record of one setup.
type run struct {
	// Files put back what nobody has touched since, to the byte.
	Files []change `json:"files"`
	// Edits are taken out of the rest.
	Edits  []postfix.Edit `json:"edits"`
	Follow unitVerb       `json:"follow,omitempty"`
}

func (s *session) journal() string { return s.draft.Path(journalName) }

func (s *session) readJournal() (runs []run, err error) {
	content, err := os.ReadFile(s.journal())
	switch {
	case errors.Is(err, fs.ErrNotExist):
		return nil, nil
	case errors.Is(err, fs.ErrPermission):
		return nil, fmt.Errorf("%w; run this as root", err)
	case err == nil:
		err = json.Unmarshal(content, &runs)
	}
	if err != nil {
		return nil, fmt.Errorf("read the record of earlier runs, %s: %w; without it, setup works but cannot undo them",
			s.journal(), err)
	}
	return runs, nil
}

// Undo takes back every run of setup, and keeps what the admin has changed since.
func (site Site) Undo(ctx context.Context) error {
	s, err := site.begin(ctx)
	if err != nil {
		return err
	}
	defer s.draft.Close()
	if len(s.earlier) == 0 {
		s.say("Nothing to undo: setup has not changed this Postfix.")
		return nil
	}

	var created []change
	follow, whole := leave, true
	agreed, err := s.offer(ctx, "Take back what setup did", func(ctx context.Context) error {
		for _, r := range slices.Backward(s.earlier) {
			reverted, err := s.revert(ctx, r)
			if err != nil {
				return err
			}
			whole = whole && reverted
			created = append(created, slices.DeleteFunc(r.Files, func(c change) bool { return c.Before != nil })...)
			follow = cmp.Or(r.Follow.opposite(), follow)
		}
		if follow != leave {
			s.explain("  %s %s", follow, followUnit)
		}
		// A setting that could not be taken back may still name them.
		created = slices.DeleteFunc(created, func(c change) bool {
			content, err := s.draft.Content(c.Path)
			if err == nil && whole && content == string(c.After) {
				s.explain("  remove %s", c.Path)
				return false
			}
			if content != "" {
				s.explain("  keep %s, which has changed or may be in use", c.Path)
			}
			return true
		})
		return nil
	})
	switch {
	case err != nil:
		return err
	case !agreed:
		return errDeclined
	case s.DryRun:
		s.say("This was a dry run: nothing was changed.")
		return nil
	}

	changes, err := s.changes(s.run.Edits)
	for _, c := range created {
		changes = slices.DeleteFunc(changes, func(other change) bool { return other.Path == c.Path })
		changes = append(changes, change{Path: c.Path, Before: s.draft.Originals()[c.Path]})
	}
	if err == nil {
		err = s.commit(ctx, changes, nil, follow)
	}
	if err == nil {
		s.say("Done. What the daemon has learned is kept.")
	}
	return err
}

// revert takes a run's edits out of the draft, and reports whether it found them all.
func (s *session) revert(ctx context.Context, r run) (whole bool, err error) {
	var untouched []change
	for _, c := range r.Files {
		content, err := s.draft.Content(c.Path)
		if err != nil {
			return false, err
		}
		if c.Before != nil && content == string(c.After) {
			untouched = append(untouched, c)
		}
	}
	whole = true
	for _, e := range slices.Backward(r.Edits) {
		if back, err := s.draft.Revert(ctx, e); err == nil {
			s.record(back)
		} else {
			whole = false
			s.explain("  leave as it is: %v", err)
		}
	}
	for _, c := range untouched {
		err = errors.Join(err, s.draft.Write(c.Path, string(c.Before)))
	}
	return whole, errors.Join(err, s.draft.Reread(ctx))
}
