//go:build e2e

package bench

import (
	"bytes"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"testing"
	"time"

	h "github.com/sought-milter/sought-milter/e2e/harness"
)

// cpuTime returns the processor time, user and system, that the live threads of
// these servers and their workers have used. The harness gives each server a
// session of its own.
func cpuTime(b *testing.B, servers ...*h.Process) (total time.Duration) {
	b.Helper()
	threads, err := filepath.Glob("/proc/[0-9]*/task/*")
	h.Must(b, err)
	for _, thread := range threads {
		const session = 3 // of the fields after the command's name
		stat, _ := os.ReadFile(thread + "/stat")
		fields := strings.Fields(string(stat[bytes.LastIndexByte(stat, ')')+1:]))
		for _, server := range servers {
			if len(fields) > session && fields[session] == strconv.Itoa(server.PID()) {
				var ran time.Duration
				_, err := fmt.Sscan(h.ReadFile(b, thread+"/schedstat"), &ran)
				h.Must(b, err)
				total += ran
			}
		}
	}
	return total
}

// The lines of /proc/PID/status that are reported.
const (
	resident     = "VmRSS:"
	peakResident = "VmHWM:"
)

// megabytes returns a line of a process's status, or 0 if it has ended.
func megabytes(pid int, line string) float64 {
	status, _ := os.ReadFile(fmt.Sprintf("/proc/%d/status", pid))
	_, rest, _ := strings.Cut(string(status), line)
	var kibibytes float64
	_, _ = fmt.Sscan(rest, &kibibytes)
	return kibibytes * 1024 / 1e6
}

// watch runs a command and returns its time and its peak resident size. The
// figure in its rusage would include this process's memory, from before exec.
func watch(b *testing.B, cmd *exec.Cmd) (took time.Duration, peak float64) {
	b.Helper()
	var stderr strings.Builder
	cmd.Stderr = &stderr
	start, ended := time.Now(), make(chan error)
	h.Must(b, cmd.Start())
	go func() { ended <- cmd.Wait() }()
	for tick := time.Tick(5 * time.Millisecond); ; {
		select {
		case <-tick:
			peak = max(peak, megabytes(cmd.Process.Pid, peakResident))
		case err := <-ended:
			if err != nil {
				b.Fatalf("%s: %v\n%s", cmd, err, &stderr)
			}
			return time.Since(start), peak
		}
	}
}
