//go:build e2e

package e2e

import (
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	h "github.com/sought-milter/sought-milter/e2e/harness"
)

const outsizeHeader = "From: big@example.net\nSubject: outsize\nMIME-Version: 1.0\n"

func numbered(format string, n int) string {
	var b strings.Builder
	for i := range n {
		fmt.Fprintf(&b, format, i)
	}
	return b.String()
}

// runMeasured runs a command, and returns how long it took and its peak memory.
// The peak is sampled, since that of getrusage includes the parent's.
func runMeasured(t *testing.T, cmd *exec.Cmd) (out h.Output, took time.Duration, peak float64) {
	t.Helper()
	var stdout, stderr strings.Builder
	cmd.Stdout, cmd.Stderr = &stdout, &stderr
	start, ended := time.Now(), make(chan error)
	h.Must(t, cmd.Start())
	go func() { ended <- cmd.Wait() }()
	for {
		peak = max(peak, megabytes(cmd.Process.Pid, "VmHWM"))
		select {
		case err := <-ended:
			if !errors.As(err, new(*exec.ExitError)) {
				h.Must(t, err)
			}
			return h.Output{Stdout: stdout.String(), Stderr: stderr.String(), Status: cmd.ProcessState.ExitCode()}, time.Since(start), peak
		case <-time.After(time.Millisecond):
			if time.Since(start) > h.Patience {
				_ = cmd.Process.Kill()
			}
		}
	}
}

func reportCost(t *testing.T, what string, took time.Duration, peak float64) {
	t.Helper()
	t.Logf("%s: %.2f s, %.0f MB", what, took.Seconds(), peak)
	if peak > memoryLimit {
		t.Errorf("%s took more than %d MB", what, memoryLimit)
	}
}

func TestFaultOutsizeMailIsDeliveredInBoundedMemory(t *testing.T) {
	for name, compose := range map[string]func() string{
		"60 MB of text": func() string { return outsizeHeader + "\n" + novelText(1, 60_000_000/7) + "\n" },
		"60 MB in one line": func() string {
			return outsizeHeader + "\n" + strings.Repeat("a b ", 60e6/4) + "\n"
		},
		"20,000 MIME levels": func() string {
			return outsizeHeader + numbered("Content-Type: multipart/mixed; boundary=b%[1]dx\n\n--b%[1]dx\n", 20_000) + "\nthe bottom\n"
		},
		"500,000 open tags": func() string {
			return outsizeHeader + "Content-Type: text/html\n\n" + strings.Repeat("<div>a<b>\n", 250_000)
		},
		"100,000 headers": func() string { return outsizeHeader + numbered("X-Field-%d: some value\n", 100_000) + "\nthe body\n" },
	} {
		t.Run(name, func(t *testing.T) {
			message := compose()
			d := trainedDaemon(t, h.DaemonOptions{Config: h.TrapConfig})
			d.Learn("spam", novelMail(2, 0))

			start := time.Now()
			reply := d.Send(h.Source(1), message, h.Trap, h.Alice) // judged, and learned too
			if status := reply.Header("X-Sought-Status"); status == "" || reply.Action != "deliver" || len(reply.Dropped) > 0 {
				t.Errorf("want it delivered with a status, got %+v", reply)
			}
			reportCost(t, "live, "+h.Verdict(reply.Header("X-Sought-Status")), time.Since(start), megabytes(d.PID(), "VmHWM"))
			wantJudged(t, d, novelMail(2, 1), h.Alice, "spam")
			d.Stop()

			file := h.WriteFile(t, filepath.Join(t.TempDir(), "message"), message)
			for _, args := range [][]string{{"scan", file}, {"learn", "--ham", file}, {"learn", "--spam", file}} {
				out, took, peak := runMeasured(t, d.Command(args...))
				if out.Status != 0 {
					wantFailure(t, out, "limits.message_size")
				}
				reportCost(t, fmt.Sprint(args[:len(args)-1], ", status ", out.Status), took, peak)
			}
		})
	}
}

func TestFaultAGzipBombIsRefused(t *testing.T) {
	// Members of a gzip file add up (RFC 1952 section 2.2): each of these makes 10 GB.
	endless := strings.Repeat(gzipped(t, strings.Repeat("aaaaaaaaa\n", 1e6)), 1000)
	for name, bomb := range map[string]string{
		"one message":      gzipped(t, outsizeHeader+"\n") + endless,
		"an mbox":          gzipped(t, mboxSeparator+outsizeHeader+"\n") + endless,
		"endless messages": strings.Repeat(gzipped(t, strings.Repeat(mboxSeparator+outsizeHeader+"\nspam spam\n\n", 1e5)), 1000),
	} {
		t.Run(name, func(t *testing.T) {
			d, file := h.NewDaemon(t, h.DaemonOptions{}), filepath.Join(t.TempDir(), "bomb.gz")
			h.Must(t, os.WriteFile(file, []byte(bomb), 0o600))
			out, took, peak := runMeasured(t, d.Command("learn", "--spam", file))
			wantFailure(t, out, file)
			reportCost(t, "learn --spam", took, peak)
		})
	}
}
