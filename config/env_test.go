package config

import (
	"fmt"
	"reflect"
	"strings"
	"testing"
)

func TestEveryKeyHasAVariableOfItsOwn(t *testing.T) {
	var environ []string
	keys := map[string]string{}
	for _, s := range Default().settings() {
		name, text := variable(s.key), fmt.Sprint(s.get())
		if other, taken := keys[name]; taken {
			t.Errorf("%s stands for both %s and %s", name, other, s.key)
		}
		if items, ok := s.get().([]any); ok {
			text = ""
			for _, item := range items {
				text += fmt.Sprint(item, ",")
			}
		}
		keys[name], environ = s.key, append(environ, name+"="+text)
	}
	if got, err := LoadWithEnv("", environ); err != nil || !reflect.DeepEqual(got, Default()) {
		t.Errorf("the defaults, given as variables: got %+v, %v", got, err)
	}
}

func TestAVariableWinsOverTheFile(t *testing.T) {
	const file = "traps.addresses = ['old@example.org']\nweb.listen = ':8895'\nlog.level = 'warn'\n"
	for entry, change := range map[string]func(*Config){
		"SOUGHT_STATE=data":                                     func(c *Config) { c.State = "data" },
		"SOUGHT_WEB_LISTEN=":                                    func(c *Config) { c.Web.Listen = "" },
		"SOUGHT_WEB_LISTEN=[::1]:80\r":                          func(c *Config) { c.Web.Listen = "[::1]:80" },
		"SOUGHT_CLUSTER_NAME=12":                                func(c *Config) { c.Cluster.Name = "12" },
		"SOUGHT_CLUSTER_URL=redis://db?db=2":                    func(c *Config) { c.Cluster.URL = "redis://db?db=2" },
		"SOUGHT_MILTER_SOCKET_MODE=0666":                        func(c *Config) { c.Milter.SocketMode = 0o666 },
		"SOUGHT_TRAPS_DISCARD=true":                             func(c *Config) { c.Traps.Discard = true },
		"SOUGHT_VERDICT_SPAM=7":                                 func(c *Config) { c.Verdict.Spam = 7 },
		"SOUGHT_SAMPLES_MAX_HAM=5000":                           func(c *Config) { c.Samples.MaxHam = 5000 },
		"SOUGHT_SAMPLES_MAX_HAM_AGE=1d":                         func(c *Config) { c.Samples.MaxHamAge = Duration(day) },
		"SOUGHT_LIMITS_MESSAGE_SIZE=2048":                       func(c *Config) { c.Limits.MessageSize = 2048 },
		"SOUGHT_TRAPS_ADDRESSES=":                               func(c *Config) { c.Traps.Addresses = nil },
		"SOUGHT_TRAPS_ADDRESSES=a@a.example, @b.example,\n/^c/": func(c *Config) { c.Traps.Addresses = []string{"a@a.example", "@b.example", "/^c/"} },
		`SOUGHT_TRAPS_ADDRESSES=['/^\d{3,}@/']`:                 func(c *Config) { c.Traps.Addresses = []string{`/^\d{3,}@/`} },
	} {
		dir := t.TempDir()
		want := mustLoad(t, dir, file)
		change(want)
		if got, err := LoadWithEnv(writeFile(t, dir, "c.toml", file), []string{entry}); err != nil || !reflect.DeepEqual(got, want) {
			t.Errorf("%q: got %+v, %v", entry, got, err)
		}
	}
}

func TestOtherVariablesAreLeftAlone(t *testing.T) {
	got, err := LoadWithEnv("", []string{
		"SOUGHT_CLUSTER_KEY=secret", "SOUGHT_CORPORA=/srv", "SOUGHT_E2E_LONG=1", "SOUGHT_MILTER_OPTS=-v",
		"SOUGHT_MILTER_PORT=tcp://192.0.2.1:8894", "SOUGHT_MILTER_SERVICE_HOST=192.0.2.1", "SOUGHT_WEB_PORT=80", "STATE=Ohio",
	})
	if err != nil || !reflect.DeepEqual(got, Default()) {
		t.Errorf("got %+v, %v", got, err)
	}
}

func TestABadVariableIsNamed(t *testing.T) {
	path := writeFile(t, t.TempDir(), "c.toml", "verdict.action = 'tag'\n")
	for entry, want := range map[string]string{
		"SOUGHT_TRAP_ADDRESSES=a@a.example":              "unknown variable; did you mean SOUGHT_TRAPS_ADDRESSES?",
		"SOUGHT_log_level=warn":                          "did you mean SOUGHT_LOG_LEVEL?",
		"SOUGHT_VERDICT_ACTION=drop":                     `not "drop"`,
		"SOUGHT_TRAPS_DISCARD=yes":                       "true or false",
		"SOUGHT_SAMPLES_MAX_HAM=":                        "a whole number",
		"SOUGHT_SAMPLES_MAX_HAM=1\nother = 2":            "a whole number",
		"SOUGHT_SAMPLES_MAX_HAM=0":                       "at least 1",
		"SOUGHT_TRAPS_ADDRESSES=[a@a.example]":           "a list in brackets",
		"SOUGHT_TRAPS_ADDRESSES=a@a.example b@b.example": "b@b.example",
		`SOUGHT_TRAPS_ADDRESSES=/^\d{3,}@/`:              `{3"`,
		"SOUGHT_TRAPS_FILE=/absent":                      "/absent",
		"SOUGHT_CLUSTER_URL=http://u:hunter2@db":         "a Redis URL",
	} {
		name, _, _ := strings.Cut(entry, "=")
		_, err := LoadWithEnv(path, []string{entry})
		if text := fmt.Sprint(err); !strings.HasPrefix(text, name+": ") || !strings.Contains(text, want) || strings.Contains(text, "hunter2") {
			t.Errorf("%q: got %v, want its name and %q", entry, err, want)
		}
	}
}
