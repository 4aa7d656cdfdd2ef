package cluster

import (
	"bytes"
	"sync/atomic"
	"testing"
	"time"

	"github.com/sought-milter/sought-milter/config"
	"github.com/sought-milter/sought-milter/internal/daemon/service"
	"github.com/sought-milter/sought-milter/internal/mail/mailbox"
	"github.com/sought-milter/sought-milter/internal/store"
)

const (
	spam   = service.Spam
	ham    = service.Ham
	forget = service.Forget
)

func TestEveryKindOfChangeGoesThroughTheLog(t *testing.T) {
	simulate(t, func(t *testing.T, s *site) {
		a, b, c := s.three()
		_, _, _, repairs := s.redis.figures()
		a.learn(spam, 0, 30)
		pass(2 * pollEvery)
		c.want(30, 0)
		b.learn(ham, 0, 1)
		c.learn(forget, 1, 2)
		pass(2 * pollEvery)
		a.want(28, 1)

		_, err := b.Rules.Mine()
		must(t, err)
		rules := b.liveRules()
		if len(rules) != 2 {
			t.Fatalf("%d rules, want one for each pitch that is not ham", len(rules))
		}
		must(t, b.Rules.Ban(rules[0].ID))
		must(t, b.Rules.Approve(rules[1].ID))
		s.wantAlike(a, b, c)
		_, err = a.Rules.Mine()
		must(t, err)
		if got := a.liveRules(); len(got) != 1 || got[0].ID != rules[1].ID || !got[0].Approved {
			t.Errorf("the rules elsewhere are %v, want %s alone, approved", got, rules[1].ID)
		}

		must(t, c.Rules.Unban(rules[0].ID))
		s.wantAlike(a, b, c)
		if _, _, _, after := s.redis.figures(); after != repairs || a.Monitor.Stats().Bans != 0 {
			t.Errorf("%d repairs and %d bans, want none", after-repairs, a.Monitor.Stats().Bans)
		}
		a.wantWarnings()
	})
}

func TestMissesAreRepaired(t *testing.T) {
	// Each of these leaves spam 0 to 9 on a alone.
	for name, miss := range map[string]func(s *site, a, b *testHost){
		"it ran without the cluster setting": func(_ *site, a, _ *testHost) {
			a.stop()
			a.configure(func(c *config.Config) { c.Cluster.URL = "" }).learn(spam, 0, 10)
			a.configure(func(c *config.Config) { c.Cluster.URL = "redis://127.0.0.1" }).start()
		},
		"it ran with another key": func(_ *site, a, _ *testHost) {
			a.secret += "x"
			a.start().learn(spam, 0, 10)
			pass(time.Second)
			a.secret = testSecret
			a.start()
		},
		"Redis lost its last entry": func(s *site, a, _ *testHost) {
			s.redis.with(func() { s.redis.meddle = func(string, []byte) [][]byte { return nil } })
			a.learn(spam, 0, 10)
			pass(2 * pollEvery)
			s.redis.with(func() { s.redis.meddle = nil })
		},
		"Redis was emptied before a peer had read it": func(s *site, a, b *testHost) {
			b.cut(true)
			a.learn(spam, 0, 10)
			pass(3 * time.Second)
			s.redis.flush()
			b.cut(false)
		},
		"it is gone, and only a third host has its samples": func(s *site, a, b *testHost) {
			b.cut(true)
			a.learn(spam, 0, 10)
			pass(3 * time.Second)
			a.stop()
			s.redis.flush()
			b.cut(false)
		},
	} {
		t.Run(name, func(t *testing.T) {
			simulate(t, func(_ *testing.T, s *site) {
				a, b, c := s.three()
				miss(s, a, b)
				s.wantAlike(b, c)
				b.want(10, 0)
			})
		})
	}
}

func TestAJoinerGivesAndTakes(t *testing.T) {
	simulate(t, func(_ *testing.T, s *site) {
		a, b, c := s.three()
		a.learn(spam, 0, 20)
		pass(time.Second)
		s.redis.flush()
		d := s.host().configure(func(c *config.Config) { c.Cluster.URL = "" })
		d.learn(ham, 15, 30)
		s.wantAlike(a, b, c, d.start())
		a.want(15, 15)
	})
}

func TestAnOldBackupUndoesNothing(t *testing.T) {
	simulate(t, func(t *testing.T, s *site) {
		a, b, c := s.three()
		a.learn(spam, 0, 10)
		var backup bytes.Buffer // its outbox is still full
		must(t, a.store.Backup(&backup))
		pass(time.Second)
		b.learn(ham, 0, 2)
		b.learn(forget, 2, 4)
		a.learn(spam, 10, 12)
		pass(time.Second)
		s.redis.flush()

		// The clone has the same name as the host that it was copied from.
		clone := s.restore(backup.Bytes())
		clone.name = a.name
		clone.start().learn(spam, 12, 13)
		s.wantAlike(a, b, c, clone)
		clone.want(9, 2)
		if peers := b.node.Status().Peers; len(peers) != 3 || peers[0].Name == peers[1].Name {
			t.Errorf("want three peers that can be told apart: %+v", peers)
		}
	})
}

func TestTheLaterOfOppositeLabelsWins(t *testing.T) {
	simulate(t, func(_ *testing.T, s *site) {
		a, b, c := s.three()
		a.cut(true)
		b.cut(true)
		a.learn(ham, 0, 3)
		b.learn(spam, 0, 8)
		a.learn(ham, 3, 8)
		pass(time.Minute)
		a.wantWarnings("cluster-down")
		c.wantWarnings("cluster-silent")
		a.cut(false)
		b.cut(false)
		s.wantAlike(a, b, c)
		c.want(3, 5)
		c.wantWarnings()
	})
}

func TestARepeatedLabelBeatsAnEarlierOppositeOne(t *testing.T) {
	simulate(t, func(_ *testing.T, s *site) {
		a, b, c := s.three()
		a.learn(ham, 0, 1)
		a.learn(spam, 10, 12)
		s.wantAlike(a, b, c)
		a.cut(true)
		b.learn(spam, 0, 1)
		b.learn(ham, 10, 12)
		a.learn(ham, 0, 1) // to a, these are the labels that they have
		a.learn(spam, 10, 12)
		a.cut(false)
		s.wantAlike(a, b, c)
		c.want(2, 1)
	})
}

func TestARestartSendsNoSamplesAndAddsNoPeer(t *testing.T) {
	simulate(t, func(t *testing.T, s *site) {
		a, b, c := s.three()
		a.bulkHam(100, true)
		pass(time.Second)
		s.redis.flush()
		_, _, before, _ := s.redis.figures()
		s.wantAlike(a.start(), b, c)
		if _, _, after, _ := s.redis.figures(); after-before > 20<<10 {
			t.Errorf("%d bytes went through lanes, want inventories only", after-before)
		}
		for _, h := range s.hosts {
			if peers := h.node.Status().Peers; len(peers) != 2 || !peers[0].InSync || !peers[1].InSync || peers[0].Ham != 100 {
				t.Errorf("%s wants two peers in sync: %+v", h.name, peers)
			}
		}
	})
}

func TestStrangersShareNothingAndCauseNoRepairs(t *testing.T) {
	for warning, estrange := range map[string]func(*testHost){
		"cluster-key":     func(h *testHost) { h.secret += "x" },
		"cluster-version": func(h *testHost) { h.prepare = func(n *Node) { n.version.Words++ } },
	} {
		t.Run(warning, func(t *testing.T) {
			simulate(t, func(_ *testing.T, s *site) {
				a, b, c := s.three()
				d := s.host()
				estrange(d)
				d.start().learn(ham, 0, 5)
				a.learn(spam, 0, 3)
				s.wantNoRepairs(time.Minute)
				s.wantAlike(a, b, c)
				b.want(3, 0)
				d.want(0, 5)
				a.wantWarnings(warning)
				d.wantWarnings(warning)

				d.secret, d.prepare = testSecret, nil
				s.wantAlike(a, b, c, d.start())
				pass(silentAfter)
				a.wantWarnings()
			})
		})
	}
}

func TestAHostThatHearsNobodySaysSo(t *testing.T) {
	simulate(t, func(_ *testing.T, s *site) {
		a := s.host().start()
		pass(silentAfter / 2)
		a.wantWarnings()
		pass(silentAfter)
		a.wantWarnings("cluster-alone")
	})
}

func TestWindowsMayDiffer(t *testing.T) {
	simulate(t, func(t *testing.T, s *site) {
		wide := s.host().start()
		narrow := s.host().configure(func(c *config.Config) { c.Samples.MaxHam = 5 }).start()
		for i := range 20 {
			wide.learn(ham, i, i+1)
		}
		pass(10 * time.Second)
		s.wantNoRepairs(time.Minute)
		wide.want(0, 20)
		narrow.wantWarnings("cluster-settings")

		// What it has expired stays so when it reads the log again.
		narrow.start()
		pass(10 * time.Second)
		narrow.want(0, 5)

		// A joiner must not take the narrow host's word for the wide one's samples.
		wide.cut(true)
		s.redis.flush()
		joiner := s.host().start()
		pass(10 * time.Second)
		joiner.want(0, 5)
		wide.cut(false)
		s.wantAlike(wide, joiner)

		narrow.configure(func(c *config.Config) { c.Samples.MaxHam = config.Default().Samples.MaxHam })
		s.wantAlike(wide, joiner, narrow)
		if got := len(narrow.records()); got != 20 {
			t.Errorf("%d records after the window was widened, want 20", got)
		}
	})
}

func TestACorrectionTooOldToKeepStillCorrects(t *testing.T) {
	simulate(t, func(_ *testing.T, s *site) {
		a := s.host().configure(func(c *config.Config) { c.Cluster.URL = "" })
		b := s.host().configure(func(c *config.Config) { c.Samples.MaxHamAge = config.Duration(time.Hour) })
		b.learn(spam, 0, 2)
		a.learn(ham, 1, 5)
		pass(2 * time.Hour)
		a.start()
		b.start()
		pass(10 * time.Second)
		a.want(1, 4)
		b.want(1, 0)
		s.wantNoRepairs(time.Minute)
	})
}

func TestTheAuditFindsWhatNoNumberShows(t *testing.T) {
	simulate(t, func(_ *testing.T, s *site) {
		a, b := s.host().start(), s.host().start()
		pass(10 * time.Second)
		a.bulkHam(3, false) // as from a host that died in mid-repair
		pass(auditEvery)
		s.wantAlike(a, b)
	})
}

func TestABacklogFloodsNothingAndHoldsUpNoCorrection(t *testing.T) {
	simulate(t, func(t *testing.T, s *site) {
		a, b := s.host().start(), s.host()
		b.link.laneTime = time.Second
		b.start().learn(spam, 0, 2)
		pass(10 * time.Second)

		a.stop()
		const backlog = maxBacklog + 500
		a.bulkHam(backlog, true)
		_, err := a.Corrections.Learn(service.Lesson{Label: ham, Origin: "report", Messages: []mailbox.Message{mail(0)}})
		must(t, err)
		a.start()
		pass(4 * time.Second)
		a.learn(ham, 1, 2)
		pass(2 * pollEvery)
		if got := b.Monitor.Stats(); got.Spam != 0 || got.Ham < 100 || got.Ham >= backlog || !b.node.Status().Repairing {
			t.Errorf("%d spam and %d ham; want both corrections in force in mid-repair", got.Spam, got.Ham)
		}

		s.wantAlike(a, b)
		b.want(0, backlog+2)
		if log, lane, _, _ := s.redis.figures(); log > 100<<10 || lane > laneParts*(partSize+8<<10) {
			t.Errorf("the log reached %d bytes and a lane %d", log, lane)
		}
	})
}

func TestTheLogIsTrimmedBySize(t *testing.T) {
	simulate(t, func(t *testing.T, s *site) {
		node, entry := s.host().start().node, make([]byte, entrySize)
		for range 3 * logBytes / entrySize {
			must(t, node.append(t.Context(), entry))
		}
		if log, _, _, _ := s.redis.figures(); log < logBytes/2 || log > logBytes+logBytes/8 {
			t.Errorf("the log reached %d bytes, want about %d", log, logBytes)
		}
	})
}

func TestAStoreThatFailsSkipsNothing(t *testing.T) {
	simulate(t, func(t *testing.T, s *site) {
		a, b := s.host().start(), s.host()
		var full atomic.Bool
		b.prepare = func(n *Node) {
			n.merger.store = func(records []*store.Record) (int, error) {
				if full.Load() {
					return 0, store.ErrFull
				}
				return b.Replica.Merge(records)
			}
		}
		b.start()
		pass(10 * time.Second)
		full.Store(true)
		a.learn(spam, 0, 5)
		s.wantNoRepairs(time.Minute)
		b.wantWarnings("cluster-stalled")
		if lag := a.node.Status().Peers[0].Lag; lag < 55 {
			t.Errorf("its peer sees a lag of %g s, want a minute", lag)
		}

		a.stop() // so that only the log can supply them
		full.Store(false)
		pass(time.Second)
		b.want(5, 0)
	})
}
