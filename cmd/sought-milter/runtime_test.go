package main

import (
	"runtime"
	"runtime/debug"
	"testing"
	"time"
)

func TestTheMemoryLimitFollowsWhatIsLive(t *testing.T) {
	t.Setenv("GOGC", "")
	t.Setenv("GOMEMLIMIT", "")
	const query = -1
	before, live := debug.SetMemoryLimit(query), make([]byte, 32<<20)
	restore := collectWithin(1 << 20)
	for runtime.GC(); debug.SetMemoryLimit(query) <= int64(len(live)); {
		time.Sleep(time.Millisecond)
	}
	runtime.KeepAlive(live)
	if restore(); debug.SetMemoryLimit(query) != before {
		t.Error("the limit outlasts the command")
	}
}
