//go:build e2e

package e2e

import (
	"os/exec"
	"slices"
	"strings"
	"testing"

	h "github.com/sought-milter/sought-milter/e2e/harness"
)

// A shape is a way to run Postfix. In its text, OURS is the milter, OTHER another
// one, BACK a further port, and DIR the folder of main.cf.
type shape struct {
	settings, services string
	table              string // the file DIR/table

	code, names string // of doctor's finding before setup
	other       bool   // the other milter is called, once
	loginLost   bool
	want        map[string]string // parameters after setup
}

const (
	connected = "smtpd_milters = OURS\nmilter_default_action = accept\n"
	// The filter is left out: Postfix hands mail straight to the return port.
	contentFilter = "content_filter = smtp:BACK\n"
	returnPort    = "BACK inet n - y - - smtpd\n  -o myhostname=back.example.org\n"
)

var shapes = map[string]shape{
	"plain": {code: "milter-missing", names: "smtpd_milters", want: map[string]string{
		"smtpd_milters": "{ OURS, default_action=accept }", "non_smtpd_milters": "{ OURS, default_action=accept }", "milter_default_action": "tempfail",
	}},
	"beside OpenDKIM and Rspamd": {
		settings: "dkim = unix:opendkim/sock\nfilters = $dkim, unix:rspamd/sock\nsmtpd_milters = $filters OTHER\nnon_smtpd_milters = $dkim\n" +
			"milter_default_action = accept\nmilter_protocol = 2\nvirtual_alias_maps = inline:{ al@example.org=alice@example.org }",
		code: "milter-missing", names: "smtpd_milters", other: true,
		want: map[string]string{
			"smtpd_milters":      "unix:opendkim/sock, { OURS, protocol=6 }, unix:rspamd/sock, OTHER",
			"virtual_alias_maps": "inline:{ al@example.org=alice@example.org }, regexp:DIR/sought-traps.regexp",
		},
	},
	"an override in master.cf": {
		settings: connected, services: "  -o { smtpd_milters = { OTHER, { default_action = tempfail } } }",
		code: "milter-missing", names: "smtpd_milters", other: true,
	},
	"no_milters": {
		settings: "smtpd_milters = OTHER, OURS\nreceive_override_options = no_milters", code: "milter-missing", names: "receive_override_options",
	},
	"an old protocol": {
		settings: connected + "milter_protocol = 2\nmilter_mail_macros = i", code: "milter-protocol", names: "milter_protocol",
	},
	"a login for everyone": {
		settings: connected + "milter_macro_defaults = {auth_authen}=trusted", code: "macro-defaults", names: "milter_macro_defaults",
	},
	"a transport for everything": {
		settings: "transport_maps = regexp:DIR/table", table: "/./ virtual:\n", code: "milter-missing", names: "smtpd_milters",
	},
	"a cidr map": {
		settings: connected + "smtpd_milter_maps = cidr:DIR/table", table: "# partners\n10.0.0.0/8 disable\n198.18.0.0/15\n# only this\n  OTHER\n",
		code: "milter-maps", names: "smtpd_milter_maps", other: true,
	},
	"a hash map": {
		settings: connected + "smtpd_milter_maps = hash:DIR/table", table: h.Source(1) + " DISABLE", code: "milter-maps", names: "smtpd_milter_maps",
	},
	"an inline map": {
		settings: connected + "smtpd_milter_maps = inline:{ " + h.Source(1) + "=OTHER, { 192.0.2.1 = DISABLE } }, static:DISABLE",
		code:     "milter-maps", names: "smtpd_milter_maps", other: true,
	},
	"a content filter": {
		settings: contentFilter, services: returnPort + "  -o content_filter=", code: "milter-missing", names: "smtpd_milters",
	},
	"a return port that calls the milter": {
		settings: connected + contentFilter + "smtpd_milters = OURS, OTHER",
		services: "  -o smtpd_milters=OURS\n" + returnPort + "  -o content_filter=", code: "judged-twice", names: "content_filter", other: true,
	},
	"an unmarked return port": {
		settings: connected, services: "  -o content_filter=smtp:BACK\n" + returnPort, code: "judged-twice", names: "content_filter",
	},
	"a return port with a map": {
		settings: connected + contentFilter + "smtpd_milter_maps = static:OURS",
		services: returnPort + "  -o content_filter=\n  -o smtpd_milters=", code: "judged-twice", names: "content_filter",
	},
	"milters only after the content filter": {
		settings: connected + contentFilter + "receive_override_options = no_address_mappings, no_milters",
		services: returnPort + "  -o content_filter=\n  -o receive_override_options=", code: "judged-twice", names: "content_filter",
	},
	"header checks on the return port": {
		settings: connected + contentFilter + "header_checks = regexp:DIR/table", table: "/^X-Sought/ IGNORE\n",
		services: returnPort + "  -o content_filter=\n  -o receive_override_options=no_milters", code: "verdict-removed", names: "header_checks",
	},
	"a proxy filter": {
		settings: connected, services: "  -o smtpd_proxy_filter=BACK\n" + returnPort + "  -o receive_override_options=no_unknown_recipient_checks,no_milters",
		code: "milter-missing", names: "smtpd_proxy_filter", loginLost: true,
	},
	"a proxy filter in main.cf": {
		settings: connected + "smtpd_proxy_filter = BACK", services: returnPort + "  -o smtpd_proxy_filter=",
		code: "proxy-source", names: "smtpd_proxy_filter", loginLost: true,
	},
}

func (s shape) start(t *testing.T, d *h.Daemon) (*h.Postfix, *strings.Replacer) {
	t.Helper()
	p := h.NewPostfix(t)
	fill := strings.NewReplacer("OURS", d.Address, "OTHER", startWitness(t), "BACK", h.FreeAddress(t), "DIR", p.ConfigDir)
	h.WriteFile(t, p.ConfigDir+"/table", fill.Replace(s.table))
	p.StartUnconnected(fill.Replace(s.services), fill.Replace(s.settings))
	if strings.Contains(s.settings, "hash:") {
		h.Run(t, exec.Command("postmap", "-c", p.ConfigDir, "hash:"+p.ConfigDir+"/table"))
	}
	return p, fill
}

// In each shape, doctor names the trouble, setup mends it, and an undo leaves no trace.
func TestSetupConnectsEachShapeOfPostfix(t *testing.T) {
	t.Parallel()
	for name, s := range shapes {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			d := h.StartDaemon(t, h.DaemonOptions{Config: h.TrapConfig})
			p, fill := s.start(t, d)
			before := files(t, d, p)
			if findings := diagnose(t, d, p); !slices.ContainsFunc(findings, func(f finding) bool {
				return f.Code == s.code && strings.Contains(f.Text, s.names)
			}) {
				t.Errorf("want %s, naming %s: %+v", s.code, s.names, findings)
			}

			runSetup(t, d, p, 0, "", "--yes")
			wantTroubles(t, diagnose(t, d, p), "warning too-little-ham", "warning silent-traps")
			for param, want := range s.want {
				if got := postconf(t, p, "-xh", param); got != fill.Replace(want) {
					t.Errorf("%s = %s", param, got)
				}
			}
			s.checkMail(t, d, p)

			after := files(t, d, p)
			if out := runSetup(t, d, p, 0, "", "--yes", "--dry-run"); strings.Contains(out, "main.cf") || strings.Contains(out, "master.cf") {
				t.Errorf("a second run has more to do:\n%s", out)
			}
			wantFiles(t, d, p, after)
			runSetup(t, d, p, 0, "", "--undo", "--yes")
			wantFiles(t, d, p, before)
		})
	}
}

// checkMail checks that mail is judged once, as from its client, and that traps work.
func (s shape) checkMail(t *testing.T, d *h.Daemon, p *h.Postfix) {
	t.Helper()
	const forged = "X-Sought-Flag: FORGED\n" // not a status, which the other milter would quote
	p.Send(h.Source(1), forged+newHam(0), h.Alice)
	m := p.Receive(h.Alice)
	wantVerdict(t, m, "clean")
	if calls := len(m.Header["X-Witness"]); calls > 1 || (calls == 1) != s.other {
		t.Errorf("the other milter was called %d times", calls)
	}
	p.Dial(h.Source(1), "LOGIN=bob").Send(forged+newHam(1), h.Alice)
	if m := p.Receive(h.Alice); strings.Contains(m.Raw, "FORGED") || (m.Verdict() != "") != s.loginLost {
		t.Errorf("a logged-in user's mail:\n%s", m.Raw)
	}
	p.Send(h.Source(1), h.Campaign(1).Message(0), h.Trap)
	p.AwaitLog("status=sent (spamtrap)")
	d.AwaitLog("trap=learned")
	if log := d.Log(); strings.Count(log, "msg=message") != 3 || strings.Count(log, "client="+h.Source(1)) != 3 {
		t.Errorf("want three messages from the client:\n%s", log)
	}
}

func TestSetupKeepsTheMilterFromMailThatAPipeFilterHandsBack(t *testing.T) {
	t.Parallel()
	d := h.StartDaemon(t, h.DaemonOptions{})
	p, _ := shape{
		settings: "smtpd_milters = OTHER\nnon_smtpd_milters = $smtpd_milters",
		services: "  -o content_filter=scan:\nscan unix - n n - - pipe user=nobody argv=/bin/true",
	}.start(t, d)
	runSetup(t, d, p, 0, "", "--yes")
	p.AwaitLog(p.Send(h.Source(1), newHam(0), h.Alice), "relay=scan")
	d.AwaitLog("verdict=clean")

	p.Submit("X-Sought-Status: spam\n"+newHam(0), h.Alice) // as the filter would
	if m := p.Receive(h.Alice); m.Verdict() != "spam" || m.Get("X-Witness") == "" {
		t.Errorf("want the first verdict, and the other milter's header:\n%s", m.Raw)
	}
}

func TestSetupSaysWhatItCannotMend(t *testing.T) {
	t.Parallel()
	d := h.StartDaemon(t, h.DaemonOptions{})
	p, _ := shape{settings: "smtpd_proxy_filter = BACK"}.start(t, d)
	if out := runSetup(t, d, p, 1, "", "--yes"); !strings.Contains(out, "make the filter a content_filter") {
		t.Errorf("no cure is named:\n%s", out)
	}
}
