package cluster

import (
	"bytes"
	"context"
	"encoding/binary"
	"fmt"
	"log/slog"
	"maps"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/cespare/xxhash/v2"

	"github.com/sought-milter/sought-milter/config"
	"github.com/sought-milter/sought-milter/internal/daemon/service"
	"github.com/sought-milter/sought-milter/internal/evidence/rule"
	"github.com/sought-milter/sought-milter/internal/mail/mailbox"
	"github.com/sought-milter/sought-milter/internal/store"
)

const testSecret = "0123456789abcdefghijklmnopqrstuvwxyz"

// A site is some hosts with real stores around one memory, on a simulated clock.
type site struct {
	t     *testing.T
	redis *memory
	hosts []*testHost
}

func simulate(t *testing.T, test func(t *testing.T, s *site)) {
	t.Helper()
	t.Parallel()
	synctest.Test(t, func(t *testing.T) { test(t, &site{t: t, redis: newMemory()}) })
}

type testHost struct {
	*service.Service
	store   *store.Store
	t       *testing.T
	name    string
	link    *link
	secret  string
	prepare func(*Node) // if set, changes each node before it runs
	node    *Node
	stop    func()
}

func must(tb testing.TB, err error) {
	tb.Helper()
	if err != nil {
		tb.Fatal(err)
	}
}

// host adds a host that is not running yet, with its store in dir or a new folder.
func (s *site) host(dir ...string) *testHost {
	s.t.Helper()
	options := service.StoreOptions()
	options.NoSync = true
	st, err := store.Open(append(dir, s.t.TempDir())[0], options)
	must(s.t, err)
	h := &testHost{t: s.t, name: fmt.Sprintf("mx%d", len(s.hosts)+1), link: &link{memory: s.redis}, secret: testSecret, stop: func() {}}
	h.store = st
	cfg := config.Default()
	cfg.Cluster.URL = "redis://127.0.0.1"
	h.Service, err = service.New(st, cfg, slog.New(slog.DiscardHandler), time.Now)
	must(s.t, err)
	s.t.Cleanup(func() {
		h.stop()
		must(s.t, h.Close())
	})
	s.hosts = append(s.hosts, h)
	return h
}

// three starts three hosts and lets them meet.
func (s *site) three() (a, b, c *testHost) {
	a, b, c = s.host().start(), s.host().start(), s.host().start()
	pass(10 * time.Second)
	return a, b, c
}

func pass(d time.Duration) {
	time.Sleep(d)
	synctest.Wait()
}

// start begins a new run, and ends the one before.
func (h *testHost) start() *testHost {
	h.stop()
	node := newNode(h.Replica, h.store, h.link, key(h.secret), h.name, slog.New(slog.DiscardHandler))
	if h.node = node; h.prepare != nil {
		h.prepare(node)
	}
	h.Replica.Watch(node.Status)
	ctx, cancel := context.WithCancel(context.Background())
	done := make(chan struct{})
	go func() { node.Run(ctx); close(done) }()
	h.stop = func() { cancel(); <-done }
	return h
}

func (h *testHost) cut(cut bool) { h.link.with(func() { h.link.cut = cut }) }

func (h *testHost) configure(change func(*config.Config)) *testHost {
	cfg := *h.Settings().Config
	change(&cfg)
	must(h.t, h.Configure(&cfg))
	return h
}

// mail returns the i-th of an endless series. Each ten share a pitch.
func mail(i int) mailbox.Message {
	words := func(seed, count int) string {
		var text strings.Builder
		rng := rand.New(rand.NewPCG(1, uint64(seed)))
		for range count {
			for range 6 {
				text.WriteByte(byte('a' + rng.IntN(26)))
			}
			text.WriteByte(' ')
		}
		return text.String()
	}
	return mailbox.Message{Raw: fmt.Appendf(nil, "From: u%d@d%d.example\nSubject: %s\nMessage-ID: <%d@example.net>\n\n%s\n%s\n",
		i, i, words(i, 3), i, words(-1-i/10, 30), words(i, 10))}
}

// learn labels the messages from one number up to another, a moment later.
func (h *testHost) learn(label service.Label, from, to int) {
	h.t.Helper()
	time.Sleep(time.Millisecond)
	lesson := service.Lesson{Label: label, Origin: "import"}
	for i := from; i < to; i++ {
		lesson.Messages = append(lesson.Messages, mail(i))
	}
	_, err := h.Corrections.Learn(lesson)
	must(h.t, err)
}

// bulkHam stores n made-up ham of 4 KB, and queues them if they are to be published.
func (h *testHost) bulkHam(n int, publish bool) {
	records := make([]*store.Record, n)
	for i := range records {
		records[i] = &store.Record{Kind: store.Ham, Stamp: 1, Time: time.Now(), Origin: "import", Grams: make([]uint32, 1000)}
		binary.BigEndian.PutUint64(records[i].ID[:], rand.Uint64())
	}
	_, err := h.Replica.Merge(records)
	must(h.t, err)
	must(h.t, h.store.Commit(store.Change{Put: records, Publish: publish}))
	time.Sleep(time.Millisecond)
}

// records returns a hash of each record.
func (h *testHost) records() map[store.ID]uint64 {
	all := map[store.ID]uint64{}
	for kind := store.Spam; kind <= store.Lifted; kind++ {
		must(h.t, h.store.Each(kind, func(r *store.Record) error {
			portable, err := r.AppendBinary(nil)
			all[r.ID] = xxhash.Sum64(portable)
			return err
		}))
	}
	return all
}

func (h *testHost) want(spam, ham int) {
	h.t.Helper()
	if got := h.Monitor.Stats(); got.Spam != spam || got.Ham != ham {
		h.t.Fatalf("%s has %d spam and %d ham, want %d and %d", h.name, got.Spam, got.Ham, spam, ham)
	}
}

func (h *testHost) wantWarnings(codes ...string) {
	h.t.Helper()
	status, err := h.Monitor.Status()
	must(h.t, err)
	var got []string
	for _, w := range status.Warnings {
		if strings.HasPrefix(w.Code, "cluster-") {
			got = append(got, w.Code)
		}
	}
	if !slices.Equal(got, codes) {
		h.t.Errorf("%s warns of %q, want %q: %+v", h.name, got, codes, status.Cluster)
	}
}

// restore adds a host made from a backup.
func (s *site) restore(backup []byte) *testHost {
	dir := s.t.TempDir()
	must(s.t, store.Restore(dir, bytes.NewReader(backup), service.StoreOptions()))
	return s.host(dir)
}

// wantAlike gives the hosts time, and checks that they end with the very same
// records, no warning and no more to do.
func (s *site) wantAlike(hosts ...*testHost) {
	s.t.Helper()
	pass(20 * time.Second)
	for _, h := range hosts {
		if got, want := h.records(), hosts[0].records(); !maps.Equal(got, want) {
			s.t.Fatalf("the %d records of %s are not the %d of %s: %+v", len(got), h.name, len(want), hosts[0].name, h.node.Status())
		}
		if status := h.node.Status(); status.Outbox > 0 || status.Lag > 0 || status.Repairing || status.Stalled != "" || !status.Connected {
			s.t.Errorf("%s is not at rest: %+v", h.name, status)
		}
	}
	s.wantNoRepairs(10 * time.Second)
}

func (s *site) wantNoRepairs(d time.Duration) {
	s.t.Helper()
	_, _, _, before := s.redis.figures()
	pass(d)
	if _, _, _, after := s.redis.figures(); after != before {
		s.t.Errorf("%d needless repairs in %v", after-before, d)
	}
}

func (h *testHost) liveRules() []*rule.Rule {
	rules, err := h.Rules.Live()
	must(h.t, err)
	return rules
}
