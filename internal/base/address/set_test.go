package address

import (
	"slices"
	"strconv"
	"strings"
	"testing"
)

func mustParse(tb testing.TB, patterns ...string) *Set {
	tb.Helper()
	s, err := Parse(patterns)
	if err != nil {
		tb.Fatal(err)
	}
	return s
}

func TestContains(t *testing.T) {
	s := mustParse(t, "Trap@Example.org", "@dead.example", `/^old\d+@example\.net$/`, "me+leaked@example.org", "post@bücher.example")
	for addr, want := range map[string]bool{
		"trap@example.org":                  true,
		"TRAP+news@EXAMPLE.ORG":             true,
		"<trap@example.org.>":               true,
		`"trap"@example.org`:                true,
		"<@relay.example:trap@example.org>": true,
		"anyone@dead.example":               true,
		"OLD42+x@example.net":               true,
		"me+leaked@example.org":             true,
		"post@xn--bcher-kva.example":        true,
		"post@BÜCHER.example":               true,

		"me@example.org":               false,
		"me+other@example.org":         false,
		"strap@example.org":            false,
		"trap@example.org.example":     false,
		"anyone@sub.dead.example":      false,
		"anyone@undead.example":        false,
		"old@example.net":              false,
		`"x@dead.example"@example.com`: false,
		"trap":                         false,
		"<>":                           false,
		"":                             false,
	} {
		if got := s.Contains(addr); got != want {
			t.Errorf("Contains(%q) = %v", addr, got)
		}
	}
}

func TestParseNamesABadPattern(t *testing.T) {
	for _, bad := range []string{
		"", "trap", "example.org", "trap@", "@", "@@example.org", "a@b@example.org", "*@example.org", "@*.example.org", "@.example.org",
		"a@example.org, b@example.org", "a@example.org;", "Trap <a@example.org>", "mailto:a@example.org", "a\u200b@example.org",
		"/", "//", "/open", "/trap/i", "/(/",
	} {
		if _, err := Parse([]string{"good@example.org", bad}); err == nil || !strings.Contains(err.Error(), strconv.Quote(bad)) {
			t.Errorf("Parse(%q) = %v", bad, err)
		}
	}
}

func TestPatternsAreKeptAsWrittenAndOnce(t *testing.T) {
	s := mustParse(t, "B@example.org", " /a/ ", "B@example.org")
	if want := []string{"B@example.org", "/a/"}; !slices.Equal(s.Patterns(), want) || s.Len() != len(want) {
		t.Errorf("Patterns = %q and Len = %d, want %q", s.Patterns(), s.Len(), want)
	}
}

func TestANilSetIsEmpty(t *testing.T) {
	var s *Set
	if s.Contains("a@example.org") || s.Len() != 0 || s.Patterns() != nil {
		t.Error("a nil Set has entries")
	}
	if got := s.Mask("to a@example.org", []string{"a@example.org"}); got != "to "+Masked {
		t.Errorf("Mask = %q, want the recipient masked", got)
	}
}

func FuzzParse(f *testing.F) {
	f.Add("trap+x@example.org")
	f.Add(`<"a"@bücher.example.>`)
	f.Add("/^a.*@/")
	f.Fuzz(func(t *testing.T, pattern string) {
		s, err := Parse([]string{pattern})
		if err != nil {
			return
		}
		if len(s.regexps) == 0 && split(pattern).local != "" && !s.Contains(pattern) {
			t.Errorf("%q does not contain itself", pattern)
		}
	})
}

func TestAnExceptionBeatsEveryOtherPattern(t *testing.T) {
	s := mustParse(t, "!Alice@dead.example", "@dead.example", "alice@dead.example", "!/^staff-/", "!bob+shop@dead.example", "!carol@example.org")
	for addr, want := range map[string]bool{
		"anyone@dead.example":    true,
		"bob@dead.example":       true,
		"bob+shop@dead.example":  false,
		"<ALICE+x@dead.example>": false,
		"staff-1@dead.example":   false,
		"carol@example.org":      false,
		"!carol@example.org":     false,
		"dave@example.org":       false,
	} {
		if got := s.Contains(addr); got != want {
			t.Errorf("Contains(%q) = %v", addr, got)
		}
	}
	if s.Len() != 2 || len(s.Patterns()) != 6 {
		t.Errorf("%d traps among %q", s.Len(), s.Patterns())
	}
	for _, bad := range []string{"!", "!!a@example.org", "!alice", "!/a"} {
		if _, err := Parse([]string{bad}); err == nil {
			t.Errorf("%q is accepted", bad)
		}
	}
}
