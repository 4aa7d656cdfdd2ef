package guard

import (
	"net/netip"
	"strings"
	"testing"

	"github.com/sought-milter/sought-milter/render"
)

const relay = "10.0.0.1"

func clientBehindRelay(received ...string) string {
	m := new(render.Message)
	for _, value := range received {
		m.Header = append(m.Header, render.Field{Name: "Received", Value: value})
	}
	return Client(m, netip.MustParseAddr("::ffff:"+relay), []netip.Prefix{netip.MustParsePrefix("10.0.0.0/8")}).String()
}

func TestClientBehindARelay(t *testing.T) {
	const peer, forged = "192.0.2.7", "from x (x [203.0.113.9]) by y"
	for _, tt := range []struct{ name, received, want string }{
		{"Postfix", `from [203.0.113.9] (unknown [192.0.2.7]) (Client CN "a [203.0.113.9]") by relay`, peer},
		{"Sendmail", "from 203.0.113.9 (root@a.example [192.0.2.7] (may be forged)) by relay", peer},
		{"IPv6", "from a (a.example [IPv6:2001:DB8::7]) by relay", "2001:db8::7"},
		{"Exim", "from a.example ([192.0.2.7]:4711 helo=[203.0.113.9]) by relay", peer},
		{"Exim with no name", "from [192.0.2.7] (port=4711 helo=[203.0.113.9]) by relay", peer},
		{"qmail", "from unknown (HELO [203.0.113.9]) (192.0.2.7) by relay", peer},
		{"qmail with a login", "from unknown (HELO a) (ann@192.0.2.7 with login) by relay", peer},
		{"Exchange", "from [203.0.113.9] (192.0.2.7) by relay (10.0.0.1)", peer},
		{"HELO that is a keyword", "from by (a [192.0.2.7]) by relay", peer},
		{"HELO with a quote", `from a"b (a [192.0.2.7]) by relay`, peer},
		{"empty HELO", "from  (a [192.0.2.7]) by relay", peer},
		{"two relays", "from a (a [10.0.0.2]) by relay\nfrom a (a [192.0.2.7]) by a", peer},
		{"steps within the relay", "(qmail 7 invoked from network)\nfrom localhost (localhost [127.0.0.1]) by relay\nfrom a (a [192.0.2.7]) by relay", peer},
		{"hop with no address", "from 203.0.113.9 by relay ([203.0.113.9])", relay},
	} {
		t.Run(tt.name, func(t *testing.T) {
			if got := clientBehindRelay(append(strings.Split(tt.received, "\n"), forged)...); got != tt.want {
				t.Errorf("got %s, want %s", got, tt.want)
			}
		})
	}
	if got := clientBehindRelay("from a (a [10.0.0.2]) by relay"); got != "10.0.0.2" {
		t.Errorf("a trail of relays gave %s, want the last of them", got)
	}
}

func TestAnUntrustedClientIsTheSource(t *testing.T) {
	client := netip.MustParseAddr("192.0.2.7")
	if got := Client(message("Received: from x (x [203.0.113.9]) by y\n\n"), client, nil); got != client {
		t.Errorf("got %s", got)
	}
}

func TestNetwork(t *testing.T) {
	for addr, want := range map[string]string{
		"192.0.2.77": "192.0.2.0/24", "::ffff:192.0.2.77": "192.0.2.0/24",
		"2001:db8:1:2::3": "2001:db8:1::/48", "fe80::1%eth0": "fe80::/48", "": "",
	} {
		a, _ := netip.ParseAddr(addr)
		if got := Network(a); got != want {
			t.Errorf("Network(%q) = %q, want %q", addr, got, want)
		}
	}
}

func FuzzClient(f *testing.F) {
	f.Add("[203.0.113.9]")
	f.Add(`from a ([1.2.3.4] helo=\(`)
	f.Fuzz(func(t *testing.T, helo string) {
		clientBehindRelay(helo)
		// Postfix writes a question mark for these.
		for _, c := range " \t\r\n()" {
			helo = strings.ReplaceAll(helo, string(c), "?")
		}
		if got := clientBehindRelay("from " + helo + " (unknown [192.0.2.7]) by relay"); got != "192.0.2.7" {
			t.Errorf("HELO %q gave %s", helo, got)
		}
	})
}
