package daemon

import (
	"context"
	"os"

	"golang.org/x/sync/errgroup"

	"github.com/sought-milter/sought-milter/internal/daemon/cluster"
	"github.com/sought-milter/sought-milter/internal/daemon/service"
)

// startCluster joins the other hosts, if the settings name any. Bad settings
// stop the daemon from starting; a Redis that is down does not.
func (d *Daemon) startCluster(ctx context.Context, group *errgroup.Group, s *service.Service) error {
	if d.Config.Cluster.URL == "" {
		return nil
	}
	node, err := cluster.New(s, os.Getenv(cluster.KeyVariable), d.Log)
	if err != nil {
		return err
	}
	s.WatchCluster(node.Status)
	group.Go(func() error { node.Run(ctx); return nil })
	return nil
}
