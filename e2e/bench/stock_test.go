//go:build e2e

package bench

import (
	"fmt"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	h "github.com/sought-milter/sought-milter/e2e/harness"
)

// networkModules are those of Rspamd that ask other hosts.
const networkModules = "arc asn bimi dcc dkim dkim_signing dmarc emails fuzzy_check greylist hfilter mx_check once_received p0f phishing rbl " +
	"reputation rspamd_update spf surbl url_redirector whitelist"

// startStock starts Rspamd with Debian's rules and Bayes. It has a network of
// its own with nothing but loopback, so that no download can be overlooked.
func startStock(b *testing.B, network *h.Network) *peer {
	b.Helper()
	dir := h.Mkdir(b, filepath.Join(h.TempDir(b), "rspamd"), "_rspamd", "_rspamd", 0o755)
	const redisAddress, controller, milter = "127.0.0.1:6379", "127.0.0.1:11334", "127.0.0.1:11332"
	redis := h.Start(b, network, exec.Command("redis-server", "--bind", "127.0.0.1", "--save", ""), filepath.Join(dir, "redis.log"))
	redis.AwaitPort(network, redisAddress)
	files := map[string]string{
		"options.inc":       `disable_monitoring = true; dns { nameserver = ["127.0.0.1"]; timeout = 0.01s; retransmits = 1; }`,
		"logging.inc":       `type = "console";`,
		"redis.conf":        `servers = "` + redisAddress + `";`,
		"worker-normal.inc": "enabled = false;",
		"worker-proxy.inc":  `count = 2; bind_socket = "` + milter + `"; upstream "local" { self_scan = yes; default = yes; }`,
		"actions.conf":      "reject = 1000; greylist = null;",

		"worker-controller.inc": `bind_socket = "` + controller + `";`,
	}
	for module := range strings.FieldsSeq(networkModules) {
		files[module+".conf"] = "enabled = false;"
	}
	overrides := h.Mkdir(b, filepath.Join(dir, "override.d"), "root", "root", 0o755)
	for name, content := range files {
		h.WriteFile(b, filepath.Join(overrides, name), content+"\n")
	}
	args := []string{"-f", "-u", "_rspamd", "-g", "_rspamd"}
	for _, name := range []string{"LOCAL_CONFDIR", "DBDIR", "RUNDIR", "LOGDIR"} {
		args = append(args, fmt.Sprintf("--var=%s=%s", name, dir))
	}
	rspamd := h.Start(b, network, exec.Command("rspamd", args...), filepath.Join(dir, "log"))
	rspamd.AwaitPort(network, controller)
	rspamd.AwaitPort(network, milter)
	return &peer{server{"inet:" + milter, []*h.Process{rspamd, redis}, network}, controller}
}

// BenchmarkSpeedStock sets the daemon beside Rspamd as admins run it. Both learn the
// first half of a corpus, and judge the second.
func BenchmarkSpeedStock(b *testing.B) {
	for _, name := range []string{"spamassassin", "pot"} {
		b.Run(name, func(b *testing.B) {
			once(b)
			learned, sent := halves(readCorpus(b, name))
			d, theirs := h.StartDaemon(b, h.DaemonOptions{}), startStock(b, h.NewNetwork(b))
			ours := server{address: d.Address, processes: []*h.Process{d.Process}}
			teach(d, learned)
			for _, m := range learned {
				theirs.post(b, map[bool]string{true: "/learnspam", false: "/learnham"}[m.spam], m)
			}
			for _, s := range []struct {
				server
				name, flag string
			}{{ours, "sought-milter", "X-Sought-Flag"}, {theirs.server, "Rspamd", "X-Spam"}} {
				conn, tagged, start := s.dial(b), map[bool]int{}, cpuTime(b, s.processes...)
				for _, m := range sent {
					if send(b, conn, m).Header(s.flag) != "" {
						tagged[m.spam]++
					}
				}
				h.Must(b, conn.Close())
				b.Logf("%s: %.0f µs a message, %.0f MB; tagged %d of %d spam and %d of %d ham", s.name, micros(cpuTime(b, s.processes...)-start)/float64(len(sent)),
					sharedOutMemory(b, s.processes...), tagged[true], len(spamOf(sent)), tagged[false], len(hamOf(sent)))
			}
		})
	}
}
