package milter

import (
	"mime"
	"strings"
	"testing"
	"unicode"
)

func TestHeaderFormat(t *testing.T) {
	tests := map[string]struct{ value, quote, want string }{
		"no quote":            {"clean, score=0.0", "", "clean, score=0.0"},
		"plain quote":         {"R1", "Buy now for $10", `R1 "Buy now for $10"`},
		"escapes":             {"R1", `say "hi" \o/`, `R1 "say \"hi\" \\o/"`},
		"injected field":      {"R1", "a\r\nBcc: x\x00\x1b[2J", `R1 "a Bcc: x[2J"`},
		"invisible":           {"R1", " a\u202eb\u200b\xff\u009b ", `R1 "ab"`},
		"nothing visible":     {"R1", "\x00\u200b ", "R1"},
		"non-ASCII":           {"R1", "café_au lait", "R1 =?utf-8?q?=22caf=C3=A9=5Fau_lait=22?="},
		"encoded word":        {"R1", "=?x?q?=0A?=", "R1 =?utf-8?q?=22=3D=3Fx=3Fq=3F=3D0A=3F=3D=22?="},
		"controls in a value": {"a\r\nb\x00é", "", "a b ?"},
		"shortened":           {"R1", strings.Repeat("x", 500), "R1\n \"" + strings.Repeat("x", maxQuote) + `..."`},
		"folded": {
			"R1", strings.Repeat("word ", 14),
			`R1 "` + strings.Repeat("word ", 10) + "word\n word word word\"",
		},
	}
	for name, tt := range tests {
		t.Run(name, func(t *testing.T) {
			if got := (Header{"X-Sought-Match", tt.value, tt.quote}).format(); got != tt.want {
				t.Errorf("got %q, want %q", got, tt.want)
			}
		})
	}
}

func FuzzQuoteIsSafeAndDecodes(f *testing.F) {
	for _, seed := range []string{"plain", "=?utf-8?b?AAAA?=", "=\x00?", "é \"", "日本語", "😀 ", "\\", "a\nb ", "x"} {
		f.Add(seed)
		f.Add(strings.Repeat(seed, 200))
	}
	f.Fuzz(func(t *testing.T, text string) {
		got := Header{"X-Sought-Match", "R1", text}.format()
		for i, line := range strings.Split(got, "\n") {
			unsafe := strings.ContainsFunc(line, func(r rune) bool { return r < ' ' || r >= unicode.MaxASCII })
			long := len(line) > 998 || strings.Contains(line, "=?") && len(line) > lineWidth
			if unsafe || long || strings.TrimSpace(line) == "" || i > 0 && line[0] != ' ' {
				t.Errorf("bad line %q", line)
			}
		}
		decoded, err := new(mime.WordDecoder).DecodeHeader(strings.ReplaceAll(got, "\n", ""))
		if want := strings.TrimSpace("R1 " + quote(text)); err != nil || decoded != want {
			t.Errorf("decodes to %q (%v), want %q", decoded, err, want)
		}
	})
}

func TestNormalize(t *testing.T) {
	for path, want := range map[string]string{
		"<>":                                "",
		"<Trap@Example.org>":                "Trap@Example.org",
		`"trap"@example.org`:                "trap@example.org",
		`"a\"b\\c"@example.org`:             `a"b\c@example.org`,
		`"a:b"@example.org`:                 "a:b@example.org",
		"trap@example.org.":                 "trap@example.org",
		"@a.example,@b.example:x@c.org":     "x@c.org",
		"@[IPv6:2001:db8::1]:x@example.org": "x@example.org",
		"postmaster":                        "postmaster",
	} {
		if got := normalize(path); got != want {
			t.Errorf("normalize(%q) = %q, want %q", path, got, want)
		}
	}
}
