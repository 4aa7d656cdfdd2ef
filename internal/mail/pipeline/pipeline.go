// Package pipeline spreads work over all cores.
package pipeline

import (
	"fmt"
	"iter"
	"runtime"
	"sync"
	"sync/atomic"

	"github.com/sought-milter/sought-milter/internal/mail/mailbox"
)

// cores is read at the start, before the daemon adds threads that are for live mail.
var cores = runtime.GOMAXPROCS(0)

// A goroutine takes this many messages or bytes at once. Handing over single
// messages costs more in wake-ups than rendering them does; the byte limit keeps
// a folder of huge ones from multiplying in memory.
const (
	batchMessages = 32
	batchBytes    = 128 << 10
)

// Map yields fn of each message, in the messages' order, with a few batches in
// progress at any time.
func Map[T any](messages iter.Seq[mailbox.Message], fn func(mailbox.Message) T) iter.Seq[T] {
	started := func(yield func(chan []T) bool) {
		for batch := range Batches(messages, batchMessages, batchBytes) {
			result := make(chan []T, 1)
			if !yield(result) { // first, so that no work starts until there is room for it
				return
			}
			go func() { result <- apply(batch, fn) }()
		}
	}
	return func(yield func(T) bool) {
		for result := range aheadBy(cores, started) {
			for _, out := range <-result {
				if !yield(out) {
					return
				}
			}
		}
	}
}

func apply[T any](batch []mailbox.Message, fn func(mailbox.Message) T) []T {
	outs := make([]T, len(batch))
	for i, m := range batch {
		outs[i] = fn(m)
	}
	return outs
}

// Each returns fn of each item, computed on all cores. A panic in fn is raised
// again in the caller, which can recover from it.
func Each[In, Out any](items []In, fn func(In) Out) []Out {
	outs := make([]Out, len(items))
	var next atomic.Int64
	var fault atomic.Pointer[string]
	var workers sync.WaitGroup
	for range min(cores, len(items)) {
		workers.Go(func() {
			defer func() {
				if cause := recover(); cause != nil {
					fault.Store(new(fmt.Sprint(cause)))
				}
			}()
			for i := next.Add(1) - 1; i < int64(len(items)); i = next.Add(1) - 1 {
				outs[i] = fn(items[i])
			}
		})
	}
	workers.Wait()
	if cause := fault.Load(); cause != nil {
		panic(*cause)
	}
	return outs
}

// Batches groups messages, closing a batch when it has that many or that much.
func Batches(messages iter.Seq[mailbox.Message], count, bytes int) iter.Seq[[]mailbox.Message] {
	return func(yield func([]mailbox.Message) bool) {
		var batch []mailbox.Message
		size := 0
		for m := range messages {
			batch, size = append(batch, m), size+len(m.Raw)
			if len(batch) == count || size >= bytes {
				if !yield(batch) {
					return
				}
				batch, size = nil, 0
			}
		}
		if len(batch) > 0 {
			yield(batch)
		}
	}
}

// Ahead yields the items while another goroutine is already making the next.
func Ahead[T any](items iter.Seq[T]) iter.Seq[T] { return aheadBy(1, items) }

// aheadBy is Ahead with room for n items to wait.
func aheadBy[T any](n int, items iter.Seq[T]) iter.Seq[T] {
	return func(yield func(T) bool) {
		made, stop := make(chan T, n), make(chan struct{})
		defer close(stop)
		go func() {
			defer close(made)
			for item := range items {
				select {
				case made <- item:
				case <-stop:
					return
				}
			}
		}()
		for item := range made {
			if !yield(item) {
				return
			}
		}
	}
}
