//go:build e2e

package bench

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"testing"
	"time"

	h "github.com/sought-milter/sought-milter/e2e/harness"
)

// BenchmarkSpeedSeek runs seek from the raw files: the median times and the
// highest resident size of five runs. If SOUGHT_BASELINE names another build, the
// two take turns, and the ratios of their times are reported too.
func BenchmarkSpeedSeek(b *testing.B) {
	b.Run("spamassassin", func(b *testing.B) {
		dir := corpusDir(b, "spamassassin")
		seek(b, dir+"/spam", dir+"/ham")
	})
	b.Run("all", func(b *testing.B) {
		seek(b, spread(b, "spam", 3500), spread(b, "ham", 50_000))
	})
}

// spread returns a folder of n messages with this label, taken evenly from all the
// corpora. If those have too few, the whole set is repeated, as hard links.
func spread(b *testing.B, label string, n int) string {
	b.Helper()
	files, err := filepath.Glob(filepath.Join(corpusDir(b, "*"), label, "*"))
	if h.Must(b, err); len(files) == 0 {
		b.Fatalf("no corpus has a folder named %s", label)
	}
	dir, distinct := h.TempDir(b), min(n, len(files))
	name := func(i int) string { return filepath.Join(dir, fmt.Sprintf("%05d.eml", i)) }
	for i := range n {
		if i < distinct {
			h.WriteFile(b, name(i), h.ReadFile(b, files[i*len(files)/distinct]))
		} else {
			h.Must(b, os.Link(name(i%distinct), name(i)))
		}
	}
	return dir
}

// seekRuns are the measurements of one build.
type seekRuns struct {
	wall, cpu []time.Duration
	peak      float64
}

func (r *seekRuns) add(b *testing.B, program, spam, ham string) {
	b.Helper()
	cmd := exec.Command(program, "seek", "--spam", spam, "--ham", ham)
	took, peak := watch(b, cmd)
	r.wall, r.peak = append(r.wall, took), max(r.peak, peak)
	r.cpu = append(r.cpu, cmd.ProcessState.UserTime()+cmd.ProcessState.SystemTime())
}

func seek(b *testing.B, spam, ham string) {
	b.Helper()
	once(b)
	var ours, theirs seekRuns
	baseline := os.Getenv("SOUGHT_BASELINE")
	for range 5 {
		if ours.add(b, h.Binary(), spam, ham); baseline != "" {
			theirs.add(b, baseline, spam, ham)
		}
	}
	wall, cpu := percentile(ours.wall, 50), percentile(ours.cpu, 50)
	b.ReportMetric(wall.Seconds(), "s")
	b.ReportMetric(cpu.Seconds(), "cpu-s")
	b.ReportMetric(ours.peak, "peak-MB")
	if baseline != "" {
		b.ReportMetric(ratio(wall, percentile(theirs.wall, 50)), "time/baseline")
		b.ReportMetric(ratio(cpu, percentile(theirs.cpu, 50)), "cpu/baseline")
		b.ReportMetric(theirs.peak, "baseline-peak-MB")
	}
}
