package logqueue

import (
	"fmt"
	"io"
	"strings"
	"testing"
	"testing/synctest"
	"time"
)

// A destination keeps each write, once it is open.
type destination struct {
	open   chan struct{}
	writes []string
}

func (d *destination) Write(p []byte) (int, error) {
	<-d.open
	d.writes = append(d.writes, string(p))
	return len(p), nil
}

func newQueue() (*Queue, *destination) {
	d := &destination{open: make(chan struct{})}
	return New(d), d
}

func TestFirstLineGoesAtOnceAndTheNextTogether(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		q, d := newQueue()
		defer q.Close()
		close(d.open)
		expect := func(want string) {
			t.Helper()
			synctest.Wait()
			if got := strings.Join(d.writes, "|"); got != want {
				t.Fatalf("wrote %q, want %q", got, want)
			}
		}

		fmt.Fprintln(q, "a")
		expect("a\n")
		fmt.Fprintln(q, "b")
		fmt.Fprintln(q, "c")
		time.Sleep(pace)
		expect("a\n|b\nc\n")
	})
}

func TestStallDropsWholeLinesAndCountsThem(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		q, d := newQueue()
		q.Lost = func(lines int) { fmt.Fprintln(q, "lost", lines) }
		fmt.Fprintln(q, "first")
		synctest.Wait()

		line := strings.Repeat("x", 1023) + "\n"
		fitting := maxQueued / len(line)
		for range fitting + 7 {
			fmt.Fprint(q, line)
		}
		close(d.open)
		q.Close()
		if got, want := strings.Join(d.writes, ""), "first\n"+strings.Repeat(line, fitting)+"lost 7\n"; got != want {
			t.Errorf("wrote %d bytes that end in %q, want %d", len(got), got[max(len(got)-20, 0):], len(want))
		}
	})
}

func TestCloseGivesUpOnAStalledDestination(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r, w := io.Pipe()
		defer r.Close()
		q, start := New(w), time.Now()
		fmt.Fprintln(q, "never read")
		if q.Close(); time.Since(start) != closeWait {
			t.Errorf("Close took %v of simulated time, want %v", time.Since(start), closeWait)
		}
	})
}
