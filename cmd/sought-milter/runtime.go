package main

import (
	"os"
	"runtime"
	"runtime/debug"
	"sync"
	"sync/atomic"
)

// ballast is never written to, so it takes no memory, but the garbage collector
// counts it as live.
var ballast atomic.Pointer[[]byte]

// collectAfter has garbage collected whenever there is this much of it, plus a
// twentieth of what is live. Go's default lets the heap double, which for a full
// index is 150 MB, while collecting costs little: the index holds no pointers.
// A GOGC in the environment is left in force.
func collectAfter(garbage int) {
	const percent = 5
	if os.Getenv("GOGC") == "" {
		ballast.Store(new(make([]byte, garbage*100/percent)))
		debug.SetGCPercent(percent)
	}
}

// spareThreads lets Go run more threads than there are cores. While mining or an
// import has every one of Go's own, a message waits 10 ms or more for its turn;
// the kernel gives a waking thread a core much sooner.
var spareThreads = sync.OnceFunc(func() {
	if os.Getenv("GOMAXPROCS") == "" {
		runtime.GOMAXPROCS(runtime.GOMAXPROCS(0) + 2)
	}
})
