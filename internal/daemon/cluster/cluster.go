// Package cluster shares what hosts learn through Redis Streams.
//
// The hosts hold the truth and Redis only carries it. Each host appends its
// changes to one short log, in numbered entries, and merges those of the others.
// Merging is idempotent and takes any order, so all that can go wrong is a miss.
//
// One rule finds every miss. Each second, a host's heartbeat says how far it has
// each host's entries without a gap. Whoever has less asks it for a repair: the
// asker lists what it holds and is sent the rest, on a stream of their own.
//
// Every start of a daemon is a new run, whose entry 1 stands for all that its
// store held and is never sent. A host that is new, restored, cloned or back
// from running alone is thus one more miss, and nothing about the cluster needs
// saving. The price is some walks through the store after each start.
// docs/cluster.md has the limits.
package cluster

import (
	"cmp"
	"context"
	"crypto/rand"
	"fmt"
	"log/slog"
	"os"
	"sync"
	"sync/atomic"
	"time"

	"github.com/sought-milter/sought-milter/internal/daemon/service"
	"github.com/sought-milter/sought-milter/internal/store"
)

// The names of the streams, which ACL rules refer to.
const (
	logStream  = "sought:log"
	lanePrefix = "sought:repair:"
)

// A Node is one host's part in a cluster.
type Node struct {
	replica *service.Replica
	store   *store.Store
	streams streams
	key     key
	log     *slog.Logger
	name    string
	run     string
	version version

	roster *roster
	health *health
	merger *merger

	meanEntry atomic.Int64           // the size of its recent entries in the log
	awaited   atomic.Pointer[repair] // what its heartbeats ask for, if anything

	// Each wakes one goroutine ahead of its time.
	beatNow, askNow, answerNow signal
}

// New checks the cluster settings of r, whose store is st. It does not contact Redis. secret is the
// value of [KeyVariable], and counts unless the settings name a key file.
func New(r *service.Replica, st *store.Store, secret string, log *slog.Logger) (*Node, error) {
	cfg := r.Settings().Config.Cluster
	key, err := loadKey(cfg.KeyFile, secret)
	if err != nil {
		return nil, err
	}
	server, err := parseURL(cfg.URL)
	if err != nil {
		return nil, fmt.Errorf("cluster.url: %w", err)
	}
	hostname, err := os.Hostname()
	if err != nil && cfg.Name == "" {
		return nil, fmt.Errorf("find the host name: %w; set cluster.name", err)
	}
	return newNode(r, st, newRedisStreams(server), key, cmp.Or(cfg.Name, hostname), log), nil
}

func newNode(r *service.Replica, st *store.Store, streams streams, key key, name string, log *slog.Logger) *Node {
	run := randomName()
	return &Node{
		replica: r, store: st, streams: streams, key: key, log: log, name: name, run: run,
		version: version{Format: formatVersion, Words: service.StoreOptions().WordsVersion},
		roster:  newRoster(run, windowOf(r.Settings().Config)),
		health:  newHealth(log),
		merger:  &merger{store: r.Merge, expire: r.Expire},
		beatNow: make(signal, 1), askNow: make(signal, 1), answerNow: make(signal, 1),
	}
}

// Run shares samples until ctx ends. It outlasts any failure of Redis or the
// disk, which Status reports.
func (n *Node) Run(ctx context.Context) {
	var jobs sync.WaitGroup
	for _, job := range []func(context.Context){n.publish, n.beat, n.follow, n.ask, n.answer} {
		jobs.Go(func() { job(ctx) })
	}
	<-ctx.Done()
	n.streams.close() // ends the calls that are waiting for Redis
	jobs.Wait()
}

// randomName returns 60 random bits: short, since a heartbeat names every run.
func randomName() string { return rand.Text()[:12] }

// retryAfter is the pause after Redis or the store has failed.
const retryAfter = 500 * time.Millisecond

// A signal wakes a sleeper. Signals that nobody has taken yet count as one.
type signal chan struct{}

func (s signal) send() {
	select {
	case s <- struct{}{}:
	default:
	}
}

// sleep waits for d or for wake, which may be nil, and reports whether to go on.
func sleep(ctx context.Context, d time.Duration, wake signal) bool {
	select {
	case <-ctx.Done():
	case <-wake:
	case <-time.After(d):
	}
	return ctx.Err() == nil
}
