package verdict

import (
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/sought-milter/sought-milter/config"
)

var settings = config.Verdict{Spam: 5, Suspect: 3}

func rated(rating float64) ModelFacts { return ModelFacts{Trained: true, Rating: rating} }

// A change takes facts from just above a bar to just below it.
type change func(*Facts)

var (
	lighter      change = func(f *Facts) { f.Passages.Weight -= 0.25 }
	smaller      change = func(f *Facts) { f.Passages.Share -= 0.001 }
	lowerRating  change = func(f *Facts) { f.Model.Rating -= 0.01 }
	usualRating  change = func(f *Facts) { f.Model.Excess = 0 }
	unseenFile   change = func(f *Facts) { f.UnseenFile = true }
	newList      change = func(f *Facts) { f.NewList = true }
	discussion   change = func(f *Facts) { f.NewList, f.NewDiscussion = true, true }
	newForm      change = func(f *Facts) { f.NewForm = true }
	bulk         change = func(f *Facts) { f.Bulk = true }
	signed       change = func(f *Facts) { f.Standing = Signed }
	fewerMarks   change = func(f *Facts) { f.Marks-- }
	undisguised  change = func(f *Facts) { f.Disguises-- }
	banned       change = func(f *Facts) { f.Model.Banned = true }
	unconfirmed  change = func(f *Facts) { f.Tokens = 0.89 }
	smallerKit   change = func(f *Facts) { f.Kit.Traits-- }
	quoted       change = func(f *Facts) { f.Quoted = true }
	digest       change = func(f *Facts) { f.Digest = true }
	impersonated change = func(f *Facts) { f.Impersonated = true }
	noOwnRecord  change = func(f *Facts) { f.Model.OwnRecord = false }
)

var confirmedModel = ModelFacts{Trained: true, Rating: 0.61, Excess: 0.01, OwnRecord: true, Highest: 0.61}

// bars has, for each ground, the least facts that make spam, and the changes of which
// each must spare the message. The numbers repeat the table on purpose.
var bars = map[string]struct {
	least  Facts
	spared []change
}{
	"near-copy": {
		Facts{
			Standing:      Signed,
			Passages:      Evidence{12, 0.35},
			Model:         rated(-2),
			NewList:       true,
			NewDiscussion: true,
			BeforeFooter:  8,
		},
		[]change{lighter, smaller, unseenFile, func(f *Facts) { f.BeforeFooter -= 0.25 }},
	},
	"long-copy": {
		Facts{Standing: Signed, Passages: Evidence{24, 0.35}, Model: rated(-2), UnseenFile: true},
		[]change{lighter, smaller, discussion},
	},
	"padded-copy": {
		Facts{Standing: Signed, Passages: Evidence{12, 0.001}, Model: rated(-2), Padded: true},
		[]change{lighter, discussion, quoted, digest, impersonated, func(f *Facts) { f.Padded = false }},
	},
	"captioned-picture": {
		Facts{Standing: Signed, Passages: Evidence{8, 0.35}, Model: rated(-0.29), UnseenFile: true, Witnesses: 3},
		[]change{
			lighter,
			smaller,
			lowerRating,
			discussion,
			func(f *Facts) { f.Witnesses-- },
			func(f *Facts) { f.UnseenDocument = true },
		},
	},
	"kit": {
		Facts{Standing: Signed, Kit: KitFacts{Traits: 11, Unseen: 1}, Model: rated(0.01)},
		[]change{smallerKit, lowerRating, newList, func(f *Facts) { f.Kit.Service = true }},
	},
	"unsigned-kit": {
		Facts{
			Standing: Unproven,
			Kit:      KitFacts{Traits: 11, Unseen: 1, Service: true, Unsigned: true},
			Model:    rated(0.51),
		},
		[]change{
			smallerKit,
			lowerRating,
			newList,
			signed,
			func(f *Facts) { f.Kit.Unsigned = false },
			func(f *Facts) { f.Kit.NewEnvelope = true },
		},
	},
	"service-kit": {
		Facts{Standing: Signed, Kit: KitFacts{Traits: 14, Unseen: 5, Service: true}, Model: rated(0.51)},
		[]change{
			smallerKit,
			lowerRating,
			newList,
			func(f *Facts) { f.Kit.Unseen-- },
			func(f *Facts) { f.Kit.NewService = true },
		},
	},
	"kit-and-sign": {
		Facts{Standing: Unproven, Kit: KitFacts{Traits: 8, Unseen: 1, Service: true}, Signs: 1, Model: rated(0.01)},
		[]change{smallerKit, lowerRating, newList, signed, func(f *Facts) { f.Signs-- }},
	},
	"part-copy": {
		Facts{Standing: Signed, Passages: Evidence{8, 0.25}, Model: rated(-0.29), NewList: true},
		[]change{lighter, smaller, lowerRating, unseenFile, discussion},
	},
	"disguise": {
		Facts{Standing: Signed, Disguises: 1, Model: rated(0.51)},
		[]change{undisguised, lowerRating, discussion, func(f *Facts) { f.OnlyStyledSubject = true }},
	},
	"two-disguises": {
		Facts{Standing: Unproven, Disguises: 2, Model: rated(-0.29)},
		[]change{undisguised, lowerRating, signed, func(f *Facts) { f.Model = ModelFacts{} }},
	},
	"payload": {
		Facts{Standing: Unproven, PayloadSources: 3, PayloadIsPitch: true, Model: rated(-2)},
		[]change{
			signed,
			discussion,
			func(f *Facts) { f.PayloadSources-- },
			func(f *Facts) { f.PayloadIsPitch = false },
		},
	},
	"passages": {
		Facts{Standing: Signed, Passages: Evidence{8, 0.15}, Model: rated(0.51)},
		[]change{lighter, smaller, lowerRating, unseenFile, newList},
	},
	"short-copy": {
		Facts{Standing: Signed, Passages: Evidence{4, 0.25}, Model: rated(0.51)},
		[]change{lighter, smaller, lowerRating, unseenFile, newList},
	},
	"trapped-passages": {
		Facts{Standing: Trapped, Passages: Evidence{4, 0.05}, Model: rated(0.51)},
		[]change{lighter, smaller, lowerRating, unseenFile, newList, signed},
	},
	"unproven-passages": {
		Facts{Standing: Unproven, Passages: Evidence{6, 0.10}, Model: rated(0.61)},
		[]change{lighter, smaller, lowerRating, unseenFile, newList, signed},
	},
	"address": {
		Facts{Standing: Unproven, Addresses: 1, Model: rated(0.61)},
		[]change{lowerRating, unseenFile, newList, signed, func(f *Facts) { f.Addresses-- }},
	},
	"two-marks": {
		Facts{Standing: Unproven, Marks: 1, Passages: Evidence{3, 0.05}, Model: rated(0.61)},
		[]change{fewerMarks, lighter, smaller, lowerRating, unseenFile, newList, signed},
	},
	"three-marks": {
		Facts{Standing: Signed, Marks: 3, Model: rated(0.61)},
		[]change{fewerMarks, lowerRating, unseenFile, newList},
	},
	"trapped-sender": {
		Facts{Standing: Trapped, SenderSpam: 3, Model: rated(0.51)},
		[]change{lowerRating, newList, signed, func(f *Facts) { f.SenderSpam-- }},
	},
	"sign": {
		Facts{Standing: Signed, Signs: 1, Model: ModelFacts{Trained: true, Rating: 0.21, Excess: 0.01}},
		[]change{usualRating, newList, func(f *Facts) { f.Signs-- }},
	},
	"one-phrase": {
		Facts{Standing: Unproven, Passages: Evidence{3, 0.01}, Tokens: 0.9, Model: confirmedModel},
		[]change{
			lighter,
			smaller,
			lowerRating,
			usualRating,
			unconfirmed,
			noOwnRecord,
			unseenFile,
			newList,
			newForm,
			bulk,
		},
	},
	"one-mark": {
		Facts{Standing: Unproven, Marks: 1, Tokens: 0.9, Model: confirmedModel},
		[]change{fewerMarks, lowerRating, usualRating, unconfirmed, noOwnRecord, unseenFile, newList, newForm, bulk},
	},
	"model": {
		Facts{Standing: Unproven, Model: ModelFacts{Trained: true, Rating: 1.01, Excess: 0.5, Bar: 1}},
		[]change{lowerRating, usualRating, newList, banned, func(f *Facts) { f.Model.Bar = 0 }},
	},
	"unusual-rating": {
		Facts{
			Standing: Signed,
			Model:    ModelFacts{Trained: true, Rating: 0.21, Excess: 0.01, OwnRecord: true, OnList: true},
		},
		[]change{usualRating, unseenFile, newList, banned, noOwnRecord, func(f *Facts) { f.Model.OnList = false }},
	},
}

func TestEachGroundTagsAtItsBarAndNotJustBelow(t *testing.T) {
	for _, g := range Grounds {
		t.Run(g.Name, func(t *testing.T) {
			bar, tested := bars[g.Name]
			if causeTexts[g.Cause] == "" {
				t.Error("its cause needs an entry in causeTexts")
			}
			if !tested {
				t.Fatal("the ground needs an entry in bars")
			}
			want := Spam
			if g.Restraint != "" {
				want = Suspect
			}
			d := Decide(&bar.least, settings)
			if d.Label != want || d.Ground.Name != g.Name {
				t.Fatalf("got %s on %s, want %s", d.Label, d.Ground.Name, want)
			}
			known := func(f *Facts) { f.Standing = Known }
			for i, change := range append(bar.spared, known) {
				f := bar.least
				change(&f)
				d := Decide(&f, settings)
				if d.Label == want || d.Label == Spam {
					t.Errorf("after change %d it is still %s, on %s: %+v", i, d.Label, d.Ground.Name, f)
				}
			}
		})
	}
	if len(bars) > len(Grounds) {
		t.Error("bars has an entry for a ground that is gone")
	}
}

func TestTheScoreIsFiveAtTheBarAndTwoMoreForEachDoubling(t *testing.T) {
	for found, want := range map[Evidence]float64{{}: 0, {8, 0.25}: 5, {7.9, 1}: 4.9, {100, 0.125}: 2.5, {32, 1}: 9} {
		d := Decide(&Facts{Standing: Signed, Passages: found}, settings)
		if d.Score != want {
			t.Errorf("%+v scores %g, want %g", found, d.Score, want)
		}
	}
}

func TestSettingsHoldAVerdictAtSuspect(t *testing.T) {
	copied, disguised := bars["near-copy"].least, bars["disguise"].least
	approved := copied
	approved.Approved, approved.Ham, disguised.Approved = true, 1, true
	for _, c := range []struct {
		facts    Facts
		settings config.Verdict
		want     string
	}{
		{copied, config.Verdict{MinHam: 1}, "until 1 verified ham"},
		{copied, config.Verdict{Vetting: true}, "until a person approves"},
		{disguised, config.Verdict{Vetting: true}, "only an approved rule"},
		{approved, config.Verdict{Vetting: true, MinHam: 1}, ""},
	} {
		c.settings.Spam, c.settings.Suspect = 5, 3
		d := Decide(&c.facts, c.settings)
		if !strings.Contains(d.Restraint, c.want) || (d.Label == Spam) != (c.want == "") {
			t.Errorf("got %s %q, want %q", d.Label, d.Restraint, c.want)
		}
	}
}

func TestPassagesExplainAVerdictBetterThanMarks(t *testing.T) {
	f := Facts{Standing: Signed, Disguises: 1, Signs: 4, Model: ModelFacts{Rating: 0.9, Excess: 0.5}}
	if got := Decide(&f, settings).Ground.Name; got != "disguise" {
		t.Errorf("got %s, want the first ground that gives spam", got)
	}
	f.Passages = Evidence{16, 0.2}
	if Decide(&f, settings).Ground.Cause != ByPassages || DecideByRules(f, settings) != Clean {
		t.Error("the echo should be the cause, and no rule")
	}
	f.Rules = f.Passages
	if DecideByRules(f, settings) != Spam {
		t.Error("the rules alone should give spam")
	}
}

func TestNoPassagesScoreMoreThanBestScore(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for range 2000 {
		f := Facts{Standing: anyone[random.IntN(len(anyone))], Tokens: 1, Model: confirmedModel}
		f.Passages, f.Model.Rating = Evidence{30 * random.Float64(), random.Float64() / 2}, 2*random.Float64()-1
		d := Decide(&f, settings)
		if d.Ground.Cause == ByPassages && d.Score > BestScore(f.Passages, f.Model.Rating) {
			t.Fatalf("%+v scores %g on %s", f, d.Score, d.Ground.Name)
		}
	}
}

func TestTheNearestGroundSaysWhatItLacked(t *testing.T) {
	for _, c := range []struct {
		facts Facts
		want  Nearest
	}{
		{Facts{Standing: Known}, Nearest{"near-copy", []string{"passages of weight 12 (it had 0)"}}},
		{
			Facts{Standing: Signed, Passages: Evidence{20, 0.2}, Model: rated(0.1)},
			Nearest{"part-copy", []string{"a share of 25% (it had 20%)"}},
		},
		{
			Facts{Standing: Unproven, Addresses: 1, UnseenFile: true, Model: rated(0.6)},
			Nearest{"address", []string{"a rating above 0.6 (it had 0.60)", noUnseenFile.Text}},
		},
	} {
		got := FindNearest(&c.facts)
		if got.Ground != c.want.Ground || !slices.Equal(got.Lacked, c.want.Lacked) {
			t.Errorf("got %q, want %q", got, &c.want)
		}
	}
	held := bars["near-copy"].least
	if got := FindNearest(&held); got != nil {
		t.Errorf("a ground that lacks nothing gives %q", got)
	}
}
