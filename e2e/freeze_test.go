//go:build e2e

package e2e

import (
	"compress/gzip"
	"encoding/json"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"

	h "github.com/sought-milter/sought-milter/e2e/harness"
	"github.com/sought-milter/sought-milter/internal/daemon/service"
)

const (
	frozenHam      = 40
	frozenSettings = h.TrapConfig + "trusted_auth_hosts = [\"" + h.Hostname + "\"]\n\n[verdict]\nmin_ham = 40\n"
)

// TestFreezeAStore has the binary make a store with every kind of record, and
// notes what its commands say of it. With SOUGHT_E2E_FREEZE set, the result
// becomes this format's fixture in internal/store/testdata.
func TestFreezeAStore(t *testing.T) {
	t.Parallel()
	d := h.StartDaemon(t, h.DaemonOptions{Config: frozenSettings})
	probes := fillStore(t, d)
	files := map[string]string{"settings.toml": frozenSettings, "probes.mbox": mboxOf(probes)}
	for i, probe := range probes {
		_, ref, _ := strings.Cut(d.Send(h.Source(i), probe, h.Alice).Header("X-Sought-Status"), "ref=")
		files["explain.jsonl"] += d.Run("explain", "--json", ref)
	}
	scan := d.Command("scan", "--json", "-")
	scan.Stdin = strings.NewReader(files["probes.mbox"])
	files["scan.jsonl"] = h.Run(t, scan)
	files["status.jsonl"] = d.Run("status", "--json")
	files["rules.jsonl"] = d.Run("rules", "--json") + d.Run("rules", "--json", "--banned")
	files["samples.jsonl"] = d.Run("samples", "list", "--json", "--spam", "--ham", "--held")
	if status := d.Stop(); status != 0 {
		t.Fatalf("exit status %d on SIGTERM", status)
	}
	backup := d.Run("backup", "-")
	files["backup.gz"] = gzipped(t, backup)
	files["sought.db.gz"] = gzipped(t, h.ReadFile(t, d.State+"/sought.db"))

	for name, parts := range map[string][]string{
		"scan.jsonl":    {`"verdict":"spam"`, `"verdict":"clean"`, `"kind":"rule"`, `"kind":"echo"`},
		"rules.jsonl":   {`"state":"live"`, `"state":"approved"`, `"state":"banned"`},
		"samples.jsonl": {`"label":"spam"`, `"label":"ham"`, `"label":"held"`, `"mixed":true`},
	} {
		for _, part := range parts {
			if !strings.Contains(files[name], part) {
				t.Fatalf("%s lacks %s:\n%s", name, part, files[name])
			}
		}
	}
	var format int
	_, err := fmt.Fscanf(strings.NewReader(backup), "sought-milter backup %d", &format)
	h.Must(t, err)
	if os.Getenv("SOUGHT_E2E_FREEZE") != "" {
		dir := filepath.Join(h.Root(), "internal/store/testdata", fmt.Sprint("format", format))
		h.Must(t, os.MkdirAll(dir, 0o755))
		for name, content := range files {
			h.WriteFile(t, filepath.Join(dir, name), content)
		}
	}
}

// fillStore teaches the daemon, and returns new mail that bears on each lesson.
func fillStore(t *testing.T, d *h.Daemon) (probes []string) {
	const live, approved, banned, unbanned, lone, mixed, forgotten, corrected = 1, 2, 3, 4, 5, 6, 7, 8
	var ham []string
	for i := range frozenHam {
		ham = append(ham, h.Ham(i))
	}
	d.Learn("ham", ham...)
	for _, seed := range []uint64{live, approved, banned, unbanned} {
		for i := range 3 {
			d.Send(h.Source(i), novelMail(seed, i), h.Trap)
		}
	}
	d.Send(h.Source(0), novelMail(mixed, 0), h.Trap, h.Alice)
	d.Send(h.Source(0), "Authentication-Results: "+h.Hostname+"; dkim=pass header.d=example.com\n"+h.Ham(frozenHam), h.Trap)
	d.Await("the trap mail", func() bool { return strings.Contains(d.Run("status", "--json"), `"held":1,`) })
	d.Learn("spam", novelMail(lone, 0), novelMail(forgotten, 0), novelMail(corrected, 0))
	d.Learn("forget", novelMail(forgotten, 0))
	d.Learn("ham", novelMail(corrected, 0))

	d.Run("mine")
	d.Run("rules", "approve", ruleOf(t, d, approved))
	d.Run("rules", "ban", ruleOf(t, d, banned))
	lifted := ruleOf(t, d, unbanned)
	d.Run("rules", "ban", lifted)
	d.Run("rules", "unban", lifted)

	for seed := uint64(live); seed <= corrected; seed++ {
		probes = append(probes, novelMail(seed, 9))
	}
	return append(probes, h.Ham(frozenHam+1))
}

// ruleOf returns the ID of a rule that was mined from a seed's text.
func ruleOf(t *testing.T, d *h.Daemon, seed uint64) string {
	t.Helper()
	for line := range strings.Lines(d.Run("rules", "--json")) {
		var r service.Rule
		h.Must(t, json.Unmarshal([]byte(line), &r))
		if strings.Contains(novelText(seed, 80), strings.Fields(r.Text)[0]) {
			return r.ID
		}
	}
	t.Fatalf("no rule was mined from text %d", seed)
	return ""
}

func gzipped(t *testing.T, content string) string {
	t.Helper()
	var packed strings.Builder
	w := gzip.NewWriter(&packed)
	_, err := io.WriteString(w, content)
	h.Must(t, err)
	h.Must(t, w.Close())
	return packed.String()
}
