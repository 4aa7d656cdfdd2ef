package socket

import "testing"

func TestParse(t *testing.T) {
	for address, want := range map[string]string{
		"inet:127.0.0.1:8894": "tcp 127.0.0.1:8894",
		"inet:8894@localhost": "tcp localhost:8894",
		"inet:[::1]:8894":     "tcp [::1]:8894",
		"inet6:8894@::1":      "tcp6 [::1]:8894",
		"inet6:8894@[::1]":    "tcp6 [::1]:8894",
		"unix:/run/a:b":       "unix /run/a:b",
		"local:a.sock":        "unix a.sock",
	} {
		network, target, err := Parse(address)
		if got := network + " " + target; err != nil || got != want {
			t.Errorf("Parse(%q) = %q, %v; want %q", address, got, err, want)
		}
	}
}

func TestParseRefuses(t *testing.T) {
	for _, address := range []string{"", "unix:", "/run/a.sock", "tcp:a:1", "inet:8894", "inet::8894", "inet:8894@", "inet:a:65536", "inet:a:smtp"} {
		if _, _, err := Parse(address); err == nil {
			t.Errorf("Parse(%q) succeeded", address)
		}
	}
}
