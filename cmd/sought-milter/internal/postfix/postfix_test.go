package postfix

import (
	"os"
	"reflect"
	"slices"
	"strings"
	"testing"
)

// configOf reads parameters as postconf prints them, and services as name/type/command.
func configOf(params, services string) *Config {
	c := &Config{expanded: parameters(params), written: parameters(params)}
	for service := range strings.FieldsSeq(services) {
		f := strings.Split(service, "/")
		c.Services = append(c.Services, Service{Name: f[0], Kind: f[1], Command: f[2]})
	}
	return c
}

func TestDoorsGetTheirRoles(t *testing.T) {
	const (
		front, back = "smtp/inet/smtpd ", "127.0.0.1:10025/inet/smtpd "
		filter      = "content_filter = smtp:[127.0.0.1]:10024\n"
		cleared     = "127.0.0.1:10025/inet/content_filter =\n"
	)
	for name, tt := range map[string]struct {
		params, services string
		want             []role
	}{
		"Amavis":              {filter + cleared, front + "submission/inet/smtpd " + back + "pickup/unix/pickup", []role{inbound, own, returning, own}},
		"postscreen":          {filter + cleared, "smtp/inet/postscreen smtpd/pass/smtpd " + back, []role{inbound, returning}},
		"a FILTER action":     {cleared, front + back, []role{inbound, returning}},
		"no filter":           {"", front + back, []role{inbound, aside}},
		"a filter in front":   {cleared, back, []role{inbound}},
		"a public port":       {filter + "2525/inet/content_filter =\n", front + "2525/inet/smtpd", []role{inbound, inbound}},
		"behind HAProxy":      {filter + cleared + "127.0.0.1:10025/inet/smtpd_upstream_proxy_protocol = haproxy\n", front + back, []role{inbound, inbound}},
		"port 25 on loopback": {filter + "[::1]:25/inet/content_filter =\n", front + "[::1]:25/inet/smtpd", []role{inbound, inbound}},
		"a filter elsewhere": {
			filter + "10025/inet/content_filter =\n10025/inet/smtpd_client_restrictions = permit_mynetworks,reject\n",
			front + "10025/inet/smtpd", []role{inbound, returning},
		},
		"open to some strangers": {
			filter + "10025/inet/content_filter =\n10025/inet/smtpd_relay_restrictions = permit_mynetworks,permit_auth_destination,reject\n",
			front + "10025/inet/smtpd", []role{inbound, inbound},
		},
		"a pipe": {"smtp/inet/content_filter = scan:\n", front + "scan/unix/pipe pickup/unix/pickup " + back, []role{inbound, returning, aside}},
		"a proxy, then a content filter": {
			filter + cleared + "smtp/inet/smtpd_proxy_filter = 127.0.0.1:10027\n",
			front + "localhost:10028/inet/smtpd " + back, []role{inbound, afterProxy, returning},
		},
	} {
		var got []role
		for _, d := range configOf(tt.params, tt.services).doors() {
			got = append(got, d.role)
		}
		if !slices.Equal(got, tt.want) {
			t.Errorf("%s: got %v, want %v", name, got, tt.want)
		}
	}
}

func TestOursGoesAfterVerifiersAndBeforeScanners(t *testing.T) {
	for _, want := range []string{
		"OURS",
		"inet:localhost:8891 inet:localhost:8893 OURS inet:localhost:11332",
		"inet:localhost:9000 OURS",
		"OURS {unix:/run/rspamd/milter.sock,protocol=6} inet:localhost:9000",
		"unix:clamav/milter.ctl local:opendkim/opendkim.sock OURS unix:spamass/spamass.sock",
	} {
		if got := strings.Join(insert(Split(strings.Replace(want, "OURS", "", 1)), "OURS"), " "); got != want {
			t.Errorf("got %s, want %s", got, want)
		}
	}
}

func TestRulesOfATable(t *testing.T) {
	file := t.TempDir() + "/map"
	const table = "# note\n\nif 10.0.0.0/8\n10.1.0.0/16\tDISABLE\r\nendif\n[::1]\n\n  # why\n  a, { b, c=d }\n!192.0.2.1 e"
	if err := os.WriteFile(file, []byte(table), 0o600); err != nil {
		t.Fatal(err)
	}
	rules, _, err := new(Config).rules("cidr", file)
	got := map[string][]string{}
	for _, r := range rules {
		got[r.clients] = r.milters
	}
	if want := map[string][]string{"10.1.0.0/16": {"DISABLE"}, "[::1]": {"a", "{ b, c=d }"}, "!192.0.2.1": {"e"}}; err != nil || !reflect.DeepEqual(got, want) {
		t.Errorf("got %q, %v", got, err)
	}
}

func TestATableThatCannotBeListedIsNamed(t *testing.T) {
	c := configOf("smtpd_milters = inet:127.0.0.1:8894\nmilter_default_action = accept\nmilter_protocol = 6\nsmtpd_milter_maps = mysql:/etc/m.cf\n", "smtp/inet/smtpd")
	got := c.Review(t.Context(), "inet:127.0.0.1:8894").Troubles
	if len(got) != 1 || got[0].Level != Warning || got[0].Edits != nil || !strings.Contains(got[0].Cure, "mysql:/etc/m.cf") {
		t.Errorf("got %+v", got)
	}
}
