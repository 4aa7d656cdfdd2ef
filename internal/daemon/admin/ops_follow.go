package admin

import "github.com/sought-milter/sought-milter/internal/daemon/service"

// The operations of a pass over followed mailboxes.
var (
	Recall  = op("recall", follow, (*service.Follow).Recall)
	Infer   = op("infer", follow, (*service.Follow).Infer)
	EndPass = order("end-pass", follow, (*service.Follow).EndPass)
)

// The operations of a sweep.
var (
	RecordMoves = order("record-moves", follow, (*service.Follow).RecordMoves)
	LastSweep   = query("last-sweep", follow, (*service.Follow).LastSweep)
	BeginUndo   = order("begin-undo", follow, (*service.Follow).BeginUndo)
	EndUndo     = order("end-undo", follow, (*service.Follow).EndUndo)
)

func followOps() []route {
	return []route{
		Recall, Infer, EndPass, RecordMoves, LastSweep, BeginUndo, EndUndo,
	}
}

func follow(s *service.Service) *service.Follow { return s.Follow }
