package service

import (
	"fmt"
	"strings"
	"sync/atomic"
	"time"

	"github.com/sought-milter/sought-milter/internal/store"
	"github.com/sought-milter/sought-milter/learner"
)

// ClusterStatus is a host's view of the hosts that it shares samples with.
type ClusterStatus struct {
	Name      string  `json:"name"`
	Connected bool    `json:"connected"`
	Error     string  `json:"error,omitempty"` // why it is not connected
	Outbox    int     `json:"outbox"`          // changes made here and not yet published
	Lag       float64 `json:"lag_seconds"`     // how far behind the shared log this host is
	Peers     []Peer  `json:"peers"`

	Repairing bool   `json:"repairing"`         // a peer has something that this host is yet to fetch
	Repairs   int    `json:"repairs"`           // completed since the daemon started
	Stalled   string `json:"stalled,omitempty"` // why it cannot store or fetch what others have
	Rejected  int    `json:"rejected"`          // entries that it could not read, since the daemon started
	Rejecting bool   `json:"rejecting"`         // such entries are still coming
	Alone     bool   `json:"alone"`             // it has listened for a while and heard no peer
}

// A Peer is another host, as it last described itself.
type Peer struct {
	Name     string    `json:"name"`
	LastSeen time.Time `json:"last_seen"`
	Spam     int       `json:"spam"`
	Ham      int       `json:"ham"`
	InSync   bool      `json:"in_sync"` // it has the same samples and bans as this host
	Outbox   int       `json:"outbox"`
	Lag      float64   `json:"lag_seconds"`

	Silent        bool `json:"silent"`         // its heartbeats have stopped
	OtherVersion  bool `json:"other_version"`  // nothing is shared with it
	OtherSettings bool `json:"other_settings"` // it keeps other samples, or mines them otherwise
}

// A Replica is this host's side of sharing samples. Package cluster talks to the other hosts.
type Replica struct {
	*core
	cluster atomic.Pointer[func() *ClusterStatus]
}

// Stats returns the counts and the fingerprint that hosts compare.
func (r *Replica) Stats() learner.Stats { return r.learner.Stats() }

// Expire drops the samples that no longer fit the window, and returns how many.
func (r *Replica) Expire() (int, error) { return r.learner.Expire() }

// Watch makes Monitor.Status report what status returns.
func (r *Replica) Watch(status func() *ClusterStatus) { r.cluster.Store(&status) }

// Merge stores records from other hosts, and returns how many changed anything.
func (r *Replica) Merge(records []*store.Record) (int, error) {
	changed, err := r.learner.Merge(records)
	if err == nil && changed == 0 {
		return 0, nil // nothing was written, so nothing is known of the disk
	}
	return changed, r.wrote(err)
}

// status returns nil for a host that runs alone.
func (r *Replica) status() *ClusterStatus {
	if status := r.cluster.Load(); status != nil {
		return (*status)()
	}
	return nil
}

// clusterWarnings says what an admin should mend in the cluster.
func clusterWarnings(c *ClusterStatus) []Warning {
	if c == nil {
		return nil
	}
	var warnings []Warning
	warn := func(code, text string) { warnings = append(warnings, Warning{code, text}) }
	switch {
	case !c.Connected:
		warn("cluster-down", "samples are not being shared: "+c.Error)
	case c.Stalled != "":
		warn("cluster-stalled", "this host is falling behind the others: "+c.Stalled)
	}
	switch {
	case c.Rejecting && len(c.Peers) == 0:
		warn("cluster-key", "no other host has this host's cluster key, so nothing is shared. "+
			"Give it theirs, in SOUGHT_CLUSTER_KEY or cluster.key_file, and restart it")
	case c.Rejecting:
		warn("cluster-key", "entries in Redis that were not made with the cluster key are being ignored. "+
			"Look for a host with another key, or for something else that writes there")
	case c.Alone:
		warn(
			"cluster-alone",
			"no other host has been heard. Check that cluster.url names the same Redis and database on each",
		)
	}

	// One warning for each trouble, however many peers have it.
	warnOf := func(code, text string, has func(Peer) bool) {
		var names []string
		for _, p := range c.Peers {
			if has(p) {
				names = append(names, p.Name)
			}
		}
		if len(names) > 0 {
			warn(code, fmt.Sprintf(text, strings.Join(names, ", ")))
		}
	}
	warnOf("cluster-silent", "nothing has been heard from %s lately. Run sought-milter status there",
		func(p Peer) bool { return p.Silent })
	warnOf(
		"cluster-version",
		"nothing is shared with %s, where another version of sought-milter runs. Upgrade every host",
		func(p Peer) bool { return p.OtherVersion && !p.Silent },
	)
	warnOf(
		"cluster-settings",
		"the rules may differ on %s. Give every host the same [samples], [mining] and limits.store_size",
		func(p Peer) bool { return p.OtherSettings && !p.OtherVersion && !p.Silent },
	)
	return warnings
}
