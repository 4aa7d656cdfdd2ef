package admin

import "github.com/sought-milter/sought-milter/internal/daemon/service"

// The operations of a pass over followed mailboxes.
var (
	Recall  = op("recall", follow, (*service.Follow).Recall)
	Infer   = op("infer", follow, (*service.Follow).Infer)
	EndPass = order("end-pass", follow, (*service.Follow).EndPass)
)

func followOps() []route {
	return []route{
		Recall, Infer, EndPass,
	}
}

func follow(s *service.Service) *service.Follow { return s.Follow }
