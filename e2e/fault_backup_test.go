//go:build e2e

package e2e

import (
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	h "github.com/sought-milter/sought-milter/e2e/harness"
)

func TestBackupOfARunningDaemonRestoresForTheServiceUser(t *testing.T) {
	t.Parallel()
	d := trainedDaemon(t, h.DaemonOptions{})
	d.Learn("spam", novelMail(1, 0), novelMail(1, 1), novelMail(2, 0), novelMail(2, 1))
	d.Run("mine")
	banned := strings.Fields(strings.Split(d.Run("rules"), "\n")[1])[0]
	d.Run("rules", "ban", banned)
	backup := filepath.Join(t.TempDir(), "backup.gz")
	d.Run("backup", backup)
	wantFailure(t, h.Try(t, d.Command("restore", backup)), "a daemon is running there")

	restored := h.NewDaemon(t, h.DaemonOptions{User: h.ServiceUser})
	h.Run(t, exec.Command(h.Binary(), "restore", backup, "--config", restored.ConfigFile, "--state", restored.State)) // as root
	restored.Start()
	wantSamples(t, restored, 4, h.EnoughHam)
	if !strings.Contains(restored.Run("rules", "--banned"), banned) {
		t.Errorf("the ban of %s is lost", banned)
	}
	for seed := uint64(1); seed <= 2; seed++ {
		verdict := h.Verdict(d.Send(h.Source(0), novelMail(seed, 2), h.Alice).Header("X-Sought-Status"))
		wantJudged(t, restored, novelMail(seed, 2), h.Alice, verdict)
	}
	for _, line := range strings.Fields(h.Run(t, exec.Command("find", restored.State, "-mindepth", "1", "-printf", "%u:%m:%f\n"))) {
		if !strings.HasPrefix(line, h.ServiceUser+":600:") {
			t.Errorf("a state file is not private to the service user: %s", line)
		}
	}
}

func TestFaultABackupToAFullDiskKeepsTheLastOne(t *testing.T) {
	t.Parallel()
	d, dir := trainedDaemon(t, h.DaemonOptions{}), h.TempDir(t)
	fill, backup := smallDisk(t, dir), filepath.Join(dir, "backup")
	d.Run("backup", backup)
	last := h.ReadFile(t, backup)

	fill()
	wantFailure(t, h.Try(t, d.Command("backup", backup)), backup, "no space left")
	if entries, _ := os.ReadDir(dir); len(entries) != 2 || h.ReadFile(t, backup) != last {
		t.Errorf("want the last backup unchanged and no other file but the ballast; the folder has %v", entries)
	}
}
