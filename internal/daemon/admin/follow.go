package admin

import "github.com/sought-milter/sought-milter/internal/daemon/service"

// The operations of a pass over followed mailboxes.
var (
	Recall  = op("recall", (*service.Service).Recall)
	Infer   = op("infer", (*service.Service).Infer)
	EndPass = order("end-pass", (*service.Service).EndPass)
)

// Within returns a Client for the daemon's own use of its Service. It is not to be closed.
func Within(s *service.Service) *Client { return &Client{local: s} }
