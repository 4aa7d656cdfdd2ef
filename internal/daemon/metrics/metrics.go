// Package metrics serves /metrics and /healthz.
//
// Nothing here is on the path of mail: the service counts events anyway, and a
// scrape reads those counts. No name or label holds mail text or an address,
// because neither endpoint asks for a login.
package metrics

import (
	"io"
	"net/http"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promhttp"

	"github.com/sought-milter/sought-milter/internal/daemon/service"
)

// Handler serves the service's metrics, and those of the process, to Prometheus.
func Handler(m *service.Monitor) http.Handler {
	const maxScrapes = 8 // at once; anyone who can connect may ask
	registry := prometheus.NewRegistry()
	registry.MustRegister(
		&collector{monitor: m, status: &latest{read: m.Status}},
		collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}),
		collectors.NewGoCollector(),
		collectors.NewBuildInfoCollector(),
	)
	return promhttp.HandlerFor(registry, promhttp.HandlerOpts{MaxRequestsInFlight: maxScrapes})
}

// Health answers 200, or 503 while samples cannot be stored.
func Health(m *service.Monitor) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		w.Header().Set("Cache-Control", "no-store")
		if m.Health() != nil {
			// The cause names files, so it is for those who can log in or read the log.
			http.Error(w, "learning is failing; mail is still judged. See: sought-milter status", http.StatusServiceUnavailable)
			return
		}
		_, _ = io.WriteString(w, "ok\n")
	})
}
