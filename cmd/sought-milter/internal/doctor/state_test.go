package doctor

import (
	"os"
	"path/filepath"
	"testing"

	"github.com/sought-milter/sought-milter/internal/store"
)

func TestTheStateMustBePrivate(t *testing.T) {
	for name, c := range map[string]struct {
		folder, store os.FileMode
		want          []string
	}{
		"private":     {0o700, 0o600, nil},
		"open folder": {0o750, 0o600, []string{"warning state-not-private"}},
		"open store":  {0o700, 0o604, []string{"warning state-not-private"}},
	} {
		t.Run(name, func(t *testing.T) {
			e := &exam{Site: newSite(t)}
			file := filepath.Join(e.Config.State, store.FileName)
			must(t, os.WriteFile(file, nil, 0o600))
			must(t, os.Chmod(file, c.store))
			must(t, os.Chmod(e.Config.State, c.folder))
			e.checkState()
			wantTroubles(t, e.findings, c.want...)
		})
	}
}

func TestAStateFolderMayBeMissingButNotAFile(t *testing.T) {
	e := &exam{Site: newSite(t)}
	e.Config.State = filepath.Join(t.TempDir(), "new")
	if !e.checkState() {
		t.Error("a folder that the daemon will make was refused")
	}
	e.Config.State = writeFile(t, "state", "")
	if e.checkState() {
		t.Error("a file passed for the folder")
	}
	wantTroubles(t, e.findings, "fault state-unreadable")
}
