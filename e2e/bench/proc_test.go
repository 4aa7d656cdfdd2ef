//go:build e2e

package bench

import (
	"bytes"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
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
		if belongs(thread, servers) {
			var ran time.Duration
			_, err := fmt.Sscan(h.ReadFile(b, thread+"/schedstat"), &ran)
			h.Must(b, err)
			total += ran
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

// sharedOutMemory returns the megabytes of these servers and their workers, with each shared page counted once.
func sharedOutMemory(b *testing.B, servers ...*h.Process) (total float64) {
	b.Helper()
	processes, err := filepath.Glob("/proc/[0-9]*")
	h.Must(b, err)
	for _, process := range processes {
		if belongs(process, servers) {
			_, rest, _ := strings.Cut(h.ReadFile(b, process+"/smaps_rollup"), "\nPss:")
			var kibibytes float64
			_, err := fmt.Sscan(rest, &kibibytes)
			h.Must(b, err)
			total += kibibytes * 1024 / 1e6
		}
	}
	return total
}

// belongs reports whether a process or a thread, given by its folder in /proc, is in the session of one of the servers.
func belongs(dir string, servers []*h.Process) bool {
	const session = 3 // of the fields after the command's name
	stat, _ := os.ReadFile(dir + "/stat")
	fields := strings.Fields(string(stat[bytes.LastIndexByte(stat, ')')+1:]))
	return len(fields) > session && slices.ContainsFunc(servers, func(s *h.Process) bool { return fields[session] == strconv.Itoa(s.PID()) })
}
