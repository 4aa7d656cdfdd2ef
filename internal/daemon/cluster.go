package daemon

import (
	"context"
	"os"

	"golang.org/x/sync/errgroup"

	"github.com/sought-milter/sought-milter/internal/daemon/cluster"
	"github.com/sought-milter/sought-milter/internal/daemon/service"
	"github.com/sought-milter/sought-milter/internal/store"
)

// startCluster joins the other hosts, if the settings name any. Bad settings
// stop the daemon from starting; a Redis that is down does not.
func (d *Daemon) startCluster(ctx context.Context, group *errgroup.Group, r *service.Replica, st *store.Store) error {
	if d.Config.Cluster.URL == "" {
		return nil
	}
	node, err := cluster.New(r, st, os.Getenv(cluster.KeyVariable), d.Log)
	if err != nil {
		return err
	}
	r.Watch(node.Status)
	group.Go(func() error { node.Run(ctx); return nil })
	return nil
}
