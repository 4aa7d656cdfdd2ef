//go:build e2e

package bench

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"net"
	"net/http"
	"os/exec"
	"path/filepath"
	"testing"
	"time"

	h "github.com/sought-milter/sought-milter/e2e/harness"
)

// BenchmarkRspamdCatch plays a corpus through Rspamd's fuzzy store as replay does
// through sought-milter: each message is judged, then learned if it is spam, and
// the first quarter is not counted.
func BenchmarkRspamdCatch(b *testing.B) {
	for _, name := range []string{"spamassassin", "nvdimm", "shop-even", "pot"} {
		b.Run(name, func(b *testing.B) {
			once(b)
			f, messages, tagged := startFuzzy(b), readCorpus(b, name), map[bool]float64{}
			for i, m := range messages {
				if i >= len(messages)/4 {
					if verdict, _ := f.post(b, "/checkv2", m); bytes.Contains(verdict, []byte(`"FUZZY"`)) {
						tagged[m.spam]++
					}
				}
				if m.spam {
					f.post(b, "/fuzzyadd", m)
					time.Sleep(25 * time.Millisecond) // the store writes to Redis every 10 to 20 ms
				}
			}
			b.ReportMetric(tagged[true], "caught")
			b.ReportMetric(tagged[false], "false-positives")
		})
	}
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

// A peer is Rspamd as a milter, with its Redis.
type peer struct {
	server
	controller string
}

func startFuzzy(b *testing.B) *peer {
	b.Helper()
	dir := h.Mkdir(b, filepath.Join(h.TempDir(b), "rspamd"), "_rspamd", "_rspamd", 0o755)
	redis, controller, milter := h.StartRedis(b, h.RedisOptions{}), h.FreeAddress(b), h.FreeAddress(b)
	config := h.WriteFile(b, filepath.Join(dir, "rspamd.conf"),
		fmt.Sprintf(fuzzyConfig, dir, controller, milter, h.FreeAddress(b), redis.Address, h.RedisPassword))
	rspamd := h.Start(b, nil, exec.Command("rspamd", "-f", "-u", "_rspamd", "-g", "_rspamd", "-c", config), filepath.Join(dir, "log"))
	rspamd.AwaitPort(nil, controller)
	rspamd.AwaitPort(nil, milter)
	return &peer{server{"inet:" + milter, []*h.Process{rspamd, redis.Process}, nil}, controller}
}

func (f *peer) post(b *testing.B, path string, m message) (answer []byte, ok bool) {
	b.Helper()
	request, err := http.NewRequestWithContext(b.Context(), http.MethodPost, "http://"+f.controller+path, bytes.NewReader(m.raw))
	h.Must(b, err)
	request.Header, request.Close = http.Header{"Flag": {"1"}, "Weight": {"10"}}, true
	client := http.Client{Transport: &http.Transport{DialContext: func(_ context.Context, network, address string) (conn net.Conn, err error) {
		err = f.network.Do(func() (err error) { conn, err = net.Dial(network, address); return err })
		return conn, err
	}}}
	response, err := client.Do(request)
	h.Must(b, err)
	defer response.Body.Close()
	answer, err = io.ReadAll(response.Body)
	h.Must(b, err)
	return answer, response.StatusCode == http.StatusOK
}

// learn adds the spam to the store, and checks that the milter then knows it.
func (f *peer) learn(b *testing.B, messages []message) {
	b.Helper()
	var added []message
	for _, m := range messages {
		if !m.spam {
			continue
		}
		if _, ok := f.post(b, "/fuzzyadd", m); ok { // it refuses what is too short to hash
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
