//go:build e2e

package e2e

import (
	"errors"
	"io/fs"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	h "github.com/sought-milter/sought-milter/e2e/harness"
	"github.com/sought-milter/sought-milter/internal/daemon/service"
	"github.com/sought-milter/sought-milter/internal/store"
)

// smallDisk puts a folder on a disk of its own. fill uses up what is free there,
// and returns the file to delete to have it back.
func smallDisk(t *testing.T, dir string) (fill func() string) {
	t.Helper()
	h.Must(t, syscall.Mount("tmpfs", dir, "tmpfs", 0, "size=16m,mode=0700"))
	t.Cleanup(func() { h.Must(t, syscall.Unmount(dir, syscall.MNT_DETACH)) })
	return func() string {
		ballast := filepath.Join(dir, "ballast")
		if err := os.WriteFile(ballast, make([]byte, 16<<20), 0o600); !errors.Is(err, syscall.ENOSPC) {
			t.Fatalf("filling the disk gave %v", err)
		}
		return ballast
	}
}

func TestFaultAFullDiskStopsOnlyLearning(t *testing.T) {
	t.Parallel()
	web := h.FreeAddress(t)
	d := h.NewDaemon(t, h.DaemonOptions{Config: h.TrapConfig, Args: []string{"--web", web}})
	fill := smallDisk(t, d.State)
	d.Start()
	d.LearnHam()
	d.Learn("spam", novelMail(1, 0))
	healthy := func() bool {
		response, err := http.Get("http://" + web + "/healthz")
		h.Must(t, err)
		defer response.Body.Close()
		return response.StatusCode == http.StatusOK
	}
	if !healthy() {
		t.Fatal("unhealthy with room on the disk")
	}

	ballast := fill()
	// More than the store's own free pages hold.
	mbox := h.WriteFile(t, filepath.Join(t.TempDir(), "spam"), mboxOf(novelMails(1000, 400)))
	wantFailure(t, h.Try(t, d.Command("learn", "--spam", mbox)), "the disk is full", d.State)
	if healthy() || !strings.Contains(d.Run("status", "--json"), "learning-failing") {
		t.Error("health or status does not show the failure")
	}
	if out := h.Try(t, d.Command("doctor")); out.Status != 1 || !strings.Contains(out.Stdout, "the disk is full, so") {
		t.Errorf("doctor does not show the failure: %+v", out)
	}
	for seed := uint64(2000); seed < 2150 && !strings.Contains(d.Log(), "store-error"); seed++ {
		wantJudged(t, d, novelMail(seed, 0), h.Trap, "clean")
	}
	d.AwaitLog("store-error")
	wantJudged(t, d, novelMail(1, 1), h.Alice, "spam")

	before := d.Status()
	d.Kill()
	d.Start() // on the full disk
	wantJudged(t, d, novelMail(1, 2), h.Alice, "spam")
	wantFailure(t, h.Try(t, d.Command("learn", "--spam", mbox)), "the disk is full")

	h.Must(t, os.Remove(ballast))
	d.Await("health to return with no new sample", healthy)
	wantJudged(t, d, novelMail(2, 0), h.Trap, "clean")
	d.AwaitLog("trap=learned")
	d.Run("learn", "--spam", mbox)
	d.Restart()
	wantSamples(t, d, before.Spam+401, h.EnoughHam)
}

func TestFaultABadStoreIsRefusedUntouched(t *testing.T) {
	t.Parallel()
	good := h.NewDaemon(t, h.DaemonOptions{})
	good.Learn("spam", novelMails(0, 100)...)
	whole := h.ReadFile(t, filepath.Join(good.State, "sought.db"))
	backup := filepath.Join(h.TempDir(t), "backup")
	good.Run("backup", backup)

	newer, options := t.TempDir(), service.StoreOptions()
	options.WordsVersion++
	st, err := store.Open(newer, options)
	h.Must(t, err)
	h.Must(t, st.Close())

	const restore = "sought-milter restore"
	for name, c := range map[string]struct{ content, cure string }{
		"emptied":         {"", restore},
		"truncated":       {whole[:80<<10], restore},
		"zeroed":          {whole[:32<<10] + strings.Repeat("\x00", len(whole)-32<<10), restore},
		"a word changed":  {strings.ReplaceAll(whole, novelText(50, 2), novelText(51, 2)), restore},
		"a newer version": {h.ReadFile(t, filepath.Join(newer, "sought.db")), "run the version that wrote it"},
	} {
		t.Run(name, func(t *testing.T) {
			d := h.NewDaemon(t, h.DaemonOptions{})
			path := h.WriteFile(t, filepath.Join(d.State, "sought.db"), c.content)
			message := h.WriteFile(t, filepath.Join(t.TempDir(), "message"), novelMail(200, 0))
			for _, args := range [][]string{{"serve", "--listen", d.Address}, {"status"}, {"learn", "--ham", message}, {"backup", backup}} {
				wantFailure(t, h.Try(t, d.Command(args...)), path, c.cure)
			}
			wantFailure(t, h.Try(t, d.Command("restore", backup)), path, "move it aside")
			if h.ReadFile(t, path) != c.content {
				t.Fatal("the file was changed")
			}

			h.Must(t, os.Rename(path, path+".bad"))
			d.Run("restore", backup)
			d.Start()
			wantSamples(t, d, 100, 0)
		})
	}
}

func TestFaultDamageUnderARunningDaemonDoesNotStopMail(t *testing.T) {
	t.Parallel()
	d := trainedDaemon(t, h.DaemonOptions{Config: h.TrapConfig})
	d.Learn("spam", novelMail(1, 0))
	backup, path := filepath.Join(h.TempDir(t), "backup"), filepath.Join(d.State, "sought.db")
	d.Run("backup", backup)
	h.Must(t, os.Truncate(path, 0))

	wantJudged(t, d, novelMail(2, 0), h.Trap, "clean")
	d.AwaitLog("cannot store a sample", "sought.db", "damaged")
	wantJudged(t, d, novelMail(1, 1), h.Alice, "spam")
	if out := h.Try(t, d.Command("doctor")); out.Status != 1 || !strings.Contains(out.Stdout, "sought-milter restore") {
		t.Errorf("doctor does not give the way out: %+v", out)
	}
	if d.Stop(); strings.Contains(d.Log(), "goroutine ") {
		t.Error("the daemon panicked")
	}
	h.Must(t, os.Rename(path, path+".bad"))
	d.Run("restore", backup)
	d.Start()
	wantSamples(t, d, 1, h.EnoughHam)
}

func TestFaultASecondDaemonIsRefusedAndStaleSocketsAreReplaced(t *testing.T) {
	t.Parallel()
	dir := h.TempDir(t)
	d := h.StartDaemon(t, h.DaemonOptions{Config: "[milter]\nlisten = 'unix:" + dir + "/milter.sock'\n[reports]\nsocket = '" + dir + "/report.sock'\n"})

	start := time.Now()
	wantFailure(t, h.Try(t, d.Command("serve", "--listen", "inet:"+h.FreeAddress(t))), "already running", d.State)
	t.Logf("refused in %v", time.Since(start).Round(time.Millisecond))
	other := h.NewDaemon(t, h.DaemonOptions{})
	wantFailure(t, h.Try(t, other.Command("serve", "--listen", d.Address)), "is another sought-milter running?")
	wantJudged(t, d, h.Ham(0), h.Alice, "clean")

	d.Kill()
	for _, path := range []string{dir + "/milter.sock", dir + "/report.sock", d.State + "/admin.sock"} {
		if info, err := os.Stat(path); err != nil || info.Mode().Type() != fs.ModeSocket {
			t.Fatalf("no stale socket to test with at %s: %v", path, err)
		}
	}
	d.Learn("ham", h.Ham(0)) // a command is not fooled either
	d.Start()
	wantJudged(t, d, h.Ham(1), h.Alice, "clean")
	wantSamples(t, d, 0, 1)
}
