package auth

import (
	"context"
	"net"
	"strconv"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/emersion/go-msgauth/dkim"

	"github.com/sought-milter/sought-milter/config"
	"github.com/sought-milter/sought-milter/internal/mail/auth/authtest"
)

const letter = "From: Shop <hello@news.shop.example>\nSubject:  Your\n\torder\n\nIt has left.\n"

func newZone(t *testing.T) *authtest.Zone {
	conn, err := net.ListenPacket("udp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	return authtest.Serve(t, conn)
}

func verifying(z *authtest.Zone, timeout time.Duration) *Checker {
	cfg := config.Default()
	cfg.Senders = config.Senders{VerifyDKIM: true, Resolver: z.Address, Timeout: config.Duration(timeout)}
	return NewChecker(cfg)
}

func check(ctx context.Context, c *Checker, text string) Proof {
	return c.Verify(ctx, message(text), []byte(strings.ReplaceAll(text, "\n", "\r\n")), false)
}

func TestVerify(t *testing.T) {
	z := newZone(t)
	by := func(domain, selector, text string) string {
		return z.Sign(text, domain, selector, dkim.CanonicalizationRelaxed)
	}
	good := by("shop.example", authtest.Good, letter)
	const junk = "DKIM-Signature: v=1; d=shop.example; s=missing\n"
	for _, tt := range []struct {
		name, text string
		want       Proof
		asks       bool
	}{
		{"relaxed", good, Verified, true},
		{"simple", z.Sign(letter, "news.shop.example", authtest.Good, dkim.CanonicalizationSimple), Verified, true},
		{"below others' signatures", strings.Repeat("DKIM-Signature: v=1; d=esp.example; s=silent\n", 9) + good, Verified, true},
		{"below a broken one", junk + good, Verified, true},
		{"over another signature", by("shop.example", authtest.Good, by("esp.example", authtest.Silent, letter)), Verified, true},

		{"unsigned", letter, None, false},
		{"not aligned", by("esp.example", authtest.Good, letter), None, false},
		{"a longer name", by("myshop.example", authtest.Good, letter), None, false},
		{"body changed", good + "Pay here.\n", None, true},
		{"From changed", strings.Replace(good, "hello@", "billing@", 1), None, true},
		{"From added", "From: boss@shop.example\n" + good, None, false},
		{"no such key", by("shop.example", authtest.Missing, letter), None, true},
		{"two domains in one signature", strings.Replace(by("esp.example", authtest.Good, letter), ":", ": d=shop.example;", 1), None, false},
		{"its own results", "Authentication-Results: mx; dkim=pass header.d=shop.example\n" + letter, None, false},

		{"the server fails", by("shop.example", authtest.Failing, letter), Unchecked, true},
		{"a body length", strings.Replace(good, "v=1;", "v=1; l=5;", 1), Unchecked, false},
		{"SHA-1", strings.Replace(good, "rsa-sha256", "rsa-sha1", 1), Unchecked, false},
		{"our own field signed", strings.Replace(by("shop.example", authtest.Good, "X-Sought-Flag: a\n"+letter), "X-Sought-Flag: a\n", "", 1), Unchecked, false},
		{"too many signatures", strings.Repeat(junk, maxSignatures) + good, Unchecked, false},
		{"too many fields", strings.Repeat("A: b\n", maxFields) + good, Unchecked, false},
	} {
		t.Run(tt.name, func(t *testing.T) {
			before := z.Queries.Load()
			if got := check(t.Context(), verifying(z, time.Minute), tt.text); got != tt.want {
				t.Errorf("got %v, want %v", got, tt.want)
			}
			if asked := z.Queries.Load() > before; asked != tt.asks {
				t.Errorf("asked the server: %v", asked)
			}
		})
	}
}

func TestWhatCannotBeVerifiedIsUnchecked(t *testing.T) {
	z := newZone(t)
	good := z.Sign(letter, "shop.example", authtest.Good, dkim.CanonicalizationRelaxed)
	off := config.Default()
	off.Senders.Resolver = z.Address
	ended, cancel := context.WithCancel(t.Context())
	cancel()
	for name, got := range map[string]Proof{
		"verifying is off":   check(t.Context(), NewChecker(off), good),
		"the message is cut": verifying(z, time.Minute).Verify(t.Context(), message(good), []byte(good[:len(good)-3]), true),
		"time is up":         check(ended, verifying(z, time.Minute), good),
	} {
		if got != Unchecked || z.Queries.Load() > 0 {
			t.Errorf("%s: %v after %d queries", name, got, z.Queries.Load())
		}
	}
	silent := z.Sign(letter, "shop.example", authtest.Silent, dkim.CanonicalizationRelaxed)
	if got := check(t.Context(), verifying(z, 20*time.Millisecond), silent); got != Unchecked {
		t.Errorf("with no answer: %v", got)
	}
}

func TestAKeyIsLookedUpOnceUntilItExpires(t *testing.T) {
	for selector, kept := range map[string]time.Duration{authtest.Good: keepKey, authtest.Missing: keepMissing, authtest.Failing: keepFailure} {
		z, now := newZone(t), time.Now()
		keys := newKeyCache(z.Address, time.Minute)
		keys.now = func() time.Time { return now }
		queries := func() int64 {
			var messages sync.WaitGroup
			for range 10 {
				messages.Go(func() { _, _ = keys.lookup(t.Context(), selector+"._domainkey.shop.example") })
			}
			messages.Wait()
			return z.Queries.Swap(0)
		}
		first := queries()
		now = now.Add(kept - time.Second)
		cached := queries()
		now = now.Add(time.Second)
		if again := queries(); first == 0 || first >= 10 || cached != 0 || again == 0 {
			t.Errorf("%s: %d, %d and %d queries", selector, first, cached, again)
		}
	}
}

func TestTheCacheIsBounded(t *testing.T) {
	keys := newKeyCache(newZone(t).Address, time.Minute)
	for i := range maxKeys + 10 {
		_, _ = keys.lookup(t.Context(), "no name "+strconv.Itoa(i)) // refused without a query
	}
	if len(keys.answers) != maxKeys {
		t.Errorf("%d keys are kept", len(keys.answers))
	}
}
