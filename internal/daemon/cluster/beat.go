package cluster

import (
	"cmp"
	"context"
	"fmt"
	"time"

	"github.com/cespare/xxhash/v2"

	"github.com/sought-milter/sought-milter/config"
)

// beatEvery is how soon a miss is found. Every host reads every heartbeat, and
// each names all hosts, so their traffic grows with the cube of the cluster.
const beatEvery = time.Second

func (n *Node) beat(ctx context.Context) {
	for count := uint64(1); ctx.Err() == nil; count++ {
		cfg, stats := n.replica.Settings().Config, n.replica.Stats()
		n.roster.refresh(windowOf(cfg))
		sealed, err := n.seal(logStream, message{Beat: &heartbeat{
			Count: count, Name: n.name,
			Spam: stats.Spam, Ham: stats.Ham, Fingerprint: stats.Fingerprint, Mining: miningHash(cfg),
			Outbox: n.outboxSize(), Lag: n.health.lag(),
			Holdings: n.roster.holdings(), Repair: *cmp.Or(n.awaited.Load(), new(repair)),
		}})
		if err == nil {
			err = n.append(ctx, sealed)
		}
		_ = n.health.note(ctx, beating, err)
		sleep(ctx, beatEvery, n.beatNow)
	}
}

// outboxSize is 0 for a store that cannot be read, which the publisher reports.
func (n *Node) outboxSize() int {
	size, _ := n.store.OutboxSize()
	return size
}

// miningHash is equal on hosts that make the same rules of the same samples.
func miningHash(cfg *config.Config) uint64 {
	m := cfg.Mining
	return xxhash.Sum64(fmt.Appendf(nil, "%d %g %q", m.MinLength, m.MinHitRate, m.StockPhrases))
}
