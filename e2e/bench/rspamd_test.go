//go:build e2e

package bench

import (
	"bytes"
	"fmt"
	"io"
	"net/http"
	"os/exec"
	"path/filepath"
	"slices"
	"testing"
	"time"

	h "github.com/sought-milter/sought-milter/e2e/harness"
)

// BenchmarkSpeedCPU gives the processor time for each message through the milter
// socket, beside that of Rspamd with nothing but its fuzzy store.
func BenchmarkSpeedCPU(b *testing.B) {
	for _, name := range []string{"spamassassin", "shop-even"} {
		b.Run(name, func(b *testing.B) {
			once(b)
			learned, sent := halves(readCorpus(b, name))
			ours, theirs := h.StartDaemon(b, h.DaemonOptions{}), startFuzzy(b)
			teach(ours, learned)
			theirs.learn(b, learned)

			for use, perConnection := range map[string]int{"kept": turn, "fresh": 1} {
				our, their := cpuPerMessage(b, sent, perConnection, server{ours.Address, []*h.Process{ours.Process}}, theirs.server)
				b.ReportMetric(micros(our), use+"-µs")
				b.ReportMetric(micros(their), use+"-rspamd-µs")
				b.ReportMetric(ratio(their, our), use+"-times-less")
			}
		})
	}
}

// A server is a milter and the processes that work for it.
type server struct {
	address   string
	processes []*h.Process
}

// turn is how many messages one server gets before the next. Taking turns
// spreads the machine's noise over both.
const turn = 100

// cpuPerMessage sends the messages to two milters, over and over until each has had 2,000.
func cpuPerMessage(b *testing.B, messages []message, perConnection int, first, second server) (time.Duration, time.Duration) {
	b.Helper()
	messages = slices.Repeat(messages, 2000/len(messages)+1)
	startFirst, startSecond := cpuTime(b, first.processes...), cpuTime(b, second.processes...)
	for batch := range slices.Chunk(messages, turn) {
		for _, s := range []server{first, second} {
			for together := range slices.Chunk(batch, perConnection) {
				conn := dial(b, s.address)
				for _, m := range together {
					send(b, conn, m)
				}
				h.Must(b, conn.Close())
			}
		}
	}
	n := time.Duration(len(messages))
	return (cpuTime(b, first.processes...) - startFirst) / n, (cpuTime(b, second.processes...) - startSecond) / n
}

// fuzzyConfig loads no module but fuzzy_check, so nothing asks the network.
const fuzzyConfig = `options {
  filters = "fuzzy_check";
  disable_monitoring = true;
  dns { nameserver = ["127.0.0.1"]; }
  url_tld = "/usr/share/rspamd/effective_tld_names.dat";
  words_decay = 600;
  allow_raw_input = true;
  tempdir = "%[1]s"; pidfile = "%[1]s/pid"; hs_cache_dir = "%[1]s";
  cache_file = "%[1]s/symbols"; history_file = "%[1]s/history"; stats_file = "%[1]s/stats";
}
logging { type = "console"; level = "error"; }
actions { add_header = 1; reject = 1000; }
worker "controller" { bind_socket = "%[2]s"; secure_ip = "127.0.0.1"; }
worker "rspamd_proxy" {
  bind_socket = "%[3]s"; count = 2; milter = yes;
  upstream "self" { self_scan = yes; default = yes; }
}
worker "fuzzy" {
  bind_socket = "%[4]s"; count = 1; allow_update = ["127.0.0.1"]; sync = 0.01s;
  backend = "redis"; servers = "%[5]s"; password = "%[6]s";
}
fuzzy_check {
  min_bytes = 1k; timeout = 0.2s; retransmits = 1;
  rule "own" {
    servers = "%[4]s"; read_only = no; algorithm = "mumhash";
    mime_types = ["*"]; min_length = 64; short_text_direct_hash = true;
    symbol = "FUZZY_OTHER"; skip_unknown = yes; max_score = 1;
    fuzzy_map { FUZZY { flag = 1; max_score = 1; } }
  }
}
group "fuzzy" { symbols { FUZZY { weight = 10; } } }
`

// A fuzzy is Rspamd as a milter over a fuzzy store in Redis.
type fuzzy struct {
	server
	controller string
}

func startFuzzy(b *testing.B) *fuzzy {
	b.Helper()
	dir := h.Mkdir(b, filepath.Join(h.TempDir(b), "rspamd"), "_rspamd", "_rspamd", 0o755)
	redis, controller, milter := h.StartRedis(b, h.RedisOptions{}), h.FreeAddress(b), h.FreeAddress(b)
	config := h.WriteFile(b, filepath.Join(dir, "rspamd.conf"),
		fmt.Sprintf(fuzzyConfig, dir, controller, milter, h.FreeAddress(b), redis.Address, h.RedisPassword))
	rspamd := h.Start(b, nil, exec.Command("rspamd", "-f", "-u", "_rspamd", "-g", "_rspamd", "-c", config), filepath.Join(dir, "log"))
	rspamd.AwaitPort(nil, controller)
	rspamd.AwaitPort(nil, milter)
	return &fuzzy{server{"inet:" + milter, []*h.Process{rspamd, redis.Process}}, controller}
}

// learn adds the spam to the store, and checks that the milter then knows it.
func (f *fuzzy) learn(b *testing.B, messages []message) {
	b.Helper()
	var added []message
	for _, m := range messages {
		if !m.spam {
			continue
		}
		request, err := http.NewRequestWithContext(b.Context(), http.MethodPost, "http://"+f.controller+"/fuzzyadd", bytes.NewReader(m.raw))
		h.Must(b, err)
		request.Header = http.Header{"Flag": {"1"}, "Weight": {"10"}}
		response, err := http.DefaultClient.Do(request)
		h.Must(b, err)
		_, _ = io.Copy(io.Discard, response.Body)
		h.Must(b, response.Body.Close())
		if response.StatusCode == http.StatusOK { // it refuses what is too short to hash
			added = append(added, m)
		}
	}
	conn, known := dial(b, f.address), 0
	defer conn.Close()
	for _, m := range added {
		if send(b, conn, m).Header("X-Spam") != "" {
			known++
		}
	}
	if 2*known <= len(added) {
		b.Fatalf("Rspamd knows %d of the %d messages that it learned", known, len(added))
	}
}
