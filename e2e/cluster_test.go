//go:build e2e

package e2e

import (
	"fmt"
	"net"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	h "github.com/sought-milter/sought-milter/e2e/harness"
	"github.com/sought-milter/sought-milter/internal/daemon/service"
)

func TestClusterATrapOnOneHostTagsOnAnotherAndHamOnAThirdClearsIt(t *testing.T) {
	s := newClusterSite(t)
	a, b, c := s.three()
	var delays []time.Duration
	for campaign := h.Campaign(1); campaign <= 5; campaign++ {
		if got := b.verdict(campaign.Message(9)); got != "clean" {
			t.Fatalf("%s before the trap", got)
		}
		a.trap(campaign)
		delays = append(delays, b.awaitVerdict(campaign.Message(9), "spam"))
	}
	// The median, since a loaded machine can stall any one of them.
	if slices.Sort(delays); delays[len(delays)/2] > 2*time.Second {
		t.Errorf("the delays were %v, want 2 s at most", delays)
	}

	a.awaitVerdict(h.Campaign(1).Message(9), "spam")
	c.Learn("ham", h.Campaign(1).Message(8))
	a.awaitVerdict(h.Campaign(1).Message(9), "clean")
	s.agree(12, 1)

	for _, part := range []string{"Cluster:", "a, connected", "0 in the outbox", "b, 12 spam, 201 ham, in sync", "c, 12 spam"} {
		if out := a.Run("status"); !strings.Contains(out, part) {
			t.Errorf("status lacks %q:\n%s", part, out)
		}
	}
}

func TestClusterSharesForgetsBansAndApprovals(t *testing.T) {
	s := newClusterSite(t)
	a, b, c := s.three()
	a.trap(1)
	a.trap(2)
	s.agree(6, 0)
	rules := a.rules()
	banned, approved := rules[0].ID, rules[1].ID
	b.Run("rules", "ban", banned)
	c.Run("rules", "approve", approved)
	a.Learn("spam", h.Campaign(3).Message(0))
	s.settle(7, 0)
	c.Learn("forget", h.Campaign(3).Message(0))
	s.agree(6, 0)
	for _, r := range a.rules() {
		if r.ID == banned || (r.ID == approved) != (r.State == service.Approved) {
			t.Errorf("%s is %s, after %s was banned and %s approved", r.ID, r.State, banned, approved)
		}
	}

	a.Run("rules", "unban", banned)
	s.agree(6, 0)
	if got := c.rules(); len(got) != len(rules) {
		t.Errorf("%d rules after the ban was lifted, want %d", len(got), len(rules))
	}
}

func TestClusterCatchesUpAfterRedisFreezesAndIsKilled(t *testing.T) {
	s := newClusterSite(t)
	a, b, c := s.three()
	s.redis.Signal(syscall.SIGSTOP)
	a.trap(1)
	a.awaitVerdict(h.Campaign(1).Message(9), "spam")
	s.redis.Kill()
	b.trap(2)
	b.awaitWarning("cluster-down", s.redis.Address, "check that Redis is running")
	b.await("an outbox and a lag", func(s service.Status) bool { return s.Cluster.Outbox == 2 && s.Cluster.Lag > 0 })
	c.crash(func() { c.Learn("ham", newHam(0)) }) // it starts without Redis

	s.redis.Start()
	s.agree(6, 1)
}

func TestClusterMakesUpForWhatRedisLost(t *testing.T) {
	for name, loss := range map[string][]any{"emptied": {"FLUSHALL"}, "trimmed": {"XTRIM", clusterLog, "MAXLEN", 0}} {
		t.Run(name, func(t *testing.T) {
			s := newClusterSite(t)
			a, b, c := s.three()
			admit := s.redis.LockOut("b")
			a.trap(1)
			c.Learn("forget", h.Ham(5))
			a.await("the forget", func(s service.Status) bool { return s.Ham == h.EnoughHam-1 })
			c.await("the spam", func(s service.Status) bool { return s.Spam == 4 })
			s.redis.Do(loss...)
			before := b.status()
			admit()
			s.agree(4, -1)
			if before.Spam != 2 || b.status().Cluster.Repairs == before.Cluster.Repairs {
				t.Errorf("b had %d spam and needed no repair", before.Spam)
			}
			b.trap(2)
			s.agree(6, -1)
		})
	}
}

func TestClusterLosesNothingOfAHostKilledInMidPublish(t *testing.T) {
	s := newClusterSite(t)
	a, _, _ := s.three()
	// Redis will find an entry on its socket whose sender never hears the reply.
	s.redis.Signal(syscall.SIGSTOP)
	a.Learn("ham", novelMails(1, 600)...)
	a.trap(1)
	a.await("a full outbox", func(s service.Status) bool { return s.Cluster.Outbox == 602 })
	a.crash(func() { s.redis.Signal(syscall.SIGCONT) })
	s.agree(4, 600)

	// And again with Redis at work, a little later each time.
	for i := range 4 {
		a.Learn("ham", novelMails(uint64(1000*(i+1)), 300)...)
		time.Sleep(time.Duration(15*i) * time.Millisecond)
		a.crash(func() {})
	}
	s.agree(4, 1800)
}

func TestClusterTakesTheLaterOfOppositeLabelsGivenInAnOutage(t *testing.T) {
	s := newClusterSite(t)
	a, b, c := s.three()
	s.redis.Kill()
	lastHam, lastSpam := h.Campaign(1).Message(0), h.Campaign(2).Message(0)
	a.Learn("spam", lastHam)
	b.Learn("ham", lastHam, lastSpam)
	a.Learn("spam", lastSpam)
	s.redis.Start()
	s.agree(3, 1)
	if got := c.verdict(lastHam) + " " + c.verdict(lastSpam); got != "clean spam" {
		t.Errorf("the verdicts are %s, want clean spam", got)
	}
}

func TestClusterALateJoinerGetsAllAndKeepsItsOwn(t *testing.T) {
	s := newClusterSite(t)
	a, _, _ := s.three()
	s.redis.Do("XTRIM", clusterLog, "MAXLEN", 0)

	// It has run alone, and joins by the flag and the variable.
	d := &clusterHost{tb: t, name: "d", Daemon: h.NewDaemon(t, h.DaemonOptions{
		Config: h.TrapConfig, Args: []string{"--cluster", "redis://d:" + clusterPassword + "@" + s.redis.Address},
	})}
	d.Learn("spam", h.Campaign(1).Message(0), h.Campaign(1).Message(1))
	d.Learn("ham", newHam(0))
	t.Setenv("SOUGHT_CLUSTER_KEY", clusterKey)
	s.hosts = append(s.hosts, d.start())
	d.keepSending()
	s.agree(4, 1)
	a.awaitVerdict(h.Campaign(1).Message(9), "spam")
	d.awaitVerdict(h.Campaign(0).Message(9), "spam")
}

func TestClusterSharesNothingWithAWrongKey(t *testing.T) {
	s := newClusterSite(t)
	a, b, c := s.three()
	repairs := a.status().Cluster.Repairs
	d := s.add("d")
	s.hosts = s.hosts[:3]
	h.WriteFile(t, d.keyFile, strings.ToLower(clusterKey))
	d.start().trap(1)
	d.await("an empty outbox", func(s service.Status) bool { return s.Spam == 2 && s.Cluster.Outbox == 0 })
	d.awaitWarning("cluster-key", "no other host has this host's cluster key")
	a.awaitWarning("cluster-key", "Look for a host with another key")
	b.trap(2)
	s.agree(4, 0)
	if got := d.status(); got.Spam != 2 || got.Ham != 0 || got.Cluster.Repairs != 0 || a.status().Cluster.Repairs != repairs {
		t.Errorf("the key kept nothing apart: %+v, %+v", got, got.Cluster)
	}

	d.crash(func() { h.WriteFile(t, d.keyFile, clusterKey) })
	s.hosts = []*clusterHost{a, b, c, d}
	s.agree(6, 0)
}

func TestClusterGivesNothingToRedisAndTakesNothingFromIt(t *testing.T) {
	s := newClusterSite(t)
	a, b, _ := s.three()
	a.trap(1)
	s.settle(4, 0)
	b.Learn("ham", h.Campaign(1).Message(0))
	s.settle(3, 1)

	entries, err := s.redis.Client.XRange(t.Context(), clusterLog, "-", "+").Result()
	h.Must(t, err)
	for _, e := range slices.Backward(entries) {
		data := e.Values["e"].(string)
		for _, text := range []string{h.Campaign(1).Pitch()[:20], "import", `"name"`} {
			if strings.Contains(data, text) {
				t.Fatalf("Redis can read %q", text)
			}
		}
		s.redis.Do("XADD", clusterLog, "*", "e", data)
		s.redis.Do("XADD", clusterLog, "*", "e", data[:len(data)-1])
	}
	s.redis.Do("XADD", clusterLog, "*", "other", "field")
	a.await("every bad entry", func(s service.Status) bool { return s.Cluster.Rejected == len(entries)+1 })

	// The hosts' cursors end up far ahead of a log that starts again.
	s.redis.Do("XADD", clusterLog, "99999999999999-0", "e", "")
	a.await("the last one", func(s service.Status) bool { return s.Cluster.Rejected == len(entries)+2 })
	s.redis.Do("DEL", clusterLog)
	b.trap(2)
	s.agree(5, 1)
}

func TestClusterAHostWithAFullDiskCatchesUp(t *testing.T) {
	s := newClusterSite(t)
	a, _, _ := s.three()
	d := s.add("d")
	fill := smallDisk(t, d.State)
	d.start().keepSending()
	s.settle(2, 0)
	ballast := fill()
	a.Learn("ham", novelMails(1, 1000)...)
	d.awaitWarning("cluster-stalled", "the disk is full")
	h.Must(t, os.Remove(ballast))
	s.agree(2, 1000)
}

func tlsOptions(c *h.Certificates) string {
	return fmt.Sprintf("ca_file=%s&cert_file=%s&cert_key_file=%s", c.CA, c.Cert, c.Key)
}

// startSentinels starts a master and its replica, and three Sentinels that know of both and of each other.
func startSentinels(t *testing.T, certificates *h.Certificates) (master, replica *h.Redis, sentinels []*h.Redis) {
	t.Helper()
	users := clusterUsers(t) + "user replica on >replica +@all\n"
	master = h.StartRedis(t, h.RedisOptions{TLS: certificates, Config: users})
	host, port, _ := net.SplitHostPort(master.Address)
	replica = h.StartRedis(t, h.RedisOptions{TLS: certificates, Config: users + "masteruser replica\nmasterauth replica\nreplicaof " + host + " " + port})
	replica.AwaitLog("sync: Finished with success")
	for range 3 {
		sentinels = append(sentinels, h.StartSentinel(t, "main", master, certificates))
	}
	for _, sentinel := range sentinels {
		sentinel.AwaitLog("+slave")
		sentinel.Await("the other Sentinels", func() bool { return strings.Count(sentinel.Log(), "+sentinel ") >= 2 })
	}
	return master, replica, sentinels
}

func TestClusterOutlivesASentinelFailoverThatLosesEntries(t *testing.T) {
	certificates := h.NewCertificates(t)
	master, replica, sentinels := startSentinels(t, certificates)

	// The first Sentinel that the hosts know of is down.
	s := &clusterSite{tb: t, url: fmt.Sprintf("rediss+sentinel://USER@%s/main?sentinel=%s&sentinel=%s&sentinel_password=%s&%s",
		h.FreeAddress(t), sentinels[0].Address, sentinels[1].Address, h.RedisPassword, tlsOptions(certificates))}
	a, b, c := s.three()

	// The master acknowledges entries that neither its replica nor b will see.
	master.LockOut("replica")
	master.LockOut("b")
	a.trap(1)
	c.await("the spam", func(s service.Status) bool { return s.Spam == 4 })
	a.await("an empty outbox", func(s service.Status) bool { return s.Cluster.Outbox == 0 })
	before := b.status()
	master.Kill()
	c.trap(2)

	replica.AwaitLog("MASTER MODE enabled")
	s.agree(6, 0)
	if before.Spam != 2 || b.status().Cluster.Repairs == before.Cluster.Repairs {
		t.Errorf("b had %d spam and needed no repair", before.Spam)
	}
}

func TestClusterOverTLSNamesWhatIsWrongWithALogin(t *testing.T) {
	certificates := h.NewCertificates(t)
	redis := h.StartRedis(t, h.RedisOptions{TLS: certificates, Config: clusterUsers(t) + "user reader on >" + clusterPassword + " ~* +xread +time\n"})
	good := "@" + redis.Address + "?" + tlsOptions(certificates)
	for _, c := range []struct{ name, url, cure string }{
		{"an unknown CA", "rediss://USER@" + redis.Address, "?ca_file=PATH"},
		{"another name", "rediss://USER" + good + "&server_name=redis.example", "?server_name=NAME"},
		{"no TLS", "redis://USER@" + redis.Address, "rediss://"},
		{"a wrong password", "rediss://USER-old" + good, "check the user and password"},
		{"too few rights", "rediss://reader:" + clusterPassword + good, "the ACL rule"},
	} {
		t.Run(c.name, func(t *testing.T) {
			host := (&clusterSite{tb: t, url: c.url}).add("a").start()
			host.awaitWarning("cluster-down", c.cure)
			said := host.Log() + host.Run("status") + host.Run("config", "print")
			if strings.Contains(said, clusterPassword) || strings.Contains(said, clusterKey) {
				t.Errorf("a secret shows:\n%s", said)
			}
		})
	}

	s := &clusterSite{tb: t, url: "rediss://USER" + good + "&db=3"}
	s.three()
	s.agree(2, 0)
}

func TestClusterOnAUnixSocket(t *testing.T) {
	socket := filepath.Join(h.TempDir(t), "redis.sock")
	h.StartRedis(t, h.RedisOptions{Config: clusterUsers(t) + "unixsocket " + socket})
	s := &clusterSite{tb: t, url: "unix://USER@" + socket}
	s.three()
	s.agree(2, 0)
}

func TestClusterWithoutAGoodKeyDoesNotStart(t *testing.T) {
	d, url := h.NewDaemon(t, h.DaemonOptions{}), "redis://"+h.FreeAddress(t)
	for key, problem := range map[string]string{"": "needs a key", "hunter2": "shorter than 32"} {
		t.Setenv("SOUGHT_CLUSTER_KEY", key)
		wantFailure(t, h.Try(t, d.Command("serve", "--listen", d.Address, "--cluster", url)), problem, "openssl rand")
	}
}

func TestClusterFindsItsMasterPastASilentSentinel(t *testing.T) {
	certificates := h.NewCertificates(t)
	master, replica, sentinels := startSentinels(t, certificates)
	// The hosts know of one Sentinel, and so are connected to it when it falls silent.
	s := &clusterSite{tb: t, url: fmt.Sprintf("rediss+sentinel://USER@%s/main?sentinel_password=%s&%s", sentinels[0].Address, h.RedisPassword, tlsOptions(certificates))}
	a, _, _ := s.three()
	sentinels[0].Signal(syscall.SIGSTOP)
	defer sentinels[0].Signal(syscall.SIGCONT)
	master.Kill()
	replica.AwaitLog("MASTER MODE enabled")
	a.trap(1)
	s.agree(4, 0)
}

func TestClusterSharesSenderListsAndErasures(t *testing.T) {
	a, b, _ := newClusterSite(t).three()
	a.Run("senders", "block", "@pest.example")
	blocked := from("a@pest.example", newHam(0))
	b.awaitVerdict(blocked, "spam")

	b.Send(h.Source(0), blocked, customer)
	holds := func() bool { return strings.Contains(h.ReadFile(t, b.State+"/sought.db"), customer) }
	b.Await("the verdict on disk", holds)
	a.Run("erase", "--yes", customer)
	b.Await("the erasure", func() bool { return !holds() })
}
