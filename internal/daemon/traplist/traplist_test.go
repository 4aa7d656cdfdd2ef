package traplist

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/sought-milter/sought-milter/config"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func withFile(t *testing.T, content string) *config.Config {
	cfg := config.Default()
	cfg.Traps.File, cfg.Traps.Addresses = filepath.Join(t.TempDir(), "traps"), []string{"fixed@example.org"}
	must(t, os.WriteFile(cfg.Traps.File, []byte(content), 0o640))
	return cfg
}

func wantFile(t *testing.T, path, want string) {
	t.Helper()
	if got, err := os.ReadFile(path); string(got) != want {
		t.Errorf("%s holds %q, want %q (%v)", path, got, want, err)
	}
}

func TestEditingKeepsTheRestOfTheFile(t *testing.T) {
	cfg := withFile(t, "\uFEFFa@example.org # old\r\n# ours\r\n\r\nb@example.org")
	file, link := cfg.Traps.File, cfg.Traps.File+".link"
	must(t, os.Symlink(file, link))
	before, err := os.Stat(file)
	must(t, err)
	cfg.Traps.File = link

	added, err := Add(cfg, []string{"A@Example.org", "fixed@example.org", "c@example.org", "<C@example.org>", "!c@example.org"})
	if must(t, err); !slices.Equal(added, []string{"c@example.org", "!c@example.org"}) {
		t.Errorf("added %q", added)
	}
	must(t, Remove(cfg, []string{"A@example.org", "c@example.org"}))
	wantFile(t, file, "# ours\r\n\r\nb@example.org\n!c@example.org\n")
	if after, _ := os.Stat(file); after.Mode() != before.Mode() {
		t.Errorf("the mode became %v", after.Mode())
	}
}

func TestOneBadEntryChangesNothing(t *testing.T) {
	cfg := withFile(t, "a@example.org\n")
	for _, bad := range []string{"", "example.org", "*@example.org", "#b@example.org", "/a #b/", "/a\nb/"} {
		if _, err := Add(cfg, []string{"b@example.org", bad}); err == nil {
			t.Errorf("%q was added", bad)
		}
	}
	for bad, why := range map[string]string{"b@example.org": "is not in", "fixed@example.org": "traps.addresses", "": "is not in"} {
		if err := Remove(cfg, []string{"a@example.org", bad}); err == nil || !strings.Contains(err.Error(), why) {
			t.Errorf("remove %q: %v", bad, err)
		}
	}
	wantFile(t, cfg.Traps.File, "a@example.org\n")
}

func TestCommandsAtOnceLoseNoEntry(t *testing.T) {
	cfg := config.Default()
	cfg.State = t.TempDir()
	var commands sync.WaitGroup
	for i := range 10 {
		commands.Go(func() { _, _ = Add(cfg, []string{fmt.Sprintf("t%d@example.org", i)}) })
	}
	commands.Wait()
	if list, err := cfg.TrapList(); len(list) != 10 {
		t.Errorf("the list is %q (%v)", list, err)
	}
}

func TestSyncWritesOnlyOverItsOwnTable(t *testing.T) {
	cfg := withFile(t, "/^promo/\n")
	cfg.Traps.Map = cfg.Traps.File + ".regexp"
	notes, err := Sync(t.Context(), cfg)
	if must(t, err); len(notes) != 2 || !strings.HasPrefix(notes[0], "/^promo/ is not in") || !strings.Contains(notes[1], "postfix reload") {
		t.Errorf("notes: %q", notes)
	}
	wantFile(t, cfg.Traps.Map, heading+`/^fixed(\+[^@]*)?@example\.org$/ trap@spamtrap.invalid`+"\n")

	const theirs = "sales@example.org alice\n"
	must(t, os.WriteFile(cfg.Traps.Map, []byte(theirs), 0o600))
	if _, err := Sync(t.Context(), cfg); err == nil {
		t.Error("no error")
	}
	wantFile(t, cfg.Traps.Map, theirs)
}

func TestAnExceptionThatPostfixCannotReadEmptiesTheMap(t *testing.T) {
	if table, leftOut := Map([]string{"@example.org", `!/\bstaff/`}); string(table) != heading || len(leftOut) != 1 {
		t.Errorf("left out %q of:\n%s", leftOut, table)
	}
}
