package postfix

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"time"
)

// A Draft is a configuration as it would be after some edits. They go to copies
// of the files, so that Postfix's own commands can say what comes of them.
type Draft struct {
	*Config
	dir       string
	originals map[string][]byte // nil for a file that was not there
}

// NewDraft starts from the configuration in dir, as for [Read].
func NewDraft(ctx context.Context, dir string) (*Draft, error) {
	c, err := Read(ctx, dir)
	if err != nil {
		return nil, err
	}
	d := &Draft{Config: c, originals: map[string][]byte{}}
	if d.dir, err = os.MkdirTemp("", "sought-milter-setup-"); err != nil {
		return nil, err
	}
	c.copies = map[string]string{}
	for _, name := range []string{"main.cf", "master.cf"} {
		if err := d.open(d.Path(name), name); err != nil {
			return nil, errors.Join(err, d.Close())
		}
	}
	return d, nil
}

// Close removes the copies.
func (d *Draft) Close() error { return os.RemoveAll(d.dir) }

// Path returns the full name of a file beside main.cf. Dir comes first, since a
// copied main.cf may still name the folder that it came from.
func (c *Config) Path(name string) string {
	return filepath.Join(cmp.Or(c.Dir, c.Param("config_directory")), name)
}

// open copies a file into the draft, unless it is there. A missing one is empty.
func (d *Draft) open(path, name string) error {
	if d.copies[path] != "" {
		return nil
	}
	content, err := os.ReadFile(path)
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	d.originals[path], d.copies[path] = content, filepath.Join(d.dir, cmp.Or(name, strconv.Itoa(len(d.copies))))
	return d.Write(path, string(content))
}

// Content returns a file as the draft has it.
func (d *Draft) Content(path string) (string, error) {
	if err := d.open(path, ""); err != nil {
		return "", err
	}
	content, err := os.ReadFile(d.copies[path])
	return string(content), err
}

// Originals returns each file that the draft has opened as it was then, or nil if
// there was none.
func (d *Draft) Originals() map[string][]byte { return d.originals }

// Write gives a file new content. Call [Draft.Reread] if it is main.cf or master.cf.
func (d *Draft) Write(path, content string) error {
	if err := d.open(path, ""); err != nil {
		return err
	}
	return cmp.Or(os.WriteFile(d.copies[path], []byte(content), 0o600), settle(d.copies[path]))
}

// Reread brings the parameters and services up to date.
func (d *Draft) Reread(ctx context.Context) error { return d.read(ctx, d.dir) }

// settle back-dates a file. Postfix's commands wait for a new one to age.
func settle(path string) error {
	old := time.Now().Add(-time.Minute)
	return os.Chtimes(path, old, old)
}

// Apply makes an edit.
func (d *Draft) Apply(ctx context.Context, e Edit) error {
	if set, unset := e.flags(); e.Removed {
		return d.postconf(ctx, unset, e.Param)
	} else if e.Param != "" {
		return d.postconf(ctx, set, e.Param+"="+e.New)
	}
	content, err := d.Content(e.File)
	if err != nil {
		return err
	}
	// The line ends around it keep Old from matching a part of another line.
	before, after, found := strings.Cut("\n"+content+"\n", "\n"+e.Old+"\n")
	if !found {
		return fmt.Errorf("%s no longer has the line %q", e.File, e.Old)
	}
	lines := "\n"
	if e.New != "" {
		lines += e.New + "\n"
	}
	content = strings.TrimSuffix((before + lines + after)[1:], "\n")
	if err = d.Write(e.File, content); err == nil && e.Table != "" {
		_, _, err = d.Run(ctx, "postmap", "", e.Table+":"+d.copies[e.File])
	}
	return err
}

// Revert takes an edit back, and returns the edit that did so. What the admin
// has added to a list since stays in it.
func (d *Draft) Revert(ctx context.Context, e Edit) (Edit, error) {
	back := Edit{Param: e.Param, File: e.File, Table: e.Table, Old: e.New, New: e.Old, Removed: e.Added}
	if now, isSet := d.written[e.Param]; e.Param != "" && !isSet {
		return back, fmt.Errorf("%s is no longer set", e.Param)
	} else if isSet && now != e.New {
		before, after := Split(e.Old), Split(e.New)
		// What the edit took out comes back, but a $name that it spelled out stays so.
		var meant []string
		for _, item := range before {
			meant = append(meant, d.meaning(item)...)
		}
		kept := without(Split(now), func(item string) bool {
			return slices.Contains(after, item) && !slices.Contains(before, item) && !slices.Contains(meant, item)
		})
		lost := without(before, func(item string) bool {
			return slices.Contains(after, item) || slices.Contains(kept, item) || strings.HasPrefix(item, "$")
		})
		back = d.set(e.Param, append(kept, lost...)...)
	} else if strings.Contains(e.Param, "/") {
		back.New = compact(back.New)
	}
	return back, d.Apply(ctx, back)
}

func (d *Draft) postconf(ctx context.Context, args ...string) error {
	if _, _, err := run(ctx, d.dir, "postconf", "", args...); err != nil {
		return fmt.Errorf("postconf %s: %w", strings.Join(args, " "), err)
	}
	return cmp.Or(settle(d.dir+"/main.cf"), settle(d.dir+"/master.cf"), d.Reread(ctx))
}
