package cluster

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/sought-milter/sought-milter/internal/store"
)

const (
	// maxBackoff spaces out repairs that keep failing, since each walks two stores.
	maxBackoff = time.Minute
	// patience is how long a live host may leave a lane empty. It answers one
	// asker at a time.
	patience = 2 * time.Minute
	// auditEvery is how often a host compares stores with a peer that differs for
	// no known reason. That finds what a host passed to only some before it died.
	auditEvery = time.Hour
)

// ask has this host repaired whenever another has something that it lacks.
func (n *Node) ask(ctx context.Context) {
	audited, pause := time.Now(), beatEvery
	for sleep(ctx, beatEvery, n.askNow) {
		if n.health.lag() >= freshFor {
			continue // what is missing may be further on in the log
		}
		hosts := slices.DeleteFunc(n.roster.hosts(), func(h host) bool { return !n.canAnswer(h) })
		from, ok := pick(hosts, func(h host) bool { return h.ahead })
		if !ok && time.Since(audited) >= auditEvery {
			audited = time.Now()
			from, ok = pick(hosts, n.differs)
		}
		var err error
		if ok {
			err = n.repair(ctx, from)
		}
		if n.health.note(ctx, repairing, err) == nil {
			pause = beatEvery
			continue
		}
		sleep(ctx, pause, nil)
		pause = min(2*pause, maxBackoff)
	}
}

// pick chooses at random, so that askers spread out and none is stuck on one host.
func pick(hosts []host, fits func(host) bool) (host, bool) {
	for _, i := range rand.Perm(len(hosts)) {
		if fits(hosts[i]) {
			return hosts[i], true
		}
	}
	return host{}, false
}

// canAnswer is false for a host that is behind with the log, where it would be asked.
func (n *Node) canAnswer(h host) bool {
	return h.version == n.version && h.fresh() && h.beat.Lag < freshFor
}

// differs reports whether h should have the same samples as this host and has not.
func (n *Node) differs(h host) bool {
	return h.beat.Holdings.Window == windowOf(n.replica.Settings().Config) &&
		h.beat.Fingerprint != n.replica.Stats().Fingerprint
}

// repair fetches whatever a host has and this one lacks. A repair that is cut
// short keeps what it got, so the next has less to do.
func (n *Node) repair(ctx context.Context, from host) error {
	started := time.Now()
	f := fetch{Node: n, repair: repair{From: from.run, Lane: lanePrefix + randomName()}}
	if err := f.do(ctx); err != nil {
		return fmt.Errorf("fetch samples from %s: %w", from.beat.Name, err)
	}
	n.log.Info("caught up with a peer", "peer", from.beat.Name,
		"received", f.received, "new", f.changed, "took", time.Since(started).Round(time.Millisecond))
	return nil
}

// A fetch is the asker's side of one repair.
type fetch struct {
	*Node
	repair
	parts             uint64
	received, changed int
}

func (f *fetch) do(ctx context.Context) error {
	w := f.roster.holdings().Window
	m, err := takeInventory(ctx, f.store, w)
	if err != nil {
		return err
	}
	sealed, err := f.seal(f.Lane, m)
	if err != nil {
		return err
	}
	cursor, err := f.streams.openLane(ctx, f.Lane, sealed)
	if err != nil {
		return err
	}
	f.awaited.Store(&f.repair)
	f.beatNow.send()
	defer func() {
		f.awaited.Store(nil)
		_ = f.streams.closeLane(ctx, f.Lane) // or else it expires
	}()

	for progress := time.Now(); ; {
		entries, err := f.streams.read(ctx, f.Lane, cursor, laneParts/2)
		if err != nil {
			return err
		}
		if len(entries) > 0 {
			end, err := f.merge(entries)
			if err != nil {
				return err
			}
			if end != nil {
				f.health.countRepair() // first, so that no status shows it ended but not counted
				f.roster.repaired(f.From, *end, w)
				return nil
			}
			cursor, progress = entries[len(entries)-1].id, time.Now()
		} else if time.Since(progress) > patience || !f.stillThere() {
			return errors.New("it stopped answering; see its log")
		}
		if err := f.streams.renewLane(ctx, f.Lane, cursor); err != nil {
			return err
		}
	}
}

func (f *fetch) stillThere() bool {
	return slices.ContainsFunc(f.roster.hosts(), func(h host) bool { return h.run == f.From && f.canAnswer(h) })
}

// merge stores the next parts of the answer. If the last is among them, it
// returns the holdings that the whole answer stands for.
func (f *fetch) merge(entries []entry) (end *holdings, err error) {
	var records []*store.Record
	for _, e := range entries {
		m, err := f.open(f.Lane, e.data)
		if err != nil {
			return nil, err
		}
		if f.parts++; m.Number != f.parts {
			return nil, fmt.Errorf("part %d of its answer was lost in Redis", f.parts)
		}
		more, err := m.records()
		if err != nil {
			return nil, err
		}
		records, end = append(records, more...), m.End
	}
	changed, err := f.merger.merge(records)
	f.received, f.changed = f.received+len(records), f.changed+changed
	return end, err
}
