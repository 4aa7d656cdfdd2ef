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
// order given, the entries of a folder in order of name. If leftOut is not nil,
// it is told of the folders that hold no ham, and they are passed over.
func files(paths []string, leftOut func(string, Role)) iter.Seq2[string, error] {
	return func(yield func(string, error) bool) {
		for _, path := range paths {
			w := walker{yield: yield, leftOut: leftOut, visited: map[string]bool{}}
			if !w.root(path) {
				return
			}
		}
	}
}

// walker walks one path. Its methods return false once the receiver has stopped.
type walker struct {
	yield   func(string, error) bool
	leftOut func(string, Role)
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
	named := len(w.visited) == 0
	if named && inMdbox(resolved) {
		return w.yield(dir, errMdbox)
	}
	if !named && (w.leavesOut(dir, dir) || w.leavesOut(dir, resolved)) { // a link may give Junk another name
		return true
	}
	w.visited[resolved] = true

	entries, err := list(dir)
	if err != nil && !w.yield(dir, err) {
		return false
	}
	if isMdboxStorage(resolved, entries) {
		return w.yield(dir, errMdbox)
	}
	layout := layoutOf(entries)
	for e := range packed(slices.DeleteFunc(entries, layout.isClutter)) {
		if !w.entry(filepath.Join(dir, e.name), e.mode, layout) {
			return false
		}
	}
	return true
}

// leavesOut reports whether path is passed over, judging by the end of name.
func (w *walker) leavesOut(path, name string) bool {
	if w.leftOut == nil {
		return false
	}
	role := unwanted(filepath.Base(name))
	if role != Other {
		w.leftOut(path, role)
	}
	return role != Other
}

func (w *walker) entry(path string, mode fs.FileMode, in layout) bool {
	if mode&fs.ModeSymlink != 0 || in.mboxes {
		info, err := os.Stat(path)
		if err != nil {
			return w.yield(path, err)
		}
		if in.mboxes && info.Mode().IsRegular() && info.Size() == 0 {
			return true
		}
		mode = info.Mode()
	}
	switch {
	case mode.IsDir():
		return w.folder(path)
	case mode.IsRegular():
		return w.leftOut != nil && Disowned(filepath.Base(path)) || w.leavesOut(path, path) || w.yield(path, nil)
	default: // opening a pipe could wait for ever
		return w.yield(path, errors.New("not mail: a pipe, socket or device"))
	}
}

type entry struct {
	name string
	mode fs.FileMode
}

// packed yields the entries from two objects without pointers. A string for each
// of 50,000 files would be marked at every collection while they are read.
func packed(entries []entry) iter.Seq[entry] {
	names, modes := make([]string, len(entries)), make([]fs.FileMode, len(entries))
	for i, e := range entries {
		names[i], modes[i] = e.name, e.mode
	}
	rest := strings.Join(names, "/")
	return func(yield func(entry) bool) {
		for _, mode := range modes {
			e := entry{mode: mode}
			if e.name, rest, _ = strings.Cut(rest, "/"); !yield(e) {
				return
			}
		}
	}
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
