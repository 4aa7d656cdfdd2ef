package admin

import "github.com/sought-milter/sought-milter/internal/daemon/service"

// The operations on traps.
var (
	Traps        = query("traps", traps, (*service.Traps).List)
	SuggestTraps = op("suggest-traps", traps, (*service.Traps).Suggest)
	UsersWithin  = op("users-within", traps, (*service.Traps).UsersWithin)
	ReloadTraps  = query("reload-traps", traps, (*service.Traps).Reload)
)

func trapOps() []route {
	return []route{
		Traps, SuggestTraps, UsersWithin, ReloadTraps,
	}
}

func traps(s *service.Service) *service.Traps { return s.Traps }
