package doctor

import (
	"errors"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"github.com/sought-milter/sought-milter/config"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// writeFile makes a private file in a folder of its own, and returns its path.
func writeFile(t *testing.T, name, content string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), name)
	must(t, os.WriteFile(path, []byte(content), 0o600))
	return path
}

// newSite has a private state folder, the default milter address, and no daemon.
func newSite(t *testing.T) Site {
	cfg := config.Default()
	cfg.State = t.TempDir()
	must(t, os.Chmod(cfg.State, 0o700))
	return Site{Config: cfg}
}

// wantTroubles checks the level and code of each finding that is not ok, and that each has a cure.
func wantTroubles(t *testing.T, findings []Finding, want ...string) {
	t.Helper()
	var got []string
	for _, f := range findings {
		if (f.Cure == "") != (f.Level == OK) {
			t.Errorf("want a cure for trouble, and only for trouble: %+v", f)
		}
		if f.Level != OK && f.Code != "disk-low" { // that is about the machine that runs the test
			got = append(got, string(f.Level)+" "+f.Code)
		}
	}
	if !slices.Equal(got, want) {
		t.Errorf("got %q, want %q, from %+v", got, want, findings)
	}
}

func TestEachMistakeInTheSettingsIsAFault(t *testing.T) {
	findings := BadSettings(errors.Join(errors.New("line 1"), errors.New("line 2")))
	wantTroubles(t, findings, "fault bad-settings", "fault bad-settings")
}

func TestOneTroubleDoesNotHideTheNext(t *testing.T) {
	site := newSite(t)
	site.SendmailFile = writeFile(t, "sendmail.cf", "")
	findings, err := site.Check(t.Context())
	must(t, err)
	wantTroubles(t, findings, "fault daemon-not-running", "warning no-authentication", "fault milter-missing")
}

func TestAnAddressIsATrapUnlessExceptedOrTakingReports(t *testing.T) {
	site := newSite(t)
	site.SendmailFile = writeFile(t, "sendmail.cf", "")
	site.Config.Traps.Addresses = []string{"@old.example", "!ann@old.example"}
	site.Config.Reports.Spam = []string{"spam@old.example"}
	for address, want := range map[string]string{
		"<Sales@old.example.>": "trap",
		"ann@old.example":      "not-a-trap",
		"spam@old.example":     "not-a-trap",
		"sales@example.org":    "not-a-trap",
	} {
		findings, err := site.CheckAddress(t.Context(), address)
		if err != nil || len(findings) != 1 || findings[0].Code != want {
			t.Errorf("%s: got %+v, %v, want %s", address, findings, err, want)
		}
	}
}
