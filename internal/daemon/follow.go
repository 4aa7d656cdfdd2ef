package daemon

import (
	"context"

	"github.com/sought-milter/sought-milter/config"
	"github.com/sought-milter/sought-milter/internal/daemon/admin"
	"github.com/sought-milter/sought-milter/internal/daemon/follow"
	"github.com/sought-milter/sought-milter/internal/daemon/service"
)

// follow learns from the mailboxes of the settings, which a reload may change.
func (d *Daemon) follow(ctx context.Context, s *service.Service) {
	if !d.NoFollow {
		follow.Forever(ctx, d.Log,
			func() *config.Config { return s.Settings().Config },
			func(work func(*admin.Client) error) error { return work(admin.Within(s)) })
	}
}
