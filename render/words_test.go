package render

import (
	"fmt"
	"slices"
	"strings"
	"testing"
)

func hashes(text string) []uint32 {
	var out []uint32
	for _, w := range AppendWords(nil, text) {
		out = append(out, w.Hash)
	}
	return out
}

// alikeWords are groups that must hash alike, and unlike every other group.
func alikeWords() [][]string {
	return [][]string{
		{
			"viagra", "VIAGRA", "ｖｉａｇｒａ", "ᴠɪᴀɢʀᴀ", "𝐕𝐢𝐚𝐠𝐫𝐚", "𝓥𝓲𝓪𝓰𝓻𝓪", "Ⓥⓘⓐⓖⓡⓐ", "🅥🅘🅐🅖🅡🅐", "Vi\u200bag\u00adra", "\ufeffviagra\u200d",
			"vìágrã", "vi\u0301agra", "v\u0336i\u0336agra", "V1AGRA", "v14gra", "V.i.a.g.r.a", "V-1-A-G-R-A", "v_i_a_g_r_a.", "V I A G R A",
			"V i a g r a", "V\u0456\u0430gr\u0430", "V\u0399\u0391GR\u0391", "V.\u0456.\u0430.g.r.a", "Viagra™", "*viagra*",
		},
		{"paypal", "\u0420\u0430y\u0420\u0430l"},
		{"copy", "\u0441\u043e\u0440y"},
		{"\u0441\u043e\u0440\u0443"}, // all Cyrillic
		{"рассылка", "РАССЫЛКА", "paccылкa"},
		{"москва", "Мoсква"},
		{"мой", "МОЙ", "мои\u0306"},
		{"мои"},
		{"λόγος", "ΛΌΓΟΣ", "λόγoς"},
		{"\u039a\u0391\u0399"}, // all Greek
		{"kai"},
		{"straße", "STRASSE"},
		{"office", "oﬃce", "offic\u0435"},
		{"click", "c1ick"},
		{"pills", "pi11s"},
		{"good", "g00d"},
		{"don't", "don’t", "DONT", "'don't'"},
		{"$79", "$1,299.00", "７９", "٧٩", "5.", "1'299"},
		{"order123", "order9", "Order1"},
		{"order"},
		{"1st", "21st"},
		{"1h30m", "2h45m"},
		{"한국", "\u1112\u1161\u11ab\u1100\u116e\u11a8"},
		{"ガ", "ｶﾞ", "カ\u3099"},
		{"カ"},
		{"人", "⼈"},
		{"http://shop.example", "HTTPS://WWW.Shop.Example:8080/a?b=c#d", "www.shop.example/x.", "<http://bank.example@shop.example>"},
		{"http://shop2.example"},
		{"http://shop3.example"},
		{"ann.lee+x@shop.example", "<Ann.Lee+x@Shop.Example>."},
		{"bob@shop.example"},
	}
}

func TestDisguisesHashAlikeAndOtherWordsDoNot(t *testing.T) {
	seen := map[uint32]string{}
	for _, group := range alikeWords() {
		want := hashes(group[0])
		for _, word := range group {
			if got := hashes(word); len(got) != 1 || got[0] != want[0] {
				t.Errorf("%+q gives %x, but %q gives %x", word, got, group[0], want)
			}
		}
		if other, ok := seen[want[0]]; ok {
			t.Errorf("%q hashes like %q", group[0], other)
		}
		seen[want[0]] = group[0]
	}
}

func TestWordsKeepTheirPlaceAndKind(t *testing.T) {
	for _, c := range []textCase{
		{"punctuation", "Hello, wor-ld…it's🎉fine.Next", "Hello|wor|ld|it's|fine|Next"},
		{"padding", "\u200c\u00a0\u034f \u200b--- ★", ""},
		{"numbers", "$1,299.00, 5.a 12:30", "N1,299.00|N5|a|N12|N30"},
		{"scripts without spaces", "買うnow我 ที่นี่ 한국 말", "C買|Cう|now|C我|Cที่|Cนี่|한국|말"},
		{"links", "see (http://a.example/x?y=1), www.b.example. www. ok", "see|Lhttp://a.example/x?y=1|Lwww.b.example|www|ok"},
		{"a link amid Chinese", "到http://a.example/x看", "C到|Lhttp://a.example/x|C看"},
		{"a link after a letter", "a b c d.http://[::1] e", "a b c d|Lhttp://[::1]|e"},
		{"addresses", "mailto:a.b-1@c.example, 致d@e.example @f 3@4 g@h", "mailto|Aa.b-1@c.example|C致|Ad@e.example|f|N3|N4|g|h"},
		{"markers", "a\fb\x1ahttp://c.example\fd e\x1a@f.example g@h.example\x1ai", "a|b|Lhttp://c.example|d|e|f|example|Ag@h.example|i"},
		{"spelled out", "get F.R.E.E cash, e.g. a U.S.A. map", "get|F.R.E.E|cash|e|g|a|U.S.A|map"},
		{"spelled with spaces", "a F R E E gift, am I a x", "a|F R E E|gift|am|I|a|x"},
		{"invalid UTF-8", "a\xffb", "a|b"},
	} {
		t.Run(c.name, func(t *testing.T) {
			var got []string
			for _, w := range AppendWords(nil, c.raw) {
				got = append(got, [...]string{"", "N", "C", "L", "A"}[w.Kind]+c.raw[w.Start:w.End])
			}
			if s := strings.Join(got, "|"); s != c.want {
				t.Errorf("got %q, want %q", s, c.want)
			}
		})
	}
}

func TestEarlierWordsAreLeftAlone(t *testing.T) {
	earlier := AppendWords(nil, "one two")
	all := AppendWords(slices.Clone(earlier), "a@b.example")
	if len(all) != 3 || !slices.Equal(all[:2], earlier) {
		t.Errorf("got %v after %v", all, earlier)
	}
}

const goldenText = "Hello V1AGRA 1,299 order9 don't café Привет λόγος 한국 中 ガ ที่ http://www.shop.example/a ann@shop.example"

// Stores hold these hashes and cannot recompute them. If this test fails, undo
// the change or raise WordsVersion.
func TestHashesAreThoseOfThisWordsVersion(t *testing.T) {
	const want = "1 [f6cc3695 fcd3ab6f bda23f42 3e3816e4 0935abc0 8d126b6a 67d4628c fc91bdb7 a30f2ea2 5a2ad2fd a86a4ec0 bfdac257 1495a0aa b750defb]"
	if got := fmt.Sprintf("%d %08x", WordsVersion, hashes(goldenText)); got != want {
		t.Errorf("got %s", got)
	}
}

func TestHashesOfSimilarWordsAreWellMixed(t *testing.T) {
	const count = 26 * 26 * 26 * 26
	distinct := map[uint32]bool{}
	var low, high [256]int
	for n := range count {
		h := hashes(string([]byte{byte('a' + n%26), byte('a' + n/26%26), byte('a' + n/676%26), byte('a' + n/17576)}))[0]
		distinct[h] = true
		low[h&255]++
		high[h>>24]++
	}
	// Random hashes would give 24 collisions, and 1,785 ± 42 in each bucket.
	if buckets := slices.Concat(low[:], high[:]); count-len(distinct) > 50 || slices.Min(buckets) < 1600 || slices.Max(buckets) > 1970 {
		t.Errorf("%d collisions, buckets from %d to %d", count-len(distinct), slices.Min(buckets), slices.Max(buckets))
	}
}

func TestAppendWordsDoesNotAllocate(t *testing.T) {
	text := goldenText + strings.Join(slices.Concat(alikeWords()...), " ")
	words := AppendWords(nil, text)
	if n := testing.AllocsPerRun(10, func() { words = AppendWords(words[:0], text) }); n != 0 {
		t.Errorf("%v allocations", n)
	}
}
