package daemon

import (
	"errors"
	"testing"
	"testing/synctest"
	"time"
)

func TestAStopWaitsForASlowStoreButNotForABrokenOne(t *testing.T) {
	slow, damaged := errors.New("finished late"), errors.New("damaged")
	for broken, want := range map[error]error{nil: slow, damaged: damaged} {
		synctest.Test(t, func(t *testing.T) {
			work := func() error { time.Sleep(time.Hour); return slow }
			if got := finish(work, time.Minute, func() error { return broken }); !errors.Is(got, want) {
				t.Errorf("with the fault %v: got %v, want %v", broken, got, want)
			}
			time.Sleep(time.Hour) // for work to end
		})
	}
}
