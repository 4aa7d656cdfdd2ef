package milter

import (
	"context"
	"errors"
	"fmt"
	"runtime/debug"
	"time"

	gomilter "github.com/emersion/go-milter"
)

// outcome is how a call to the Handler ended. A failure has an error for the
// log, and a reason: one word for the header and for counting.
type outcome struct {
	result Result
	reason string
	err    error
}

// judge returns the Handler's result for d, or one that delivers d as skipped.
//
// The Handler runs on the connection's own goroutine, which costs a quarter less
// CPU than waking another. If it overruns, a new goroutine takes the session
// over and meets the end of the message again. The old one then gets false,
// and must leave the session alone.
func (s *session) judge(d *draft) (r Result, inTime bool) {
	if s.overran {
		s.overran = false
		return s.skip("timeout", fmt.Errorf("no verdict within %v", s.limits.MessageTimeout)), true
	}
	if d.overloaded {
		// With a recipient missing, a Discard could lose someone's mail.
		return s.skip("overload", errors.New("no memory for so many recipients or forged headers")), true
	}
	m := &Message{
		QueueID:    s.queueID,
		Client:     s.client,
		Local:      s.local,
		Login:      s.login,
		Sender:     d.sender,
		Recipients: make([]string, len(d.recipients)),
		Raw:        d.raw,
		Cut:        d.cut,
	}
	for i, raw := range d.recipients {
		m.Recipients[i] = normalize(raw)
	}

	ctx, cancel := context.WithCancel(s.ctx)
	defer cancel()
	w := &watch{deadline: time.Now().Add(s.limits.MessageTimeout), overrun: func() {
		cancel()
		s.overran = true
		s.start(appendPacket(nil, byte(gomilter.CodeEOB), nil))
	}}
	d.holders.Add(1)
	defer d.release()

	svc := s.svc
	svc.watchdog.begin(w)
	o := call(ctx, svc.Handler, m)
	switch {
	case !svc.watchdog.end(w):
		return Result{}, false
	case o.err != nil:
		return s.skip(o.reason, o.err), true
	}
	return o.result, true
}

func call(ctx context.Context, handler Handler, m *Message) (o outcome) {
	defer func() {
		if v := recover(); v != nil {
			o = outcome{reason: "panic", err: fmt.Errorf("%v\n%s", v, debug.Stack())}
		}
	}()
	result, err := handler(ctx, m)
	return outcome{result: result, reason: "error", err: err}
}

func (s *session) skip(reason string, err error) Result {
	s.svc.log.Error("message", "queue_id", s.queueID, "verdict", "skipped", "reason", reason, "error", err)
	if s.svc.Skipped != nil {
		s.svc.Skipped(reason)
	}
	if s.svc.SkippedMessage != nil {
		s.svc.SkippedMessage(s.queueID, reason)
	}
	if s.login != "" {
		return Result{}
	}
	return Result{Headers: []Header{{Name: "X-Sought-Status", Value: "skipped, reason=" + reason}}}
}
