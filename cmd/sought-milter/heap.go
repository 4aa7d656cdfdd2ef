package main

import (
	"os"
	"runtime/debug"
	"sync/atomic"
)

// ballast is never written to, so it takes no memory, but the garbage collector
// counts it as live.
var ballast atomic.Pointer[[]byte]

// collectAfter has garbage collected whenever there is this much of it, plus a
// quarter of what is live. Go's default lets the heap double, which for a full
// index is 150 MB, while collecting costs little: the index holds no pointers.
// A GOGC in the environment is left in force.
func collectAfter(garbage int) {
	const percent = 25
	if os.Getenv("GOGC") == "" {
		ballast.Store(new(make([]byte, garbage*100/percent)))
		debug.SetGCPercent(percent)
	}
}
