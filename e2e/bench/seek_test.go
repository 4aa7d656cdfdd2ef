//go:build e2e

package bench

import (
	"os/exec"
	"testing"
	"time"

	h "github.com/sought-milter/sought-milter/e2e/harness"
)

// BenchmarkSpeedSeek runs seek from the raw files: the median time and the
// highest resident size of five runs.
func BenchmarkSpeedSeek(b *testing.B) {
	b.Run("spamassassin", func(b *testing.B) {
		dir := corpusDir(b, "spamassassin")
		seek(b, dir+"/spam", dir+"/ham")
	})
	b.Run("synthetic", func(b *testing.B) {
		f := newForge(b)
		seek(b, f.spamBox(3500, 1), f.hamBox(50_000, 1))
	})
}

func seek(b *testing.B, spam, ham string) {
	b.Helper()
	once(b)
	var times []time.Duration
	var highest float64
	for range 5 {
		took, peak := watch(b, exec.Command(h.Binary(), "seek", "--spam", spam, "--ham", ham))
		times, highest = append(times, took), max(highest, peak)
	}
	b.ReportMetric(percentile(times, 50).Seconds(), "s")
	b.ReportMetric(highest, "peak-MB")
}
