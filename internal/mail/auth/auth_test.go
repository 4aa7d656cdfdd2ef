package auth

import (
	"strings"
	"testing"

	"github.com/sought-milter/sought-milter/config"
)

func TestStoredAndLiveProof(t *testing.T) {
	const (
		ours      = "Authentication-Results: mx; "
		signature = "DKIM-Signature: v=1; a=rsa-sha256;\n d = Mail.Shop.example; s=a\n"
	)
	for _, tt := range []struct {
		name, header string
		stored, live Proof
	}{
		{"nothing", "", None, None},
		{"a signature", signature, Verified, Unchecked},
		{"another's signature", "DKIM-Signature: v=1; d=esp.example; i=@shop.example\n", None, None},
		{"it passed", ours + "dkim=pass header.d=shop.example\n" + signature, Verified, Verified},
		{"it failed", ours + "dkim=fail header.d=shop.example\n" + signature, None, None},
		{"it failed, says a field lower", ours + "dmarc=none\n" + ours + "dkim=neutral header.i=@shop.example\n" + signature, None, None},
		{"some signature failed", ours + "dkim=fail (bad)\n" + signature, None, None},
		{"another's failed", ours + "dkim=fail header.d=esp.example\n" + signature, Verified, Unchecked},
		{"no key for now", ours + "dkim=temperror header.d=shop.example\n" + signature, Unchecked, Unchecked},
		{"silent on DKIM", ours + "spf=none\n" + signature, Verified, Unchecked},
		{"DMARC failed", ours + "dmarc=fail header.from=shop.example\n" + signature, None, None},
		{"DMARC alone", ours + "dmarc=pass header.from=shop.example\n", Verified, None},
		{"SPF alone", ours + "spf=pass smtp.mailfrom=a@shop.example\n", Verified, None},
		{"a stranger's word", "Authentication-Results: other; dkim=pass header.d=shop.example\n", Verified, None},
		{"a pass at an earlier hop", ours + "spf=none\nReceived: by a\n" + ours + "dkim=pass header.d=shop.example\n", None, None},
		{"Exchange", "Authentication-Results: spf=pass (ip) smtp.mailfrom=shop.example; dkim=none (unsigned) header.d=none;\n", Verified, None},
		{"a letter that folds to k", ours + "d\u212Aim=pass header.d=shop.example\n", None, None},
	} {
		t.Run(tt.name, func(t *testing.T) {
			m := message(tt.header + "From: hello@shop.example\n\nHello.")
			if stored, live := Stored(m), trusting("mx").Claimed(m); stored != tt.stored || live != tt.live {
				t.Errorf("stored %v and live %v, want %v and %v", stored, live, tt.stored, tt.live)
			}
		})
	}
}

func TestOnlyOneAuthorCanBeProven(t *testing.T) {
	for from, want := range map[string]Proof{
		`a@shop.example <a@shop.example>`:          Verified,
		`"b@bank.example, \"x\"" <a@shop.example>`: Verified,
		`Doe, Jane <a@shop.example> (b@c)`:         Verified,
		`a@shop.example, b@bank.example`:           None,
		`a@shop.example, <b@shop.example>`:         None,
		`<a@shop.example> <b@bank.example>`:        None,
		`a@shop.example b@bank.example`:            None,
		`G: a@shop.example; B <b@shop.example>`:    None,
		`Shop`:                                     None,
	} {
		if got := Stored(message("DKIM-Signature: d=shop.example\nFrom: " + from + "\n\nHello.")); got != want {
			t.Errorf("%s: got %v", from, got)
		}
	}
}

func TestASignatureOfAPublicSuffixIsNotAligned(t *testing.T) {
	for _, signer := range []string{"github.io", "other.github.io", "io", ""} {
		if got := Stored(message("DKIM-Signature: d=" + signer + "\nFrom: a@one.github.io\n\nHello.")); got != None {
			t.Errorf("%q: got %v", signer, got)
		}
	}
}

func TestSender(t *testing.T) {
	for from, want := range map[string]string{
		"a@news.shop.co.uk":         "shop.co.uk",
		"A@Shop.Example.":           "shop.example",
		"a@mail.bücher.de":          "xn--bcher-kva.de",
		"a@one.github.io":           "one.github.io",
		"a@localhost":               "localhost",
		"a@yahoo.shop.com":          "shop.com",
		"a@live.shop":               "live.shop",
		"a@staff.uni.example":       "uni.example",
		"a@oldstudents.uni.example": "uni.example",
		"a@students.uni.example":    "a@students.uni.example",
		"J.Doe+x@googlemail.com":    "jdoe@gmail.com",
		"j.doe+x@yahoo.co.jp":       "j.doe@yahoo.co.jp",
		"a@hotmail.com.br":          "a@hotmail.com.br",
		"a@vip.163.com":             "a@vip.163.com",
		"a@firm.onmicrosoft.com":    "a@firm.onmicrosoft.com",
		"nobody":                    "",
		"":                          "",
	} {
		if name, free := Sender(from, []string{"Students.uni.example"}); name != want || free != strings.Contains(want, "@") {
			t.Errorf("%q: got %q, free %v", from, name, free)
		}
	}
}

func TestEveryProviderCanBeFound(t *testing.T) {
	for provider := range providers() {
		if strings.HasSuffix(provider, ".") {
			provider += "com"
		}
		if _, free := Sender("a@"+provider, nil); !free {
			t.Errorf("%s is not an organisational domain", provider)
		}
	}
}

func BenchmarkProof(b *testing.B) {
	m := message(strings.Repeat("Received: from a by b\n", 3) +
		"Authentication-Results: mx; dkim=pass (2048-bit key; unprotected) header.d=shop.com header.i=@shop.com header.a=rsa-sha256 header.s=a header.b=AbCdEfGh;" +
		" spf=pass (mx: domain designates 192.0.2.1 as permitted sender) smtp.mailfrom=b@out.shop.com; dmarc=pass (p=none) header.from=news.shop.com\n" +
		"DKIM-Signature: v=1; a=rsa-sha256; c=relaxed/relaxed; d=shop.com; s=a\n" +
		strings.Repeat("X-Other: a\n", 20) + "From: Shop <hello@news.shop.com>\n\nHello.")
	live := NewChecker(config.Default())
	for name, f := range map[string]func(){
		"Stored": func() { Stored(m) }, "Claimed": func() { live.Claimed(m) }, "Sender": func() { Sender(m.From, nil) },
	} {
		b.Run(name, func(b *testing.B) {
			b.ReportAllocs()
			for b.Loop() {
				f()
			}
		})
	}
}
