//go:build e2e

package setup

import (
	"context"
	"errors"
	"maps"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/sought-milter/sought-milter/config"
	h "github.com/sought-milter/sought-milter/e2e/harness"
)

func TestMain(m *testing.M) { h.Main(m) }

// A trial is a Site with a private Postfix, whose admin agrees to everything.
type trial struct {
	Site
	t       *testing.T
	shown   strings.Builder
	careful int // questions that no answer in advance would do for
}

func newTrial(t *testing.T, settings string) *trial {
	t.Parallel()
	tr := &trial{t: t}
	tr.Site = Site{
		ConfigFile: h.WriteFile(t, filepath.Join(t.TempDir(), "settings.toml"), settings),
		PostfixDir: h.StartPostfix(t, "inet:"+h.FreeAddress(t)).ConfigDir,
		Listen:     "inet:" + h.FreeAddress(t),
		Out:        &tr.shown,
		Reload:     func(context.Context) error { return nil },
		Agrees: func(_ string, care bool) (bool, error) {
			if care {
				tr.careful++
			}
			return true, nil
		},
	}
	return tr
}

// run reads the settings anew, as each command does, and runs setup.
func (tr *trial) run() (err error) {
	tr.Config, err = config.Load(tr.ConfigFile)
	h.Must(tr.t, err)
	return tr.Run(tr.t.Context())
}

// files returns the text of Postfix's settings and the daemon's, by name.
func (tr *trial) files() map[string]string {
	found := map[string]string{}
	for _, dir := range []string{tr.PostfixDir, filepath.Dir(tr.ConfigFile)} {
		entries, err := os.ReadDir(dir)
		h.Must(tr.t, err)
		for _, entry := range entries {
			if name := entry.Name(); !entry.IsDir() && filepath.Ext(name) != ".log" {
				found[name] = h.ReadFile(tr.t, filepath.Join(dir, name))
			}
		}
	}
	return found
}

func (tr *trial) wantFiles(want map[string]string) {
	tr.t.Helper()
	if got := tr.files(); !maps.Equal(got, want) {
		tr.t.Fatalf("the files are:\n%q\nwant:\n%q", got, want)
	}
}

func TestASecondRunChangesNothingAndUndoRestoresEveryByte(t *testing.T) {
	tr := newTrial(t, "# ours\n")
	before := tr.files()
	h.Must(t, tr.run())
	after := tr.files()
	if !strings.Contains(after["main.cf"], tr.Listen) || !strings.Contains(after["settings.toml"], "verify_dkim = true") {
		t.Fatalf("not set up:\n%s", &tr.shown)
	}
	h.Must(t, tr.run())
	tr.wantFiles(after)
	h.Must(t, tr.Undo(t.Context()))
	tr.wantFiles(before)
}

func TestADaemonThatCannotReloadHasEverythingPutBack(t *testing.T) {
	tr := newTrial(t, "")
	before, failure := tr.files(), errors.New("no answer")
	tr.Reload = func(context.Context) error { return failure }
	if err := tr.run(); !errors.Is(err, failure) {
		t.Errorf("got %v", err)
	}
	tr.wantFiles(before)
}

func TestAFileEditedDuringTheQuestionsIsNotOverwritten(t *testing.T) {
	tr := newTrial(t, "")
	want := tr.files()
	want["settings.toml"] = "# edited meanwhile\n"
	tr.Agrees = func(string, bool) (bool, error) {
		if strings.Contains(tr.shown.String(), "verify_dkim") { // by now setup has read the file
			h.WriteFile(t, tr.ConfigFile, want["settings.toml"])
		}
		return true, nil
	}
	if err := tr.run(); err == nil || !strings.Contains(err.Error(), "changed meanwhile") {
		t.Errorf("got %v", err)
	}
	tr.wantFiles(want)
}

func TestDiscardingAUsersMailTakesAPersonsAnswer(t *testing.T) {
	tr := newTrial(t, "[traps]\naddresses = ['"+h.Alice+"']\n")
	h.Must(t, tr.run())
	if tr.careful != 1 || !strings.Contains(tr.shown.String(), "will discard mail for "+h.Alice) {
		t.Errorf("%d questions took care, after:\n%s", tr.careful, &tr.shown)
	}
}

func TestAnUnreadableJournalStopsSetup(t *testing.T) {
	tr := newTrial(t, "")
	h.WriteFile(t, filepath.Join(tr.PostfixDir, journalName), "{")
	before := tr.files()
	if err := tr.run(); err == nil || !strings.Contains(err.Error(), journalName) {
		t.Errorf("got %v", err)
	}
	tr.wantFiles(before)
}
