package gram

import (
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/sought-milter/sought-milter/internal/base/address"
)

// Stored ham has no text to hash again. If this test fails, every store in use
// has lost its vetoes: change the code back, or raise render.WordsVersion.
func TestHashesAreFrozen(t *testing.T) {
	got := Distinct(Split("Claim your $25 voucher: https://shop.example/a 领取").Words)
	if want := []uint32{0xaa65564, 0x6ef3e087, 0x8a0d50f7, 0xd6a132db, 0xef5371cd}; !slices.Equal(got, want) {
		t.Errorf("got %#v, want %#v", got, want)
	}
}

func TestNoTrigramCrossesAMarker(t *testing.T) {
	for text, want := range map[string]int{
		"one two three four":                        2,
		"one two" + partEnd + "three four":          0,
		"one two " + address.Masked + " three four": 0,
		"one two three" + partEnd + "four five 6":   2,
	} {
		if got := len(Distinct(Split(text).Words)); got != want {
			t.Errorf("%q has %d trigrams, want %d", text, got, want)
		}
	}
}

func TestWhatStandsBetweenTwoWordsMayEndASentenceOrAPart(t *testing.T) {
	for _, c := range []struct {
		between string
		markers []Word
		ends    bool
	}{
		{" ", nil, false},
		{", ", nil, false},
		{"、 ", nil, false}, // it starts with the same byte as the Chinese full stop
		{"\xe3 ", nil, false},
		{". ", nil, true},
		{"\n", nil, true},
		{"。", nil, true},
		{"？", nil, true},
		{"\f", []Word{Boundary}, true},
		{" \x1a, \x1a ", []Word{Masked, Masked}, false},
		{"\x1a\f", []Word{Masked, Boundary}, true},
	} {
		text := Split("one" + c.between + "two")
		last := len(text.Words) - 1
		markers, ends := text.Words[1:last], text.steps[last]&sentenceStart != 0
		if !slices.Equal(markers, c.markers) || ends != c.ends {
			t.Errorf("%q: got the markers %v and an end %v, want %v and %v", c.between, markers, ends, c.markers, c.ends)
		}
	}
}

func TestQuoteShowsTheOriginalWithoutLinkPaths(t *testing.T) {
	text := Split("Go: V1AGRA,\ncheap at https://pills.example/r?to=alice today!")
	if got, want := text.Quote(1, len(text.Words)), "V1AGRA, cheap at https://pills.example today"; got != want {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestCutKeepsWholeCharacters(t *testing.T) {
	for n, want := range []string{"", "a", "a", "a", "a领", "a领"} {
		if got := Cut("a领", n); got != want {
			t.Errorf("%d bytes: got %q, want %q", n, got, want)
		}
	}
}

func TestWhatSaysNothingWeighsNothing(t *testing.T) {
	stock := NewStock([]string{"registered in Ruritania"})
	weight := func(s string) (sum int) {
		worth := stock.Weigh(nil, Split(s).Doc)
		for i := 0; i+3 <= len(worth); i++ {
			sum += TripleWorth(worth, i)
		}
		return sum
	}
	for text, want := range map[string]int{
		"your parcel awaits collection today":                          3 * Full,
		"您的包裹正在等待领取":                                                   8 * Full / 2,
		"Monday, 12 January 2026 10:30":                                0,
		"------- 1 ======= 2 ******* 3":                                0,
		"If this looks odd, view in browser instead":                   0,
		"Acme Widgets is registered in Ruritania under royal charter":  0,
		"Your parcel awaits collection. Click here to unsubscribe now": 2*Full + Full,
	} {
		if got := weight(text); got != want {
			t.Errorf("%q weighs %d, want %d", text, got, want)
		}
	}
	if weight("unsubscribe "+strings.Repeat("and buy our pills ", 10)) == 0 {
		t.Error("one stock word silenced a whole text that has no punctuation")
	}
}

func TestSetAgreesWithAMap(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	var set Set
	for round := range 3 {
		numbers := map[uint32]int{}
		for range 20_000 {
			hash := random.Uint32N(5000) << round
			want, known := numbers[hash]
			if found := set.Find(hash); found >= 0 != known {
				t.Fatalf("Find(%d) = %d, but known is %v", hash, found, known)
			}
			if !known {
				want = len(numbers)
				numbers[hash] = want
			}
			if n, added := set.Add(hash); n != want || added == known {
				t.Fatalf("Add(%d) = %d, %v; want %d, %v", hash, n, added, want, !known)
			}
		}
		set.Reset(round * 100)
	}
}

func TestDiscountLooksOnlyNearby(t *testing.T) {
	words, asked := Split(strings.Repeat("we do it so ", 1000)).Words, 0
	Discount(make([]Worth, len(words)), 2000, 2005, func(int) bool { asked++; return true })
	if asked > 50 {
		t.Errorf("five words took %d lookups, so a message of many such passages takes quadratic time", asked)
	}
}

func TestDiscountClearsEveryWordOfAKnownPassage(t *testing.T) {
	random := rand.New(rand.NewPCG(5, 5))
	words := Split("aa ab ac ad ae af ag ah ak am an ap aq ar as at au av aw ax ay az").Words
	trigrams := AppendTriples(nil, words)
	for range 2000 {
		marks := random.Uint32() | random.Uint32()
		start := random.IntN(len(words))
		end := start + 1 + random.IntN(len(words)-start)
		worth := slices.Repeat([]Worth{Full}, len(words))
		Discount(worth, start, end, func(position int) bool { return marks>>position&1 == 1 })

		for w := start; w < end; w++ {
			known := false
			for from := max(w-knownRun-1, 0); from <= w && from+knownRun <= len(trigrams); from++ {
				known = known || ^marks>>from&(1<<knownRun-1) == 0
			}
			if known != (worth[w] == 0) {
				t.Fatalf("vetoes %b, words %d to %d: word %d is worth %d", marks, start, end, w, worth[w])
			}
		}
	}
}
