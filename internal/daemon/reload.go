package daemon

import (
	systemd "github.com/coreos/go-systemd/v22/daemon"

	"github.com/sought-milter/sought-milter/config"
	"github.com/sought-milter/sought-milter/internal/daemon/service"
)

// reload puts fresh settings in force, or keeps the old ones if they are bad.
func (d *Daemon) reload(s *service.Service) {
	d.notify(systemd.SdNotifyReloading + "\n" + systemd.SdNotifyMonotonicUsec())
	defer d.notify(systemd.SdNotifyReady)

	cfg, err := d.Reload()
	if err == nil {
		for _, key := range keepFixed(cfg, d.Config) {
			d.Log.Warn("a changed setting needs a restart", "setting", key)
		}
		err = s.Configure(cfg)
	}
	if err != nil {
		d.Log.Error("reload failed; keeping the old settings", "error", err)
		return
	}
	d.Log.Info("reloaded", "traps", s.Settings().Traps.Len())
}

// keepFixed gives next the running values of the settings that are only read at
// start, and names those that differed.
func keepFixed(next, running *config.Config) (changed []string) {
	keep(&changed, "state", &next.State, running.State)
	keep(&changed, "[milter]", &next.Milter, running.Milter)
	keep(&changed, "reports.socket", &next.Reports.Socket, running.Reports.Socket)
	keep(&changed, "reports.socket_group", &next.Reports.SocketGroup, running.Reports.SocketGroup)
	keep(&changed, "web.listen", &next.Web.Listen, running.Web.Listen)
	keep(&changed, "[cluster]", &next.Cluster, running.Cluster)
	keep(&changed, "[log]", &next.Log, running.Log)
	return changed
}

func keep[T comparable](changed *[]string, key string, next *T, running T) {
	if *next != running {
		*next, *changed = running, append(*changed, key)
	}
}
