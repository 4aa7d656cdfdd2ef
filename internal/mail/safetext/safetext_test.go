package safetext

import (
	"testing"

	"github.com/sought-milter/sought-milter/internal/base/address"
)

func TestNothingIsLeftForATerminalToObey(t *testing.T) {
	for _, tc := range []struct{ name, in, want string }{
		{"any script stays", "café 日本語 שלום", "café 日本語 שלום"},
		{"an escape sequence", "\x1b[2Jgone\a", `\x1b[2Jgone\x07`},
		{"its one-character form", "\u009b2J", `\u009b2J`},
		{"line and column breaks", "a\r\nb\tc\u2028", `a\x0d\x0ab\x09c\u2028`},
		{"a change of direction", "\u202efdp.exe", `\u202efdp.exe`},
		{"invalid UTF-8", "caf\xe9 \x9b", `caf\xe9 \x9b`},
		{"a masked address", "Dear " + address.Masked, "Dear [masked]"},
	} {
		if got := Line(tc.in); got != tc.want {
			t.Errorf("%s: got %q, want %q", tc.name, got, tc.want)
		}
	}
	if got, want := Lines("a\r\nb"), `a\x0d`+"\nb"; got != want {
		t.Errorf("Lines: got %q, want %q", got, want)
	}
}

func TestShortenCountsCharacters(t *testing.T) {
	for in, want := range map[string]string{"日本語です": "日本語です", "日本語ですね": "日本語で…", "one two": "one…"} {
		if got := Shorten(in, 5); got != want {
			t.Errorf("%q: got %q, want %q", in, got, want)
		}
	}
}
