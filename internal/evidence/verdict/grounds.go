package verdict

import (
	"fmt"
	"math"
	"strings"
)

// A Ground is one way for a message to be spam. Grounds are never added up.
type Ground struct {
	Name  string
	Cause Cause

	// The ground scores 5 where its measure reaches the bar. Passages must reach the share as well.
	Measure    Measure
	Bar, Share float64

	// It counts only for these senders, above this rating, and where every condition holds.
	Senders     []Standing
	RatingAbove float64
	Needs       []Condition

	// Restraint says why the ground can give no more than suspect, if so.
	Restraint string
}

// The model rates nearly all mail high that is unlike the ham. So its rating mostly
// just opens a ground, which then needs evidence of its own.
const (
	anyRating    = -math.MaxFloat64
	notHam       = -0.3
	likeSpam     = 0.5
	veryLikeSpam = 0.6
)

var (
	anyone            = []Standing{Known, Signed, Trapped, Unproven}
	strangers         = []Standing{Signed, Trapped, Unproven}
	trappedOrUnproven = []Standing{Trapped, Unproven}
	trapped           = []Standing{Trapped}
	unproven          = []Standing{Unproven}
)

// Grounds is all that makes a message spam. Where several give spam, the verdict names the
// strongest one that has passages to quote, or else the first.
var Grounds = []Ground{
	{
		Name: "near-copy", Cause: ByPassages, Measure: weight, Bar: 12, Share: 0.35,
		Senders: anyone, RatingAbove: anyRating, Needs: []Condition{noUnseenFile, beyondFooter},
	},
	{
		Name: "long-copy", Cause: ByPassages, Measure: weight, Bar: 24, Share: 0.35,
		Senders: anyone, RatingAbove: anyRating, Needs: []Condition{beyondFooter},
	},
	{
		Name: "padded-copy", Cause: ByPassages, Measure: weight, Bar: 12,
		Senders: strangers, RatingAbove: anyRating, Needs: []Condition{padded, beyondFooter},
	},
	{
		Name: "captioned-picture", Cause: ByPassages, Measure: weight, Bar: 8, Share: 0.35,
		Senders: strangers, RatingAbove: notHam, Needs: []Condition{repeated, noUnseenDocument, noNewDiscussion},
	},
	{
		Name: "part-copy", Cause: ByPassages, Measure: weight, Bar: 8, Share: 0.25,
		Senders: anyone, RatingAbove: notHam, Needs: []Condition{noUnseenFile, noNewDiscussion},
	},
	{
		Name: "disguise", Cause: ByDisguise, Measure: disguises, Bar: 1,
		Senders: strangers, RatingAbove: likeSpam, Needs: []Condition{noNewDiscussion, notShopStyle},
	},
	{
		Name: "two-disguises", Cause: ByDisguise, Measure: disguises, Bar: 2,
		Senders: trappedOrUnproven, RatingAbove: notHam, Needs: []Condition{trained},
	},
	{
		Name: "payload", Cause: ByPayload, Measure: payloadSources, Bar: 3,
		Senders: trappedOrUnproven, RatingAbove: anyRating, Needs: []Condition{noNewDiscussion, payloadIsPitch},
	},
	{
		Name: "passages", Cause: ByPassages, Measure: weight, Bar: 8, Share: 0.15,
		Senders: strangers, RatingAbove: likeSpam, Needs: []Condition{noUnseenFile, noNewList},
	},
	{
		Name: "short-copy", Cause: ByPassages, Measure: weight, Bar: 4, Share: 0.25,
		Senders: strangers, RatingAbove: likeSpam, Needs: []Condition{noUnseenFile, noNewList},
	},
	{
		Name: "trapped-passages", Cause: ByPassages, Measure: weight, Bar: 4, Share: 0.05,
		Senders: trapped, RatingAbove: likeSpam, Needs: []Condition{noUnseenFile, noNewList},
	},
	{
		Name: "unproven-passages", Cause: ByPassages, Measure: weight, Bar: 6, Share: 0.10,
		Senders: unproven, RatingAbove: veryLikeSpam, Needs: []Condition{noUnseenFile, noNewList},
	},
	{
		Name: "address", Cause: ByAddress, Measure: addresses, Bar: 1,
		Senders: unproven, RatingAbove: veryLikeSpam, Needs: []Condition{noUnseenFile, noNewList},
	},
	{
		Name: "two-marks", Cause: ByMarks, Measure: marksAndPassage, Bar: 2,
		Senders: unproven, RatingAbove: veryLikeSpam, Needs: []Condition{noUnseenFile, noNewList},
	},
	{
		Name: "three-marks", Cause: ByMarks, Measure: marksAndPassage, Bar: 3,
		Senders: strangers, RatingAbove: veryLikeSpam, Needs: []Condition{noUnseenFile, noNewList},
	},
	{
		Name: "trapped-sender", Cause: BySender, Measure: senderSpam, Bar: 3,
		Senders: trapped, RatingAbove: likeSpam, Needs: []Condition{noNewList},
	},
	{
		Name: "kit", Cause: ByKit, Measure: kitTraits, Bar: 11,
		Senders: strangers, RatingAbove: 0, Needs: []Condition{ownBuild, noNewList},
	},
	{
		Name: "unsigned-kit", Cause: ByKit, Measure: kitTraits, Bar: 11,
		Senders: unproven, RatingAbove: likeSpam, Needs: []Condition{unsignedKit, noNewList},
	},
	{
		Name: "service-kit", Cause: ByKit, Measure: kitTraits, Bar: 14,
		Senders: strangers, RatingAbove: likeSpam, Needs: []Condition{knownService, noNewList},
	},
	{
		Name: "kit-and-sign", Cause: ByKit, Measure: kitTraits, Bar: 8,
		Senders: strangers, RatingAbove: 0, Needs: []Condition{withSign, noNewList},
	},
	{
		Name: "sign", Cause: BySign, Measure: signs, Bar: 1,
		Senders: strangers, RatingAbove: 0, Needs: []Condition{noNewList, unusual},
	},
	{
		Name: "one-phrase", Cause: ByPassages, Measure: weight, Bar: LeastWeight, Share: 0.01,
		Senders: strangers, RatingAbove: veryLikeSpam,
		Needs: []Condition{noUnseenFile, noNewList, noNewForm, notBulk, confirmed},
	},
	{
		Name: "one-mark", Cause: ByMarks, Measure: marks, Bar: 1,
		Senders: strangers, RatingAbove: veryLikeSpam,
		Needs: []Condition{noUnseenFile, noNewList, noNewForm, notBulk, confirmed},
	},
	{
		Name: "model", Cause: ByModel, Measure: ratingOverBar, Bar: 1,
		Senders: strangers, RatingAbove: 0, Needs: []Condition{noNewList, notBanned, unusual, overBar},
	},
	{
		Name: "unusual-rating", Cause: ByModel, Measure: ratingOverUsual, Bar: 1,
		Senders: strangers, RatingAbove: 0, Needs: []Condition{noUnseenFile, noNewList, notBanned, listOrTrustedClass},
		Restraint: "by the model alone",
	},
}

// Describe returns the ground's name, bar, senders, rating and conditions, as the manual gives them.
func (g *Ground) Describe() []string {
	bar, senders, rating := g.Measure.amount(g.Bar), "all", ""
	if g.Share > 0 {
		bar += fmt.Sprintf(", share %g%%", 100*g.Share)
	}
	if g.Restraint != "" {
		bar += "; at most suspect"
	}
	if len(g.Senders) == len(strangers) {
		senders = "not known"
	} else if len(g.Senders) < len(anyone) {
		senders = strings.ReplaceAll(strings.Trim(fmt.Sprint(g.Senders), "[]"), " ", ", ")
	}
	if g.RatingAbove != anyRating {
		rating = fmt.Sprint(g.RatingAbove)
	}
	var needs []string
	for _, c := range g.Needs {
		needs = append(needs, c.Text)
	}
	return []string{"`" + g.Name + "`", bar, senders, rating, strings.Join(needs, "; ")}
}
