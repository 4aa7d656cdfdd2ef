// Package admin lets a command use the Service of a state folder: the running
// daemon's, through a unix socket in that folder, or else one that it opens
// itself. Whoever may enter the folder is an admin.
//
// The wire format, gob over HTTP, is private to this package. Scripts use the
// commands and their --json output.
package admin

import (
	"slices"

	"github.com/sought-milter/sought-milter/internal/daemon/service"
)

// An Op is one operation, the same here and across the socket.
type Op[In, Out any] struct {
	name string
	run  func(*service.Service, In) (Out, error)
}

// None stands for no argument or no result.
type None struct{}

// allOps gathers the operations, which are declared in a file for each area of the Service.
func allOps() []route {
	return slices.Concat(statusOps(), reviewOps(), followOps(), trapOps())
}

// An area picks from a Service the part that runs an operation.
type area[A any] = func(*service.Service) A

// op makes an operation of a method that has an argument and a result.
func op[A, In, Out any](name string, part area[A], method func(A, In) (Out, error)) Op[In, Out] {
	return Op[In, Out]{name, func(s *service.Service, in In) (Out, error) { return method(part(s), in) }}
}

// query makes an operation of a method that has no argument.
func query[A, Out any](name string, part area[A], method func(A) (Out, error)) Op[None, Out] {
	return op(name, part, func(a A, _ None) (Out, error) { return method(a) })
}

// order makes an operation of a method that has no result.
func order[A, In any](name string, part area[A], method func(A, In) error) Op[In, None] {
	return op(name, part, func(a A, in In) (None, error) { return None{}, method(a, in) })
}
