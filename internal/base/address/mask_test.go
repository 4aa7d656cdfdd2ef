package address

import (
	"encoding/base64"
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"
	"unicode/utf8"
)

func testTraps(tb testing.TB) *Set {
	tb.Helper()
	return mustParse(tb, "dead.letter@example.org", "kim@example.org", "@gone.example", `/^old\d+@example\.net$/`)
}

func TestMask(t *testing.T) {
	s := testTraps(t)
	recipients := []string{"<Alice+shop@example.com>", "zed@gone.example", "o'neil@example.com"}
	for _, tt := range []struct{ name, text, want string }{
		{"listed trap", "sent to Dead.Letter@EXAMPLE.org.", "sent to █."},
		{"extension", "<kim+a@example.org>", "<█>"},
		{"whole domain", "for any.one@gone.example, today", "for █, today"},
		{"regexp", "for OLD12@example.net, not older@example.net", "for █, not older@example.net"},
		{"recipient", "alice@example.com, alice+shop@example.com, o'neil@example.com", "█, █, █"},
		{"local part of a trap", "Dear KIM, dear dead.letter!", "Dear █, dear █!"},
		{"local part of a trap recipient", "Hello Zed", "Hello █"},
		{"local part beside a number", "kim123 id7kim", "█123 id7█"},
		{"trap glued to a word", "mailtodead.letter@example.org", "mailto█"},
		{"a domain of traps", "The Gone.Example helpdesk, not example.org", "The █ helpdesk, not example.org"},
		{"local part of a person", "Hello Alice", "Hello Alice"},
		{"parts of words", "kimono, Joakim, kimé, a dead letter, dead.letters", "kimono, Joakim, kimé, a dead letter, dead.letters"},
		{"other addresses", "malice@example.com alice@example.community", "malice@example.com alice@example.community"},
		{"URL-encoded", "/u?e=alice%40example.com&x=1", "/u?e=█&x=1"},
		{"encoded twice", "/r?u=%2Fu%3Fe%3Dalice%2540example%252Ecom%26x", "/r?u=%2Fu%3Fe%3D█%26x"},
		{"encoded dots", "?e=dead%2eletter%40example%2Eorg", "?e=█"},
		{"whole domain in a URL", "https://a.example/u?e=bob%40gone.example&x", "https://a.example/u?e=█&x"},
		{"what looks like an escape", "100%dead.letter@example.org", "100%█"},
		{"VERP", "out-77-alice=example.com@list.example", "out-77-█@list.example"},
		{"VERP and regexp", "out-old7=example.net@list.example", "out-█@list.example"},
		{"glued into a path", "/123alice@example.com.html", "/123█.html"},
		{"base64", "/u?e=YWxpY2VAZXhhbXBsZS5jb20=&x", "/u?e=█&x"},
		{"base64 with encoded padding", "/u?e=YWxpY2VAZXhhbXBsZS5jb20%3D&x", "/u?e=█&x"},
		{"base64 in a path", "a.example/un/YWxpY2VAZXhhbXBsZS5jb20/now", "a.example/un/█/now"},
		{"base64 of a regexp trap", "?e=b2xkN0BleGFtcGxlLm5ldA==", "?e=█"},
		{"no spaces", "请联系alice@example.com谢谢kim先生", "请联系█谢谢█先生"},
		{"nothing", "50% off = a@b %zz %4", "50% off = a@b %zz %4"},
	} {
		t.Run(tt.name, func(t *testing.T) {
			if got := strings.ReplaceAll(s.Mask(tt.text, recipients), Masked, "█"); got != tt.want {
				t.Errorf("got  %q\nwant %q", got, tt.want)
			}
		})
	}
}

func TestADomainThatARegexpCoversIsMasked(t *testing.T) {
	s := mustParse(t, `/@gone\.example$/`, `/^old\d+@example\.net$/`)
	if got := s.Mask("gone.example and example.net", []string{"a@gone.example", "old1@example.net"}); got != Masked+" and example.net" {
		t.Errorf("got %q", got)
	}
}

func TestNoAddressSurvivesInBase64(t *testing.T) {
	s := testTraps(t)
	rng := rand.New(rand.NewPCG(1, 2))
	for range 500 {
		addr := []string{"Dead.Letter@example.org", "someone@gone.example", "old123@example.net"}[rng.IntN(3)]
		encoding := []*base64.Encoding{base64.StdEncoding, base64.RawURLEncoding}[rng.IntN(2)]
		before := strings.Repeat("7", rng.IntN(9)) + "|"
		path := "https://a.example/" + strings.Repeat("p", rng.IntN(5)) + "/"
		got := s.Mask(path+encoding.EncodeToString([]byte(before+addr+"|9")), nil)
		// What is left is too short to hold any of the address.
		if !strings.Contains(got, Masked) || len(got) > len(path)+len(before)*4/3+len(Masked)+5 {
			t.Fatalf("%s after %q became %q", addr, before, got)
		}
	}
}

func FuzzMask(f *testing.F) {
	f.Add("kim%2540example.org YWxpY2VAZXhhbXBsZS5jb20= é=gone.example", "alice@example.com")
	s := testTraps(f)
	f.Fuzz(func(t *testing.T, text, recipient string) {
		got := s.Mask(text+" kim@example.org "+text, []string{recipient})
		if strings.Contains(got, " kim@example.org ") {
			t.Errorf("the trap is still in %q", got)
		}
		if utf8.ValidString(text) && !utf8.ValidString(got) {
			t.Errorf("masking split a character: %q", got)
		}
	})
}

func BenchmarkMask(b *testing.B) {
	patterns := testTraps(b).Patterns()
	for i := range 5000 {
		patterns = append(patterns, fmt.Sprintf("user%d@example.org", i))
	}
	s := mustParse(b, patterns...)
	for name, piece := range map[string]string{
		"prose":   "Claim your exclusive reward today at https://a.example/u?e=alice%40example.com before it expires. ",
		"hostile": strings.Repeat("a.", 30) + "a@example.org." + strings.Repeat("a.", 120),
	} {
		for _, size := range []int{32 << 10, 1 << 20} {
			text := strings.Repeat(piece, size/len(piece))
			b.Run(fmt.Sprintf("%s/%dKiB", name, size>>10), func(b *testing.B) {
				b.SetBytes(int64(len(text)))
				for b.Loop() {
					s.Mask(text, []string{"alice@example.com"})
				}
			})
		}
	}
}
