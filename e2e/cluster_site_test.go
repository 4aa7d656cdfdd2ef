//go:build e2e

package e2e

import (
	"context"
	"encoding/json"
	"fmt"
	"log/slog"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/sought-milter/sought-milter/config"
	h "github.com/sought-milter/sought-milter/e2e/harness"
	"github.com/sought-milter/sought-milter/internal/daemon/admin"
	"github.com/sought-milter/sought-milter/internal/daemon/service"
	"github.com/sought-milter/sought-milter/internal/mail/mta"
)

const (
	clusterKey      = "q3Zr8LmT0vXc5NwB7yHk2JdF9sGa4UeP6oRiVtYb1nM="
	clusterPassword = "mx-password"
	clusterLog      = "sought:log"

	// mailLimit is far above a message's time on a loaded machine, and half of
	// what a wait on a frozen Redis would cost.
	mailLimit = 5 * time.Second
)

// clusterUsers gives each host a Redis user with the documented rule and no more.
func clusterUsers(tb testing.TB) string {
	tb.Helper()
	rule := regexp.MustCompile(`(?m)^ *user sought on >PASSWORD (.*)$`).FindStringSubmatch(h.ReadFile(tb, filepath.Join(h.Root(), "docs", "cluster.md")))
	if rule == nil {
		tb.Fatal("docs/cluster.md no longer has the ACL rule")
	}
	var lines strings.Builder
	for _, name := range []string{"a", "b", "c", "d"} {
		fmt.Fprintf(&lines, "user %s on >%s %s\n", name, clusterPassword, rule[1])
	}
	return lines.String()
}

// A clusterSite is some daemons around one Redis.
type clusterSite struct {
	tb    testing.TB
	redis *h.Redis
	url   string // with USER for a host's login
	hosts []*clusterHost
}

func newClusterSite(tb testing.TB) *clusterSite {
	tb.Helper()
	redis := h.StartRedis(tb, h.RedisOptions{Config: clusterUsers(tb)})
	return &clusterSite{tb: tb, redis: redis, url: "redis://USER@" + redis.Address}
}

// three starts hosts a, b and c, which then have enough ham and a few rules, and
// are sent mail until the test ends.
func (s *clusterSite) three() (a, b, c *clusterHost) {
	s.tb.Helper()
	a, b, c = s.add("a").start(), s.add("b").start(), s.add("c").start()
	a.LearnHam()
	b.Learn("spam", h.Campaign(0).Message(0), h.Campaign(0).Message(1))
	s.settle(2, 0)
	for _, host := range s.hosts {
		host.keepSending()
	}
	return a, b, c
}

type clusterHost struct {
	*h.Daemon
	tb      testing.TB
	name    string
	keyFile string
	up      sync.RWMutex // held while the test has the daemon down
}

// add prepares a host.
func (s *clusterSite) add(name string) *clusterHost {
	s.tb.Helper()
	host := &clusterHost{tb: s.tb, name: name, keyFile: h.WriteFile(s.tb, filepath.Join(h.TempDir(s.tb), "key"), clusterKey+"\n")}
	host.Daemon = h.NewDaemon(s.tb, h.DaemonOptions{Config: h.TrapConfig + fmt.Sprintf("[cluster]\nname = %q\nkey_file = %q\nurl = %q\n",
		name, host.keyFile, strings.Replace(s.url, "USER", name+":"+clusterPassword, 1))})
	s.hosts = append(s.hosts, host)
	return host
}

func (c *clusterHost) start() *clusterHost {
	c.tb.Helper()
	c.Start()
	return c
}

// crash kills the daemon, calls meanwhile, and starts it again.
func (c *clusterHost) crash(meanwhile func()) {
	c.tb.Helper()
	c.up.Lock()
	defer c.up.Unlock()
	c.Kill()
	meanwhile()
	c.Start()
}

// keepSending checks that the host passes mail promptly, whatever becomes of Redis.
func (c *clusterHost) keepSending() {
	sendOne := func() (time.Duration, error) {
		c.up.RLock()
		defer c.up.RUnlock()
		start := time.Now()
		conn, err := mta.Dial(c.Address)
		if err != nil {
			return 0, err
		}
		defer conn.Close()
		reply, err := conn.Send(mta.Envelope{Client: h.Source(0), Sender: h.Sender, Recipients: []string{h.Alice}}, []byte(h.Ham(0)))
		if status := reply.Header("X-Sought-Status"); err == nil && (reply.Action != "deliver" || h.Verdict(status) != "clean") {
			err = fmt.Errorf("got %s with %q", reply.Action, status)
		}
		return time.Since(start), err
	}
	// The test's context ends before its clean-up stops the daemons.
	ctx, done := c.tb.Context(), make(chan struct{})
	go func() {
		defer close(done)
		var slowest time.Duration
		sent := 0
		for ; ctx.Err() == nil; time.Sleep(50 * time.Millisecond) {
			took, err := sendOne()
			if ctx.Err() == nil && (err != nil || took > mailLimit) {
				c.tb.Errorf("a message to %s took %v: %v", c.name, took, err)
				return
			}
			sent, slowest = sent+1, max(slowest, took)
		}
		c.tb.Logf("the slowest of %d messages to %s took %v", sent, c.name, slowest)
	}()
	c.tb.Cleanup(func() { <-done })
}

// status asks the daemon as the command does, at less cost.
func (c *clusterHost) status() service.Status {
	c.tb.Helper()
	client, err := admin.Connect(context.Background(), c.State, config.Default(), slog.New(slog.DiscardHandler))
	h.Must(c.tb, err)
	defer client.Close()
	status, err := admin.Status.Call(context.Background(), client, admin.None{})
	h.Must(c.tb, err)
	return status
}

func (c *clusterHost) await(what string, done func(service.Status) bool) {
	c.tb.Helper()
	c.Await(what+" on "+c.name, func() bool { return done(c.status()) })
}

// awaitWarning waits for a warning with this code and all of parts in its text.
func (c *clusterHost) awaitWarning(code string, parts ...string) {
	c.tb.Helper()
	c.await(fmt.Sprint("the warning ", code, parts), func(s service.Status) bool {
		return slices.ContainsFunc(s.Warnings, func(w service.Warning) bool {
			return w.Code == code && !slices.ContainsFunc(parts, func(part string) bool { return !strings.Contains(w.Text, part) })
		})
	})
}

func (c *clusterHost) verdict(message string) string {
	c.tb.Helper()
	return h.Verdict(c.Send(h.Source(100), message, h.Alice).Header("X-Sought-Status"))
}

// awaitVerdict returns how long it took until the message was given the verdict.
func (c *clusterHost) awaitVerdict(message, verdict string) time.Duration {
	c.tb.Helper()
	start := time.Now()
	c.Await("the verdict "+verdict+" on "+c.name, func() bool { return c.verdict(message) == verdict })
	return time.Since(start)
}

// trap sends a campaign to the trap from two sources, which is enough for a rule.
func (c *clusterHost) trap(campaign h.Campaign) {
	c.tb.Helper()
	for i := range 2 {
		start := time.Now()
		c.Send(h.Source(i), campaign.Message(i), h.Trap)
		if took := time.Since(start); took > mailLimit {
			c.tb.Errorf("trap mail to %s took %v", c.name, took)
		}
	}
}

// settle waits until every host has this much spam, this much ham beyond
// h.EnoughHam, and nothing left to send or fetch.
func (s *clusterSite) settle(spam, moreHam int) {
	s.tb.Helper()
	for _, host := range s.hosts {
		host.await(fmt.Sprintf("%d spam, %d more ham and peers in sync", spam, moreHam), func(got service.Status) bool {
			c := got.Cluster
			return got.Spam == spam && got.Ham == h.EnoughHam+moreHam && c.Connected && c.Outbox == 0 && !c.Repairing &&
				len(c.Peers) == len(s.hosts)-1 && !slices.ContainsFunc(c.Peers, func(p service.Peer) bool { return !p.InSync })
		})
	}
}

// agree is how each scenario ends: settled, with the same samples and rules.
func (s *clusterSite) agree(spam, moreHam int) {
	s.tb.Helper()
	s.settle(spam, moreHam)
	samples, rules := s.hosts[0].Run("samples", "list", "--json"), s.hosts[0].rules()
	if len(rules) == 0 {
		s.tb.Fatal("there are no rules to compare")
	}
	for _, host := range s.hosts[1:] {
		if got := host.Run("samples", "list", "--json"); got != samples {
			s.tb.Errorf("%s has other samples than %s", host.name, s.hosts[0].name)
		}
		if got := host.rules(); !slices.Equal(got, rules) {
			s.tb.Errorf("%s has the rules\n%v\nand %s has\n%v", host.name, got, s.hosts[0].name, rules)
		}
	}
}

// rules mines, and returns the rules without their hits, which are a host's own.
func (c *clusterHost) rules() (rules []service.Rule) {
	c.tb.Helper()
	c.Run("mine")
	for line := range strings.Lines(c.Run("rules", "--json")) {
		var r service.Rule
		h.Must(c.tb, json.Unmarshal([]byte(line), &r))
		r.Hits = 0
		rules = append(rules, r)
	}
	return rules
}
