package main

import (
	"os"
	"runtime"
	"runtime/debug"
	"runtime/metrics"
	"sync"
	"sync/atomic"
	"time"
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

// collectWithin has garbage collected only as often as it takes to keep Go's memory
// within size, until restore is called. Where too much is live for that, the
// limit follows it up. A GOGC or GOMEMLIMIT in the environment is left in force.
func collectWithin(size int64) (restore func()) {
	const spare = 8 << 20 // the runtime's own needs, and some garbage
	if os.Getenv("GOGC") != "" || os.Getenv("GOMEMLIMIT") != "" {
		return func() {}
	}
	percent, limit := debug.SetGCPercent(-1), debug.SetMemoryLimit(size)
	stop := make(chan struct{})
	var follower sync.WaitGroup
	follower.Go(func() {
		samples := []metrics.Sample{{Name: "/gc/heap/live:bytes"}}
		for tick := time.Tick(20 * time.Millisecond); ; {
			select {
			case <-tick:
				metrics.Read(samples)
				live := int64(samples[0].Value.Uint64())
				debug.SetMemoryLimit(max(size, live+live/8+spare))
			case <-stop:
				return
			}
		}
	})
	return func() {
		close(stop)
		follower.Wait()
		debug.SetGCPercent(percent)
		debug.SetMemoryLimit(limit)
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
