package export

import (
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/sought-milter/sought-milter/internal/evidence/pattern"
)

// runs reads a key written with " ~ " for each gap.
func runs(text string) pattern.Pattern {
	var p pattern.Pattern
	for i, run := range strings.Split(text, " ~ ") {
		p = append(p, pattern.Run{Text: run, Gap: min(i, 1) * 20})
	}
	return p
}

func template(before string, choices ...string) pattern.Pattern {
	run := pattern.Run{Text: "today"}
	for _, text := range choices {
		run.Choices = append(run.Choices, pattern.Choice{Text: text})
	}
	return append(runs(before), run)
}

// matches applies expr to the bytes of text, as the filters do. Go's engine reads
// characters, so each byte is moved to one that has no case.
func matches(tb testing.TB, expr, text string) bool {
	tb.Helper()
	expr = regexp.MustCompile(`\\x([89a-f][0-9a-f])`).ReplaceAllString(expr, `\x{e0$1}`)
	re, err := regexp.Compile(expr)
	if err != nil {
		tb.Fatal(err)
	}
	var moved []rune
	for _, c := range []byte(text) {
		moved = append(moved, rune(c)+0xe000*rune(c>>7))
	}
	return re.MatchString(string(moved))
}

func TestRegexpToleratesWhatFoldingDoes(t *testing.T) {
	for _, c := range []struct {
		name      string
		key       pattern.Pattern
		hit, miss []string
	}{
		{"case and punctuation", runs("Claim your prize"),
			[]string{"CLAIM -- your_prize!", "claim\u00a0“your” 🎁 prize"},
			[]string{"claim your prizes", "reclaim your prize", "claim all your prize", "claim твой your prize"}},
		{"numbers", runs("only $1,299.00 for 3 nights"), []string{"only 7 for 14 nights"}, []string{"only for 3 nights"}},
		{"a number at each end", runs("50% off till 2026"), []string{"5 off till 31.12."}, []string{"off till 2026"}},
		{"digits in a word", runs("the 3rd mp3 player"), []string{"the 23rd MP4 player"}, []string{"the 3rd mp player"}},
		{"apostrophes", runs("don’t miss out"), []string{"dont miss out", "don't miss out"}, []string{"do miss out"}},
		{"disguises", runs("cheap V1àgrа p.i.l.l.s"), []string{"cheap viagra pills", "cheap V1àgrа p-i-l-l-s"}, []string{"cheap vinegar pills"}},
		{"links", runs("visit http://me@www.shop.example:81 right now"),
			[]string{"visit <https://SHOP.example/a?b=c> right now", "visit www.shop.example. Right now", "visit http://id_7@www.shop.example/ right now"},
			[]string{"visit http://shopXexample right now", "visit http://other.example right now"}},
		{"addresses", runs("write to a+b@shop.example"), []string{"write to: A+B@shop.example"}, []string{"write to ab@shop.example"}},
		{"Cyrillic", runs("Лучшие цены тут"), []string{"ЛУЧШИЕ — цены, тут"}, []string{"лучшие наши цены тут"}},
		{"Chinese", runs("代开发票，价格优惠"), []string{"代 开发票。价格优惠"}, []string{"代开真发票，价格优惠"}},
		{"Japanese", runs("カードを、ご確認"), []string{"カードを、ご確認", "カードを ご確認"}, []string{"カードをすぐご確認"}},
		{"gaps", runs("claim your voucher ~ before midnight"),
			[]string{"claim your voucher before midnight", "claim your voucher, Ann Lee, before midnight"},
			[]string{"claim your voucher at one of our many shops before midnight"}},
		{"choices", template("this is", "free", "déjà"), []string{"this is FREE today", "this is deja today"}, []string{"this is dear today"}},
	} {
		t.Run(c.name, func(t *testing.T) {
			expr := parse(c.key).regexp()
			if expr == "" {
				t.Fatal("left out")
			}
			for _, text := range slices.Concat(c.hit, c.miss) {
				if want := slices.Contains(c.hit, text); matches(t, expr, text) != want {
					t.Errorf("%q: want a hit: %v\n%s", text, want, expr)
				}
			}
		})
	}
}

func TestUnsafeKeysHaveNoRegexp(t *testing.T) {
	for name, text := range map[string]string{
		"no words":        "?!",
		"a huge word":     "buy " + strings.Repeat("x", maxLength),
		"repeats in gaps": "ha ha ha" + strings.Repeat(" ~ ha ha", 5),
	} {
		if expr := parse(runs(text)).regexp(); expr != "" {
			t.Errorf("%s: got %s", name, expr)
		}
	}
}

func TestPiecesMatchAcrossParagraphs(t *testing.T) {
	pieces := parse(runs("Your parcel is waiting. Pay the small fee today")).pieces()
	for text, want := range map[string]bool{
		"Your parcel is waiting. Pay the small fee today":             true,
		"Your parcel is waiting.\nPay the small fee today":            true,
		"Your parcel is waiting for you.\nPay the small fee today":    false,
		"Your parcel is waiting.\nPay nothing, not even the fee then": false,
	} {
		got := !slices.ContainsFunc(pieces, func(expr string) bool {
			return !slices.ContainsFunc(strings.Split(text, "\n"), func(paragraph string) bool { return matches(t, expr, paragraph) })
		})
		if got != want {
			t.Errorf("%q: hit is %v, want %v", text, got, want)
		}
	}
}
