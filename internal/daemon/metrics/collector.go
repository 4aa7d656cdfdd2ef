package metrics

import (
	"strings"
	"time"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/sought-milter/sought-milter/internal/daemon/history"
	"github.com/sought-milter/sought-milter/internal/daemon/service"
)

type collector struct {
	monitor *service.Monitor
	status  *latest
}

// Describe names no metric, since which there are depends on the cluster.
func (*collector) Describe(chan<- *prometheus.Desc) {}

func (c *collector) Collect(ch chan<- prometheus.Metric) {
	out := output(ch)
	c.events(out)
	c.learning(out)
	status := c.status.get()
	if status == nil {
		return
	}
	out.gauge("store_bytes", "Size of the store's file.", float64(status.StoreBytes))
	warnings := map[string]float64{}
	for _, w := range status.Warnings {
		warnings[w.Code] = 1
	}
	out.gauges("warning", "1 for each warning that the status command shows.", "code", warnings)
	if status.Cluster != nil {
		cluster(out, status.Cluster)
	}
}

// events reports the counters. Those that alerts watch start at 0, or increase()
// would miss their first event.
func (c *collector) events(out output) {
	counts := c.monitor.SinceStart()
	out.counters("verdicts_total", "Inbound messages, by verdict.", "verdict",
		counts[history.Verdict], "spam", "suspect", "clean", "skipped")
	out.counters("learned_total", "Samples learned on this host, by origin.", "origin",
		counts[history.Learned], "trap", "report", "outbound", "import", "web")
	out.counters("not_learned_total", "Decisions not to learn a message, by reason.", "reason",
		counts[history.Refused], "queue-full", "store-error")
	out.counter("site_wording_total", "Passages that this host has disarmed as the site's own wording.",
		counts[history.Disarmed]["site"])
	out.counters("outbound_total", "Messages from logged-in users, by verdict.", "verdict", counts[history.Outbound],
		"spam", "suspect", "clean")
	out.gauge("stolen_logins", "Logins that keep sending spam. The status command names them.",
		float64(len(c.monitor.StolenLogins())))
	out.counter("dns_failures_total", "Messages whose signature the DNS kept from being verified.",
		counts[history.Checking]["failed"])
	out.gauge("dns_failing", "1 while the keys of senders cannot be looked up.", flag(c.monitor.DNSFailing()))
	out.counter("trap_hits_total", "Messages addressed to a trap.", counts[history.Trap]["hit"])
}

func (c *collector) learning(out output) {
	settings := c.monitor.Settings()
	stats := c.monitor.Stats()
	out.gauge("healthy", "0 while samples cannot be stored.", flag(c.monitor.Health() == nil))
	out.gauges("samples", "Samples in the store, by label.", "label",
		map[string]float64{"spam": float64(stats.Spam), "ham": float64(stats.Ham), "held": float64(stats.Held)})
	out.gauge("rules", "Live rules.", float64(c.monitor.RuleCount()))
	out.gauge("bans", "Banned passages.", float64(stats.Bans))
	out.gauge("traps", "Traps in the settings.", float64(settings.Traps.Len()))
	out.gauge("last_trap_timestamp_seconds", "When a sample was last learned from a trap, or 0.", timestamp(stats.LastTrap))
	out.gauge("last_mined_timestamp_seconds", "When the live rules were mined, or 0.", timestamp(stats.LastMined))
	out.gauge("store_limit_bytes", "The setting limits.store_size.", float64(settings.Config.Limits.StoreSize))
}

func cluster(out output, c *service.ClusterStatus) {
	out.gauge("cluster_connected", "1 while this host can reach the cluster's server.", flag(c.Connected))
	out.gauge("cluster_lag_seconds", "How far behind the shared log this host is.", c.Lag)
	out.gauge("cluster_outbox", "Changes made here and not yet published.", float64(c.Outbox))
	out.gauge("cluster_peers", "Other hosts that this host knows of.", float64(len(c.Peers)))
	inSync, seen := map[string]float64{}, map[string]float64{}
	for _, p := range c.Peers {
		inSync[p.Name], seen[p.Name] = flag(p.InSync), timestamp(p.LastSeen)
	}
	out.gauges("cluster_peer_in_sync", "1 if the peer has the same samples and bans as this host.", "peer", inSync)
	out.gauges("cluster_peer_last_seen_timestamp_seconds", "When the peer last described itself.", "peer", seen)
}

type output chan<- prometheus.Metric

func describe(name, help string, labels ...string) *prometheus.Desc {
	return prometheus.NewDesc("sought_"+name, help, labels, nil)
}

func (out output) gauge(name, help string, value float64) {
	out <- prometheus.MustNewConstMetric(describe(name, help), prometheus.GaugeValue, value)
}

func (out output) gauges(name, help, label string, values map[string]float64) {
	desc := describe(name, help, label)
	for key, value := range values {
		out <- prometheus.MustNewConstMetric(desc, prometheus.GaugeValue, value, strings.ToValidUTF8(key, "?"))
	}
}

func (out output) counter(name, help string, n int) {
	out <- prometheus.MustNewConstMetric(describe(name, help), prometheus.CounterValue, float64(n))
}

// counters reports counts, with a 0 for each key in always that has none.
func (out output) counters(name, help, label string, counts map[string]int, always ...string) {
	desc := describe(name, help, label)
	for key, n := range counts {
		out <- prometheus.MustNewConstMetric(desc, prometheus.CounterValue, float64(n), strings.ToValidUTF8(key, "?"))
	}
	for _, key := range always {
		if _, counted := counts[key]; !counted {
			out <- prometheus.MustNewConstMetric(desc, prometheus.CounterValue, 0, key)
		}
	}
}

func flag(b bool) float64 {
	if b {
		return 1
	}
	return 0
}

func timestamp(t time.Time) float64 {
	if t.IsZero() {
		return 0
	}
	return float64(t.Unix())
}
