// Package admin lets a command use the Service of a state folder: the running
// daemon's, through a unix socket in that folder, or else one that it opens
// itself. Whoever may enter the folder is an admin.
//
// The wire format, gob over HTTP, is private to this package. Scripts use the
// commands and their --json output.
package admin

import (
	"github.com/sought-milter/sought-milter/internal/daemon/service"
)

// An Op is one operation, the same here and across the socket.
type Op[In, Out any] struct {
	name string
	run  func(*service.Service, In) (Out, error)
}

// None stands for no argument or no result.
type None struct{}

// The operations. Most are the Service method of the same name.
var (
	Status         = query("status", (*service.Service).Status)
	Learn          = op("learn", (*service.Service).Learn)
	LearnRef       = op("learn-ref", (*service.Service).LearnRef)
	Scan           = op("scan", (*service.Service).Scan)
	Mine           = query("mine", (*service.Service).Mine)
	Rules          = query("rules", (*service.Service).Rules)
	LiveRules      = query("live-rules", (*service.Service).LiveRules)
	Bans           = query("bans", (*service.Service).Bans)
	Grounds        = op("grounds", (*service.Service).Grounds)
	Ban            = order("ban", (*service.Service).Ban)
	Unban          = order("unban", (*service.Service).Unban)
	Approve        = order("approve", (*service.Service).Approve)
	Samples        = op("samples", (*service.Service).Samples)
	Sample         = op("sample", (*service.Service).Sample)
	ApproveSample  = order("approve-sample", (*service.Service).ApproveSample)
	ForgetSample   = order("forget-sample", (*service.Service).ForgetSample)
	ExplainRef     = op("explain-ref", (*service.Service).ExplainRef)
	ExplainMessage = op("explain-message", (*service.Service).ExplainMessage)
	SuggestTraps   = op("suggest-traps", (*service.Service).SuggestTraps)
	UsersWithin    = op("users-within", (*service.Service).UsersWithin)
	ReloadTraps    = query("reload-traps", (*service.Service).ReloadTraps)
	Listening      = query("listening", func(s *service.Service) (string, error) { return s.Settings().Config.Milter.Listen, nil })
	Traps          = query("traps", func(s *service.Service) ([]string, error) { return s.Settings().Traps.Patterns(), nil })

	// Of a pass over followed mailboxes:
	Recall  = op("recall", (*service.Service).Recall)
	Infer   = op("infer", (*service.Service).Infer)
	EndPass = order("end-pass", (*service.Service).EndPass)

	// For a running daemon only:
	WebListening = query("web-listening", func(s *service.Service) (string, error) { return s.Settings().Config.Web.Listen, nil })
	Reload       = order("reload", reload)
)

func allOps() []route {
	return []route{
		Status, Learn, LearnRef, Scan, Mine, Rules, LiveRules, Bans, Grounds, Ban, Unban, Approve,
		Samples, Sample, ApproveSample, ForgetSample, ExplainRef, ExplainMessage,
		SuggestTraps, UsersWithin, ReloadTraps, Listening, Traps,
		Recall, Infer, EndPass,
		WebListening, Reload,
	}
}

func op[In, Out any](name string, run func(*service.Service, In) (Out, error)) Op[In, Out] {
	return Op[In, Out]{name, run}
}

func query[Out any](name string, run func(*service.Service) (Out, error)) Op[None, Out] {
	return op(name, func(s *service.Service, _ None) (Out, error) { return run(s) })
}

func order[In any](name string, run func(*service.Service, In) error) Op[In, None] {
	return op(name, func(s *service.Service, in In) (None, error) { return None{}, run(s, in) })
}
