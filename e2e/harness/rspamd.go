//go:build e2e

package harness

import (
	"encoding/json"
	"fmt"
	"net/http"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
)

// rspamdConfig loads the regexp and multimap modules alone, so nothing asks the network.
const rspamdConfig = `options {
  filters = "regexp";
  disable_monitoring = true;
  dns { nameserver = ["127.0.0.1"]; }
  url_tld = "%[1]s/tlds";
  tempdir = "%[1]s"; pidfile = "%[1]s/pid"; hs_cache_dir = "%[1]s";
  cache_file = "%[1]s/symbols"; history_file = "%[1]s/history"; stats_file = "%[1]s/stats";
}
lang_detection { languages = "%[1]s/languages"; }
logging { type = "console"; level = "info"; }
lua = "%[1]s/init.lua";
actions { reject = 1000; }
modules { path = "/usr/share/rspamd/plugins/multimap.lua"; }
worker "normal" { bind_socket = "%[2]s"; count = 1; }
multimap {
%[3]s
}
regexp {
%[4]s
}
`

// Rspamd is Debian's, set up by the files in contrib/rspamd.
type Rspamd struct {
	*Process
	address string
}

// StartRspamd starts an Rspamd with the given map and waits until it answers.
func StartRspamd(tb testing.TB, regexpMap string) *Rspamd {
	tb.Helper()
	dir := Mkdir(tb, filepath.Join(TempDir(tb), "rspamd"), "_rspamd", "_rspamd", 0o755)
	r := &Rspamd{address: FreeAddress(tb)}
	WriteFile(tb, filepath.Join(dir, "sought.map"), regexpMap)
	WriteFile(tb, filepath.Join(dir, "init.lua"), `require "global_functions" ()`)
	// The full lists of suffixes and languages take many seconds to compile.
	WriteFile(tb, filepath.Join(dir, "tlds"), "com\nnet\norg\nexample\n")
	languages := Mkdir(tb, filepath.Join(dir, "languages"), "root", "root", 0o755)
	WriteFile(tb, filepath.Join(languages, "en.json"), ReadFile(tb, "/usr/share/rspamd/languages/en.json"))
	config := WriteFile(tb, filepath.Join(dir, "rspamd.conf"), fmt.Sprintf(rspamdConfig, dir, r.address,
		Contrib(tb, "rspamd/multimap.conf", "/etc/rspamd/local.d", dir), Contrib(tb, "rspamd/sought-headers.conf")))

	r.Process = Start(tb, nil, exec.Command("rspamd", "-f", "-u", "_rspamd", "-g", "_rspamd", "-c", config),
		filepath.Join(dir, "log"))
	r.AwaitPort(nil, r.address)
	return r
}

// A Symbol is a test of Rspamd's that a message met.
type Symbol struct {
	Score   float64
	Options []string
}

// Scan returns a message's symbols by name.
func (r *Rspamd) Scan(message string) map[string]Symbol {
	r.tb.Helper()
	client := http.Client{Timeout: 3 * Patience, Transport: &http.Transport{DisableKeepAlives: true}}
	resp, err := client.Post("http://"+r.address+"/checkv2", "message/rfc822", strings.NewReader(message))
	Must(r.tb, err)
	defer resp.Body.Close()
	if resp.StatusCode != http.StatusOK {
		r.tb.Fatalf("rspamd answered %s", resp.Status)
	}
	var result struct{ Symbols map[string]Symbol }
	Must(r.tb, json.NewDecoder(resp.Body).Decode(&result))
	return result.Symbols
}
