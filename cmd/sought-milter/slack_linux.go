package main

import (
	"os"

	"golang.org/x/sys/unix"
)

// Only init is sure to run on the first thread, which has what the parent set up.
func init() {
	if len(os.Args) > 1 && os.Args[1] == "serve" {
		slackenTimers()
	}
}

// timerSlack is how late the kernel may fire a timer, in nanoseconds. Mail arrives
// by sockets, which it does not delay, but a pause for garbage collection can last
// this long. The systemd unit has the same value.
const timerSlack = 2_000_000

// slackenTimers runs this program again with more timer slack, unless it has that
// already, as under systemd. Go's monitor thread polls every 20 µs while a message
// is judged, which costs a tenth of the message's CPU. It starts before main, so
// only exec can hand it the setting. If any step fails, the daemon runs as it is.
func slackenTimers() {
	slack := func() int {
		ns, _ := unix.PrctlRetInt(unix.PR_GET_TIMERSLACK, 0, 0, 0, 0)
		return ns
	}
	program, err := os.Executable()
	if err != nil || slack() >= timerSlack {
		return
	}
	_ = unix.Prctl(unix.PR_SET_TIMERSLACK, timerSlack, 0, 0, 0)
	if slack() >= timerSlack { // a real-time thread is given none, and would loop
		_ = unix.Exec(program, os.Args, os.Environ())
	}
}
