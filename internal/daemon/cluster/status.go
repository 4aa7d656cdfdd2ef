package cluster

import (
	"cmp"
	"slices"
	"time"

	"github.com/sought-milter/sought-milter/internal/daemon/service"
)

// Status returns this host's view of the cluster. It does not wait for Redis.
func (n *Node) Status() *service.ClusterStatus {
	c, hosts := n.health.snapshot(), n.roster.hosts()
	lag := n.health.lag()
	down := cmp.Or(c.failures[reading], c.failures[beating], c.failures[publishing])
	status := &service.ClusterStatus{
		Name: n.name, Connected: down == nil, Error: errorText(down),
		Outbox: n.outboxSize(), Lag: seconds(lag), Peers: make([]service.Peer, 0, len(hosts)),
		Stalled: errorText(cmp.Or(c.failures[merging], c.failures[emptyingOutbox], c.failures[repairing])),
		Repairs: c.repairs, Rejected: c.rejected, Rejecting: time.Since(c.lastRejected) < silentAfter,
	}
	// Silence says nothing of the others unless this host has been listening.
	listening := down == nil && lag < freshFor && !c.readable.IsZero() && time.Since(c.readable) > silentAfter
	status.Alone = listening && len(hosts) == 0

	cfg, fingerprint := n.replica.Settings().Config, n.replica.Stats().Fingerprint
	named := map[string]int{}
	for _, h := range hosts {
		named[h.beat.Name]++
	}
	for _, h := range hosts {
		p := service.Peer{
			Name: h.beat.Name, LastSeen: h.heard.Round(time.Millisecond), Spam: h.beat.Spam, Ham: h.beat.Ham,
			Outbox: h.beat.Outbox, Lag: seconds(h.beat.Lag),
			Silent:        listening && time.Since(h.heard) > silentAfter,
			OtherVersion:  h.version != n.version,
			OtherSettings: h.beat.Holdings.Window != windowOf(cfg) || h.beat.Mining != miningHash(cfg),
		}
		p.InSync = !p.OtherVersion && h.beat.Fingerprint == fingerprint
		if named[p.Name] > 1 {
			p.Name += "#" + h.run // metrics need names that differ
		}
		status.Peers = append(status.Peers, p)
		status.Repairing = status.Repairing || h.ahead && n.canAnswer(h)
	}
	slices.SortFunc(status.Peers, func(a, b service.Peer) int { return cmp.Compare(a.Name, b.Name) })
	return status
}

func seconds(d time.Duration) float64 { return d.Round(time.Millisecond).Seconds() }

func errorText(err error) string {
	if err == nil {
		return ""
	}
	return err.Error()
}
