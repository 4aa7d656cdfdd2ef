package web

import (
	"net/http"

	"github.com/sought-milter/sought-milter/internal/daemon/scout"
	"github.com/sought-milter/sought-milter/internal/daemon/service"
)

// The page has no button to add a trap: the daemon may not write Postfix's files.
// It does not name the traps in force either, as no page does.
type trapsPage struct {
	InForce     int
	Suggestions []scout.Suggestion
}

func (s *server) traps(v *visit) error {
	suggestions, err := s.service.Traps.Suggest(service.TrapSearch{})
	if err != nil {
		return err
	}
	return show(v, http.StatusOK, "traps", "Traps", trapsPage{s.service.Settings().Traps.Len(), suggestions})
}
