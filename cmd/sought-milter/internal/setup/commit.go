package setup

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"time"

	"github.com/sought-milter/sought-milter/cmd/sought-milter/internal/postfix"
	"github.com/sought-milter/sought-milter/config"
	"github.com/sought-milter/sought-milter/internal/base/disk"
)

const followUnit = "sought-milter-follow.service"

// A change is a file before and after, each nil if there is none.
type change struct {
	Path   string `json:"path"`
	Before []byte `json:"before"`
	After  []byte `json:"after"`
	Table  string `json:"table,omitempty"` // as in an Edit
}

// changes lists the files that differ in the draft. Those that others name come
// first, so that Postfix and the daemon never meet a name without its file.
func (s *session) changes(edits []postfix.Edit) (changes []change, err error) {
	contents, err := s.contents()
	for _, path := range slices.Sorted(maps.Keys(contents)) {
		c := change{Path: path, Before: s.draft.Originals()[path], After: []byte(contents[path])}
		if i := slices.IndexFunc(edits, func(e postfix.Edit) bool { return e.File == path }); i >= 0 {
			c.Table = edits[i].Table
		}
		if c.Before == nil && len(c.After) > 0 {
			changes = slices.Insert(changes, 0, c)
		} else if !bytes.Equal(c.Before, c.After) {
			changes = append(changes, c)
		}
	}
	return changes, err
}

// commit writes the files and the journal, and puts them in force. If a step
// fails, it puts all back. With no runs, it is an undo.
func (s *session) commit(ctx context.Context, changes []change, runs []run, follow unitVerb) (err error) {
	journal := change{Path: s.journal()}
	if journal.Before, err = os.ReadFile(journal.Path); err != nil && !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	// The journal is there whenever a change of ours is, even after a crash.
	if runs == nil {
		changes = append(changes, journal)
	} else if journal.After, err = json.MarshalIndent(runs, "", "\t"); err == nil {
		changes = slices.Insert(changes, 0, journal)
	}

	done := 0
	for ; err == nil && done < len(changes); done++ {
		c := changes[done]
		if now, _ := os.ReadFile(c.Path); !bytes.Equal(now, c.Before) {
			err = fmt.Errorf("%s was changed meanwhile", c.Path)
			break
		}
		if err = s.write(c.Path, c.After); err != nil {
			break
		}
		err = s.postmap(ctx, c)
	}
	if err == nil && runs != nil { // no fault of Postfix's own may bar an undo
		err = s.command(ctx, "postfix", "check")
	}
	if err == nil {
		err = s.activate(ctx)
	}
	if err == nil {
		err = follow.tell(ctx)
	}
	if err == nil {
		return nil
	}

	ctx = context.WithoutCancel(ctx) // an interrupt must not leave it half done
	var undone error
	for _, c := range slices.Backward(changes[:done]) {
		undone = errors.Join(undone, s.write(c.Path, c.Before), s.postmap(ctx, c))
	}
	if undone != nil {
		return fmt.Errorf("%w\nand not every file could be put back: %w", err, undone)
	}
	if done == len(changes) { // the new files may be in force; what failed then may well fail again
		_, _, _ = s.reloadPostfix(ctx), s.Reload(ctx), follow.opposite().tell(ctx)
	}
	return fmt.Errorf("%w; everything is as it was", err)
}

func (s *session) postmap(ctx context.Context, c change) error {
	if c.Table == "" {
		return nil
	}
	return s.command(ctx, "postmap", c.Table+":"+c.Path)
}

func (s *session) command(ctx context.Context, name, arg string) error {
	if _, _, err := s.draft.Run(ctx, name, "", arg); err != nil {
		return fmt.Errorf("%s: %w", s.draft.Command(name, arg), err)
	}
	return nil
}

// activate has the daemon and then Postfix read the new files.
func (s *session) activate(ctx context.Context) error {
	if _, err := config.Load(s.ConfigFile); err != nil {
		return err
	}
	if err := s.Reload(ctx); err != nil {
		return fmt.Errorf("reload the daemon: %w", err)
	}
	return s.reloadPostfix(ctx)
}

func (s *session) reloadPostfix(ctx context.Context) error {
	if s.command(ctx, "postfix", "status") != nil {
		s.say("Postfix is not running. It will read its settings when it starts.")
		return ctx.Err()
	}
	return s.command(ctx, "postfix", "reload")
}

// A unitVerb is what systemd is to do with the follower.
type unitVerb string

const (
	leave   unitVerb = ""
	enable  unitVerb = "enable"
	disable unitVerb = "disable"
	restart unitVerb = "restart"
)

func (v unitVerb) opposite() unitVerb {
	return map[unitVerb]unitVerb{enable: disable, disable: enable, restart: restart}[v]
}

func (v unitVerb) tell(ctx context.Context) error {
	// The follower reads its settings only as it starts.
	verbs := map[unitVerb][]string{enable: {"enable", "restart"}, disable: {"disable", "stop"}, restart: {"try-restart"}}
	for _, verb := range verbs[v] {
		if output, err := exec.CommandContext(ctx, "systemctl", verb, followUnit).CombinedOutput(); err != nil {
			return fmt.Errorf("systemctl %s %s: %w: %s", verb, followUnit, err, bytes.TrimSpace(output))
		}
	}
	return nil
}

// write replaces a file in one step, or removes it for nil. A file keeps its owner
// and mode, and a new one gets those of the settings that it goes with.
func (s *session) write(path string, content []byte) error {
	if content == nil {
		return os.Remove(path)
	}
	like := path
	if target, err := filepath.EvalSymlinks(path); err == nil {
		path = target
	} else if like = s.draft.Path("main.cf"); filepath.Dir(path) == filepath.Dir(s.ConfigFile) {
		like = s.ConfigFile
	}
	info, err := os.Stat(like)
	if err != nil {
		return err
	}
	mode := info.Mode().Perm()
	if filepath.Base(path) == journalName { // it holds our settings, and so the traps
		mode = 0o600
	}
	err = disk.Replace(path, func(f *os.File) error {
		_, err := f.Write(content)
		settled := time.Now().Add(-2 * time.Second) // or each of Postfix's commands waits for it to age
		return cmp.Or(err, f.Chown(disk.Owner(info)), f.Chmod(mode), os.Chtimes(f.Name(), settled, settled))
	})
	switch {
	case errors.Is(err, fs.ErrPermission):
		return fmt.Errorf("cannot write to %s; run this as root", filepath.Dir(path))
	case err != nil:
		return fmt.Errorf("write %s: %w", path, err)
	}
	return nil
}
