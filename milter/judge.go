package milter

import (
	"context"
	"errors"
	"fmt"
	"runtime/debug"
)

// outcome is how a call to the Handler ended. A failure has a reason, one word
// for the header and for counting, and an error for the log.
type outcome struct {
	result Result
	reason string
	err    error
}

// judge returns the Handler's result for d, or one that delivers d as skipped.
func (s *session) judge(d *draft) Result {
	if d.overloaded {
		// With a recipient missing, a Discard could lose someone's mail.
		return s.skip("overload", errors.New("no memory for so many recipients or forged headers"))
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

	ctx, cancel := context.WithTimeout(s.ctx, s.limits.MessageTimeout)
	defer cancel()
	done := make(chan outcome, 1)
	d.holders.Add(1)
	go func() {
		o := call(ctx, s.svc.Handler, m)
		d.release()
		done <- o
	}()
	select {
	case o := <-done:
		if o.err != nil {
			return s.skip(o.reason, o.err)
		}
		return o.result
	case <-ctx.Done():
		return s.skip("timeout", fmt.Errorf("no verdict within %v", s.limits.MessageTimeout))
	}
}

func call(ctx context.Context, handler Handler, m *Message) (o outcome) {
	defer func() {
		if v := recover(); v != nil {
			o = outcome{reason: "panic", err: fmt.Errorf("%v\n%s", v, debug.Stack())}
		}
	}()
	result, err := handler(ctx, m)
	switch {
	case err == nil:
		return outcome{result: result}
	case ctx.Err() != nil:
		return outcome{reason: "timeout", err: err}
	}
	return outcome{reason: "error", err: err}
}

func (s *session) skip(reason string, err error) Result {
	s.svc.log.Error("message", "queue_id", s.queueID, "verdict", "skipped", "reason", reason, "error", err)
	if s.svc.Skipped != nil {
		s.svc.Skipped(reason)
	}
	if s.login != "" {
		return Result{}
	}
	return Result{Headers: []Header{{Name: "X-Sought-Status", Value: "skipped, reason=" + reason}}}
}
