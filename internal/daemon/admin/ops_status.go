package admin

import "github.com/sought-milter/sought-milter/internal/daemon/service"

// The operations on the daemon itself. The last two are for a running daemon only.
var (
	Status       = query("status", monitor, (*service.Monitor).Status)
	Listening    = query("listening", monitor, milterAddress)
	WebListening = query("web-listening", monitor, webAddress)
	Reload       = order("reload", monitor, reload)
)

func statusOps() []route {
	return []route{
		Status, Listening, WebListening, Reload,
	}
}

func monitor(s *service.Service) *service.Monitor { return s.Monitor }

func milterAddress(m *service.Monitor) (string, error) { return m.Settings().Config.Milter.Listen, nil }
func webAddress(m *service.Monitor) (string, error)    { return m.Settings().Config.Web.Listen, nil }
