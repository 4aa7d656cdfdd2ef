package cluster

import (
	"errors"
	"fmt"
	"reflect"
	"strings"
	"testing"

	"github.com/sought-milter/sought-milter/config"
)

func TestURLForms(t *testing.T) {
	file := writeFile(t, "hunter2 \n")
	at := func(addresses ...string) []string { return addresses }
	for raw, want := range map[string]server{
		"redis://db":                       {addresses: at("db:6379")},
		"redis://[::1]:7000/3":             {addresses: at("[::1]:7000"), db: 3},
		"redis://:hunter2@db?db=2":         {addresses: at("db:6379"), db: 2, login: login{"", "hunter2"}},
		"rediss://mx:hunter2%2F%40@db/":    {addresses: at("db:6379"), login: login{"mx", "hunter2/@"}},
		"redis://mx@db?password_file=FILE": {addresses: at("db:6379"), login: login{"mx", "hunter2 "}},
		"unix:///run/redis@a.sock?db=1":    {addresses: at("/run/redis@a.sock"), db: 1},
		"redis+sentinel://s1/main":         {addresses: at("s1:26379"), master: "main"},
		"rediss+sentinel://mx:hunter2@s1:5000/main?sentinel=s2&sentinel=[::1]:5000&sentinel_user=w&sentinel_password=hunter2x&db=4": {
			addresses: at("s1:5000", "s2:26379", "[::1]:5000"), master: "main", db: 4,
			login: login{"mx", "hunter2"}, sentinelLogin: login{"w", "hunter2x"},
		},
	} {
		t.Run(raw, func(t *testing.T) {
			cfg, err := config.Load(writeFile(t, fmt.Sprintf("[cluster]\nurl = %q\n", strings.Replace(raw, "FILE", file, 1))))
			must(t, err)
			got, err := parseURL(cfg.Cluster.URL)
			must(t, err)
			if (got.tls != nil) != strings.HasPrefix(raw, "rediss") {
				t.Errorf("TLS is %v", got.tls)
			}
			if got.tls = nil; !reflect.DeepEqual(*got, want) {
				t.Errorf("got %+v, want %+v", *got, want)
			}
		})
	}
}

func TestBadURLsAreRefusedWithoutThePassword(t *testing.T) {
	for raw, cure := range map[string]string{
		"redisx://:hunter2@db":                                  "unknown scheme",
		"redis://:hunter2@":                                     "one HOST or HOST:PORT",
		"redis://:hunter2@db:70000":                             "from 1 to 65535",
		"redis://hunter2@db":                                    "no password",
		"redis://mx:hunter2/x@db":                               "percent-encode",
		"redis://mx:12/hunter2@db":                              "percent-encode",
		"redis://mx:12#hunter2@db":                              "percent-encode",
		"redis://mx:12?hunter2@db":                              "does not fit",
		"redis://db/hunter2":                                    "must be a number",
		"redis://db?db=-1":                                      "must be a number",
		"redis://db?ca_file=/etc/ca.pem":                        "rediss takes ca_file",
		"redis://db?sentinel=s2":                                "does not fit",
		"redis://db?password_file=/absent":                      "read the password",
		"unix://redis.sock":                                     "full path",
		"redis+sentinel://s1":                                   "master's name",
		"redis+sentinel://s1,s2/main":                           "?sentinel=HOST:PORT",
		"redis+sentinel://s1/main?sentinel=:hunter2@s2":         "one HOST or HOST:PORT",
		"redis+sentinel://s1/main?sentinel_password=hunter2%zz": "percent-encode",
		"rediss://db?ca_file=/absent":                           "ca_file: open",
		"rediss://db?ca_file=" + writeFile(t, "hunter2"):        "no certificate",
		"rediss://db?cert_file=/absent":                         "cert_file and cert_key_file",
	} {
		if _, err := parseURL(raw); err == nil || !strings.Contains(err.Error(), cure) || strings.Contains(err.Error(), "hunter2") {
			t.Errorf("%s: got %v, want %q and no password", raw, err, cure)
		}
	}
}

func TestRedisErrorsLoseThePasswordAndGainACure(t *testing.T) {
	r := redisStreams{server: &server{addresses: []string{"db:6379"}, login: login{"mx", "hunter2"}}}
	got := r.explain(errors.New("WRONGPASS with args 'mx' 'hunter2'.")).Error() //nolint:revive // as Redis words it
	if want := "redis at db:6379: WRONGPASS with args 'mx' 'xxxxx'; check the user and password in cluster.url"; got != want {
		t.Errorf("got %q, want %q", got, want)
	}
}
