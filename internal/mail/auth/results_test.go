package auth

import (
	"strings"
	"testing"

	"github.com/sought-milter/sought-milter/config"
	"github.com/sought-milter/sought-milter/render"
)

func message(text string) *render.Message { return render.Render([]byte(text), render.Limits{}) }

func trusting(host string, methods ...string) *Checker {
	cfg := config.Default()
	cfg.Traps.TrustedAuthHosts = []string{host}
	if methods != nil {
		cfg.Senders.TrustedMethods = methods
	}
	return NewChecker(cfg)
}

func TestATrustedHostVouches(t *testing.T) {
	const (
		ours  = "Authentication-Results: mx.example.org; "
		dmarc = "dmarc=pass header.from=news.shop.co.uk\n"
		dkim  = "dkim=pass header.d=shop.co.uk\n"
		hop   = "Received: from a (a [192.0.2.1]) by b\n"
	)
	for _, tt := range []struct {
		name, header string
		want         bool
	}{
		{"DMARC", ours + dmarc, true},
		{"DMARC as Rspamd words it, for the organisation", ours + "dmarc=pass header.from=shop.co.uk\n", true},
		{"DMARC for a sister domain", ours + "dmarc=pass header.from=blog.shop.co.uk\n", false},
		{"aligned DKIM", ours + dkim, true},
		{"DKIM by identity", ours + "dkim=pass header.i=@mail.shop.co.uk\n", true},
		{"second signature", ours + "dkim=fail header.d=esp.example;\n\t" + dkim, true},
		{"aligned SPF", ours + "spf=pass smtp.mailfrom=out+1=a@bounce.shop.co.uk\n", true},
		{"comments, versions, case and space", `Authentication-Results: (x) MX.example.org 1; DKIM/1 = Pass (a; (b)) header.d= "Shop.co.uk"` + "\n", true},
		{"a field for each filter", ours + "dmarc=none\n" + ours + "spf=none\n" + ours + dkim, true},
		{"below a relay's hop", hop + ours + dmarc, true},

		{"no results", "", false},
		{"another host", "Authentication-Results: mx.example.org.example; " + dmarc, false},
		{"DMARC for another domain", ours + "dmarc=pass header.from=example.com\n", false},
		{"unaligned DKIM", ours + "dkim=pass header.d=esp.example header.i=@shop.co.uk\n", false},
		{"only the public suffix shared", ours + "dkim=pass header.d=other.co.uk\n", false},
		{"SPF for the HELO", ours + "spf=pass smtp.helo=shop.co.uk\n", false},
		{"DMARC fails", ours + "dmarc=fail header.from=news.shop.co.uk; " + dkim, false},
		{"pass in a comment", ours + "spf=fail (x; dkim=pass header.d=shop.co.uk )\n", false},
		{"pass in a quoted sender", ours + `spf=pass smtp.mailfrom="x; dkim=pass header.d=shop.co.uk "@example.com` + "\n", false},
		{"forged below the same method", ours + "dkim=none\n" + ours + dkim, false},
		{"forged DMARC below DKIM", ours + "dkim=none\n" + ours + dmarc, false},
		{"forged below no result", ours + "none\n" + ours + dkim, false},
		{"forged below a hop", ours + "spf=none\n" + hop + ours + dkim, false},
		{"two From fields", ours + dmarc + "From: a@news.shop.co.uk\n", false},
	} {
		t.Run(tt.name, func(t *testing.T) {
			m := message(tt.header + "From: Shop <hello@news.shop.co.uk>\n\nHello.")
			if got := trusting("mx.example.org", "dkim", "spf", "dmarc").Claimed(m); got == Verified != tt.want {
				t.Errorf("got %v", got)
			}
			if NewChecker(config.Default()).Claimed(m) == Verified {
				t.Error("vouched for with no trusted host")
			}
		})
	}
}

func FuzzResults(f *testing.F) {
	f.Add(`mx; dkim = pass (a\)) header.d="example.org"; spf=fail`)
	f.Fuzz(func(t *testing.T, value string) {
		m := &render.Message{From: "a@example.org", Header: render.Header{{Name: "Authentication-Results", Value: value}}}
		if Stored(m) == Verified && !strings.Contains(strings.ToLower(value), "pass") {
			t.Errorf("%q vouches without a pass", value)
		}
	})
}
