package daemon

import (
	"context"
	"fmt"
	"net"
	"net/http"
	"time"

	"golang.org/x/net/netutil"
	"golang.org/x/sync/errgroup"

	"github.com/sought-milter/sought-milter/internal/daemon/metrics"
	"github.com/sought-milter/sought-milter/internal/daemon/service"
	"github.com/sought-milter/sought-milter/internal/daemon/web"
)

// maxWebConnections keeps browsers and scrapers from using up the descriptors that mail needs.
const maxWebConnections = 256

// startWeb serves the review page, if the settings ask for it, and returns its address.
func (d *Daemon) startWeb(ctx context.Context, group *errgroup.Group, s *service.Service) (net.Addr, error) {
	if d.Config.Web.Listen == "" {
		return nil, nil
	}
	page, err := web.Handler(s, d.State, d.Log, time.Now)
	if err != nil {
		return nil, err
	}
	mux := http.NewServeMux()
	mux.Handle("GET /metrics", metrics.Handler(s.Monitor))
	mux.Handle("GET /healthz", metrics.Health(s.Monitor))
	mux.Handle("/", page)

	ln, err := new(net.ListenConfig).Listen(ctx, "tcp", d.Config.Web.Listen)
	if err != nil {
		return nil, fmt.Errorf("serve the review page: %w; choose another address with --web or web.listen", err)
	}
	group.Go(func() error { return d.serveHTTP(ctx, netutil.LimitListener(ln, maxWebConnections), mux) })
	d.Log.Info("serving the review page", "url", "http://"+ln.Addr().String()+"/", "login", "sought-milter token")
	return ln.Addr(), nil
}
