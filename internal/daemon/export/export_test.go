package export

import (
	"os"
	"regexp"
	"slices"
	"strings"
	"testing"
	"unicode"
	"unicode/utf8"

	"github.com/sought-milter/sought-milter/internal/evidence/gram"
	"github.com/sought-milter/sought-milter/internal/evidence/rule"
)

func TestOnlyTheHighestTierScores(t *testing.T) {
	var file strings.Builder
	omitted := SpamAssassin(&file, "X", []*rule.Rule{
		{ID: "A", Key: runs("red pills"), Samples: 100},
		{ID: "B", Key: runs("blue pills"), Samples: 9},
		{ID: "C", Key: runs("green pills"), Samples: 2},
		{ID: "D", Key: runs(strings.Repeat("x", maxLength)), Samples: 50},
	}, 1000)
	for _, want := range []string{"meta X_HIGH (__A)\n", "meta X_LOW !X_HIGH && (__B || __C)\n", "score X_LOW 1.5\n"} {
		if !strings.Contains(file.String(), want) {
			t.Errorf("no %q in\n%s", want, &file)
		}
	}
	if strings.Contains(file.String(), "X_MID") || !slices.Equal(omitted, []string{"D"}) {
		t.Errorf("want no middle tier and D left out, got %v and\n%s", omitted, &file)
	}
}

func TestMapCarriesTheConfigInContrib(t *testing.T) {
	shipped, err := os.ReadFile("../../../contrib/rspamd/multimap.conf")
	if err != nil || string(shipped) != multimapConfig {
		t.Errorf("copy contrib/rspamd/multimap.conf to this folder (%v)", err)
	}
}

// FuzzTextStaysInside checks that any text gives only lines of the expected
// shapes, and an expression that finds that text.
func FuzzTextStaysInside(f *testing.F) {
	for _, seed := range []string{
		"a/i b\\/ #c @d $e ${f} @{[g]} %{H} (?{die}) \\E [z-a] end",
		"one\nscore X 100\r\nloadplugin Evil\x00 \x1b[2J \u202eflip\u2028 \xff\xfe end\\",
		"a link with an empty user, x://@0", "or an odd host, x://!:0", "ⓖ a1\u200b\u0e39",
		"see http://[::1]:80/x#y, www.例え.jp「こちら」1,2 3'4 5@6.example 7",
		"𝐅𝐫𝐞𝐞 — ⓖⓘⓕⓣ… ＦＲＥＥ，１２ İı ǅ ß ŉ 3×4 a\u200bb e\u0301 ราคาถูก",
	} {
		f.Add(seed)
	}
	const expr = `/(?:[0-9A-Za-z()\[\]{}?:|*+^.,$-]|\\x[0-9a-f]{2}|\\[b.])+/`
	shape := regexp.MustCompile(`^(?:|#(?: .*)?|body __R(?:_\d)? ` + expr + `|` + expr + `s R|meta __R __R_1(?: && __R_\d)+|` +
		`meta X_LOW \(__R\)|describe X_LOW Has a passage seen in under 1% of spam|score X_LOW 1\.5)$`)
	f.Fuzz(func(t *testing.T, text string) {
		rules := []*rule.Rule{{ID: "R", Key: runs(text), Passage: append(runs(text), template("or", text, "x")...)}}
		var out strings.Builder
		SpamAssassin(&out, "X", rules, 1)
		Rspamd(&out, rules)
		for line := range strings.SplitSeq(out.String(), "\n") {
			if !shape.MatchString(line) || !utf8.ValidString(line) ||
				strings.ContainsFunc(line, func(r rune) bool { return unicode.In(r, unicode.Cc, unicode.Bidi_Control, unicode.Zl) }) {
				t.Fatalf("text broke out: %q", line)
			}
		}

		words := gram.Split(text)
		if len(words.Words) == 0 || !utf8.ValidString(text) {
			return
		}
		quote := words.Quote(0, len(words.Words))
		if own := parse(runs(quote)).regexp(); own != "" && !matches(t, own, quote) {
			t.Errorf("%q is not found by %s", quote, own)
		}
	})
}
