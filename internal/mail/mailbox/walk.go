package mailbox

import (
	"errors"
	"io"
	"io/fs"
	"iter"
	"os"
	"path/filepath"
	"slices"
	"strings"
)

// files yields the files that may hold mail under the paths: the paths in the
// order given, the entries of a folder in order of name.
func files(paths []string) iter.Seq2[string, error] {
	return func(yield func(string, error) bool) {
		for _, path := range paths {
			w := walker{yield: yield, visited: map[string]bool{}}
			if !w.root(path) {
				return
			}
		}
	}
}

// walker walks one path. Its methods return false once the receiver has stopped.
type walker struct {
	yield   func(string, error) bool
	visited map[string]bool // real paths of folders, against symbolic link loops
}

func (w *walker) root(path string) bool {
	if path == "-" {
		return w.yield(path, nil)
	}
	info, err := os.Stat(path)
	if err == nil && info.IsDir() {
		return w.folder(path)
	}
	return w.yield(path, err) // a pipe named outright is read, as in <(zcat ...)
}

func (w *walker) folder(dir string) bool {
	resolved, err := filepath.Abs(dir)
	if err == nil {
		resolved, err = filepath.EvalSymlinks(resolved)
	}
	if err != nil {
		return w.yield(dir, err)
	}
	if w.visited[resolved] {
		return true
	}
	w.visited[resolved] = true

	entries, err := list(dir)
	if err != nil && !w.yield(dir, err) {
		return false
	}
	maildir := isMaildir(entries)
	for _, e := range entries {
		if !isClutter(e, maildir) && !w.entry(filepath.Join(dir, e.name), e.mode) {
			return false
		}
	}
	return true
}

func (w *walker) entry(path string, mode fs.FileMode) bool {
	if mode&fs.ModeSymlink != 0 {
		info, err := os.Stat(path)
		if err != nil {
			return w.yield(path, err)
		}
		mode = info.Mode()
	}
	switch {
	case mode.IsDir():
		return w.folder(path)
	case mode.IsRegular():
		return w.yield(path, nil)
	default: // opening a pipe could wait for ever
		return w.yield(path, errors.New("not mail: a pipe, socket or device"))
	}
}

type entry struct {
	name string
	mode fs.FileMode
}

// list returns the entries of a folder, sorted. Reading in batches keeps only
// their names in memory, a third of what os.ReadDir holds.
func list(dir string) ([]entry, error) {
	f, err := os.Open(dir)
	if err != nil {
		return nil, err
	}
	defer f.Close()
	var entries []entry
	for err == nil {
		var batch []fs.DirEntry
		batch, err = f.ReadDir(1024)
		for _, e := range batch {
			entries = append(entries, entry{e.Name(), e.Type()})
		}
	}
	slices.SortFunc(entries, func(a, b entry) int { return strings.Compare(a.name, b.name) })
	if errors.Is(err, io.EOF) {
		err = nil
	}
	return entries, err
}

// isMaildir reports whether a folder has "cur", or "new" and "tmp". Copies
// often lose the empty ones, but a folder called "new" alone proves nothing.
func isMaildir(entries []entry) bool {
	has := func(name string) bool { return slices.Contains(entries, entry{name, fs.ModeDir}) }
	return has("cur") || has("new") && has("tmp")
}

// isClutter reports whether an entry is passed over in silence. Anything else
// that is not mail is named in an error.
func isClutter(e entry, inMaildir bool) bool {
	if e.name == ".git" || e.name == ".DS_Store" || e.name == ".imap" || e.name == ".notmuch" || strings.HasPrefix(e.name, "._") {
		return true
	}
	if !inMaildir {
		return false
	}
	if e.mode.IsDir() {
		return e.name == "tmp" || e.name == "sieve" || strings.HasPrefix(e.name, "courierimap") ||
			e.name == "xapian-indexes" || e.name == "fts-flatcurve"
	}
	for _, prefix := range [...]string{"dovecot", "courier", "maildir", "subscriptions", "bincimap"} {
		if strings.HasPrefix(e.name, prefix) {
			return true
		}
	}
	return e.name[0] == '.' && e.mode.IsRegular() || strings.HasSuffix(e.name, ".sieve")
}
