package cluster

import (
	"maps"
	"sync"
	"time"
)

const (
	// freshFor is how long a heartbeat shows that its host can answer. Less would
	// abandon repairs on a busy machine, and more would wait on dead hosts.
	freshFor = 5 * beatEvery
	// vouchFor is how long hosts speak for a run that fell silent, so that its last
	// entries spread. It must be well under rememberFor, or they would be missed anew.
	vouchFor    = 10 * time.Minute
	rememberFor = time.Hour
)

// A tally is which of a run's numbered entries have been merged.
type tally struct {
	have        uint64 // all up to this one
	first, last uint64 // and the latest stretch without a gap
}

func (t *tally) add(number uint64) {
	switch {
	case number == t.last+1 && t.last > 0:
		t.last = number
	case number > t.last:
		t.first, t.last = number, number
	}
	if number == t.have+1 {
		t.have = number
	}
	t.raise(0)
}

// raise notes that a repair has made up for all entries up to a number.
func (t *tally) raise(number uint64) {
	if t.have = max(t.have, number); t.have+1 >= t.first {
		t.have = max(t.have, t.last)
	}
}

// A peer is one run of a daemon, which may have ended.
type peer struct {
	tally
	run     string
	touched time.Time // when anything was last learned of it

	// The rest is zero until it has been heard.
	beat                heartbeat
	version             version
	heard               time.Time
	firstBeat, lastBeat uint64 // places among all the heartbeats read
}

// A roster is what a node knows of all runs, its own included. It is safe for
// concurrent use.
type roster struct {
	self string

	mu        sync.Mutex
	window    window
	published uint64 // this run's last entry
	peers     map[string]*peer
	beats     uint64
}

func newRoster(self string, w window) *roster {
	// Entry 1 is the store as this run found it.
	return &roster{self: self, window: w, published: 1, peers: map[string]*peer{}}
}

// touch returns the peer of a run, making it if need be. The caller holds r.mu.
func (r *roster) touch(run string) *peer {
	p := r.peers[run]
	if p == nil {
		p = &peer{run: run}
		r.peers[run] = p
	}
	p.touched = time.Now()
	return p
}

// merged counts an entry of the log as safely stored.
func (r *roster) merged(run string, number uint64) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.touch(run).add(number)
}

// hear notes a heartbeat, and reports whether it is the first of its run.
func (r *roster) hear(m message, at time.Time) (first bool) {
	r.mu.Lock()
	defer r.mu.Unlock()
	p := r.touch(m.Run)
	if first = p.firstBeat == 0; !first && m.Beat.Count <= p.beat.Count {
		return false
	}
	if r.beats++; first {
		p.firstBeat = r.beats
	}
	p.beat, p.version, p.heard, p.lastBeat = *m.Beat, m.Version, at, r.beats
	return first
}

func (r *roster) setPublished(number uint64) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.published = number
}

// holdings returns what this host can vouch for. Its store has all of that by now.
func (r *roster) holdings() holdings {
	r.mu.Lock()
	defer r.mu.Unlock()
	h := holdings{Window: r.window, Have: map[string]uint64{}}
	for run, p := range r.peers {
		if p.have > 0 && time.Since(p.heard) < vouchFor {
			h.Have[run] = p.have
		}
	}
	h.Have[r.self] = r.published
	return h
}

// news returns the part of a run's holdings that this host lacks. A host that
// keeps less than this one speaks only for itself, since it has dropped samples
// that others still hold. The caller holds r.mu.
func (r *roster) news(run string, h holdings) map[string]uint64 {
	news, wide := map[string]uint64{}, h.Window.covers(r.window)
	for of, number := range h.Have {
		if p := r.peers[of]; of != r.self && (wide || of == run) && (p == nil || p.have < number) {
			news[of] = number
		}
	}
	return news
}

// repaired notes that a run with these holdings has sent all it had for a window.
func (r *roster) repaired(run string, h holdings, w window) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if !w.covers(r.window) {
		return // it was widened meanwhile
	}
	for of, number := range r.news(run, h) {
		r.touch(of).raise(number)
	}
}

// refresh forgets runs that are long gone, and follows a reload of the settings.
// A wider window has room for samples that were passed over, which is a miss.
func (r *roster) refresh(w window) {
	r.mu.Lock()
	defer r.mu.Unlock()
	maps.DeleteFunc(r.peers, func(_ string, p *peer) bool { return time.Since(p.touched) > rememberFor })
	if !r.window.covers(w) {
		for _, p := range r.peers {
			p.tally = tally{}
		}
	}
	r.window = w
}

// A host is the current run of another daemon.
type host struct {
	peer
	ahead bool // it has merged something that this host has not
}

func (p *peer) fresh() bool { return time.Since(p.heard) < freshFor }

// hosts returns the other hosts, in no fixed order.
func (r *roster) hosts() []host {
	r.mu.Lock()
	defer r.mu.Unlock()
	var hosts []host
	for run, p := range r.peers {
		if run != r.self && time.Since(p.heard) < rememberFor && !r.replaced(p) {
			hosts = append(hosts, host{*p, len(r.news(run, p.beat.Holdings)) > 0})
		}
	}
	return hosts
}

// replaced reports whether p's daemon has been restarted. Two runs of one name
// whose heartbeats alternate are two hosts. The caller holds r.mu.
func (r *roster) replaced(p *peer) bool {
	for _, o := range r.peers {
		if o.beat.Name == p.beat.Name && (o.firstBeat > p.lastBeat || o.lastBeat > p.lastBeat && !p.fresh()) {
			return true
		}
	}
	return false
}
