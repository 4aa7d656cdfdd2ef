package pattern

import (
	"testing"

	"github.com/sought-milter/sought-milter/internal/evidence/gram"
)

func run(text string) Run { return Run{Words: gram.Split(text).Words, Text: text} }

func voucher() Pattern {
	afterGap, afterChoice := run("before it"), run("on 1/2")
	afterGap.Gap = 20
	for _, word := range []string{"expires", "lapses"} {
		afterChoice.Choices = append(afterChoice.Choices, Choice{gram.Split(word).Words[0], word})
	}
	return Pattern{run("Claim your voucher"), afterGap, afterChoice}
}

func TestFind(t *testing.T) {
	for text, want := range map[string]bool{
		"So CLAIM your voucher, Ann Lee, before it lapses on 30/11.":                    true,
		"claim your voucher before it expires on 1/2":                                   true,
		"claim your voucher before it before it expires on 1/2":                         true,
		"claim your voucher Wolfeschlegelsteinhausenberger before it expires on 1/2":    false,
		"claim your voucher an ox is at my before it expires on 1/2":                    false,
		"claim your voucher\fbefore it expires on 1/2":                                  false,
		"claim your voucher before it melts on 1/2":                                     false,
		"claim your voucher before it on 1/2":                                           false,
		"claim your voucher before it expires":                                          false,
		"claim your voucher or not; claim your voucher, Bo, before it expires on 31/12": true,
	} {
		if _, _, got := voucher().Find(gram.Split(text).Doc); got != want {
			t.Errorf("%q: found is %v", text, got)
		}
	}
}

func TestWriting(t *testing.T) {
	if got, want := voucher().String(), "Claim your voucher .{0,20} before it (expires|lapses) on 1/2"; got != want {
		t.Errorf("got %q, want %q", got, want)
	}
	if got, want := (Pattern{run("on 1/2")}).Delimited(), `on 1\/2`; got != want {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestTheNameDependsOnFoldedWordsAlone(t *testing.T) {
	name := Pattern{run("Claim your $5 voucher")}.Name()
	if want := "SEEK_KGKM42TY"; name != want {
		t.Errorf("got %s, want %s: bans and old headers go by these names", name, want)
	}
	if other := (Pattern{run("CLAIM, your 99 V0UCHER")}).Name(); other != name {
		t.Errorf("another spelling is named %s", other)
	}
	if (Pattern{run("Claim your $5 prize")}).Name() == name {
		t.Error("other words have the same name")
	}
}
