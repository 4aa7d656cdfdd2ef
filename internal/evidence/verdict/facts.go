package verdict

import (
	"strings"
)

// Facts are all that a verdict depends on. They hold no text of the message.
type Facts struct {
	Standing   Standing
	SenderSpam int // samples that bear the sender's verified signature

	Impersonated bool // the sender is verified, and spam from others links to it

	// Passages is all the wording that the message shares with spam. Rules is the part that rules found.
	Passages, Rules Evidence
	Approved        bool // a person has approved a rule that it hits

	Witnesses    int     // spam samples that have its main passage
	BeforeFooter float64 // the weight of the passages that no mailing list can have added
	Padded       bool    // the rest of its text is random words
	Quoted       bool    // the passages are only in what it quotes or forwards
	Digest       bool    // the passages are the Subjects of several spam

	Kit KitFacts

	// These count marks that no ham has, by their groups in package mark.
	Marks          int // separate ways in which the message is like spam
	Addresses      int
	Disguises      int
	Signs          int
	PayloadSources int // the fewest sources of spam that have had any of its files or pictures

	OnlyStyledSubject bool // that is its only disguise
	UnseenFile        bool // it is short, and has a file or picture that spam has not had
	UnseenDocument    bool // and that is no picture
	PayloadIsPitch    bool // it has a document, or no words of its own beside its pictures

	NewList       bool // it came through a mailing list of which the site has too little ham
	NewDiscussion bool // and anyone can post to that list
	NewForm       bool // the site has too little ham of its form
	Bulk          bool // it is a mailing, and not a letter

	Tokens float64 // the token figure
	Model  ModelFacts

	Ham int // samples that the site has
}

// KitFacts describe what a message shares with the kit that it has most of.
type KitFacts struct {
	Traits   int // not counting what both merely lack
	Unseen   int // of those, the traits that no ham has
	Approved bool

	Service     bool // another firm's host or a free provider has had a hand in the message
	NewService  bool // and no ham has come that way
	NewEnvelope bool // its bounces go to a domain to which those of no ham do
	Unsigned    bool // neither the message nor the kit has any DKIM signature
}

// ModelFacts are the model's rating of a message, and what its record on the site's ham makes of it.
type ModelFacts struct {
	Trained bool
	Rating  float64

	// Excess is how far the rating is above what is usual for ham of the message's class.
	// It is 0 where the model has no record, or the ham lacks the message's language.
	Excess float64

	OwnRecord bool    // the record is that of the message's own class, which is not signed mail
	OnList    bool    // that class is a mailing list
	Highest   float64 // the highest rating of any ham in that class
	Bar       float64 // above which the model tags alone in the class; 0 if it may not
	Banned    bool    // the admin has forbidden that
}

// A Measure is a figure that a ground compares with its bar.
type Measure struct {
	Text string // says what an amount of it is, with # for the number and (s) for a plural
	of   func(*Facts) float64
}

func (m Measure) amount(n float64) string {
	plural := "s"
	if n == 1 {
		plural = ""
	}
	return strings.Replace(strings.Replace(m.Text, "#", number(n), 1), "(s)", plural, 1)
}

func count(text string, of func(*Facts) int) Measure {
	return Measure{text, func(f *Facts) float64 { return float64(of(f)) }}
}

// LeastWeight is the least that passages ever count for. Phrases of under five words are in honest mail by chance.
const LeastWeight = 3

var (
	weight = Measure{"passages of weight #", func(f *Facts) float64 { return f.Passages.Weight }}

	marks          = count("# mark(s)", func(f *Facts) int { return f.Marks })
	addresses      = count("# address that only spam has used", func(f *Facts) int { return f.Addresses })
	disguises      = count("# disguise(s)", func(f *Facts) int { return f.Disguises })
	signs          = count("# sign(s) of a throwaway mailing", func(f *Facts) int { return f.Signs })
	senderSpam     = count("# spam samples from the sender", func(f *Facts) int { return f.SenderSpam })
	payloadSources = count("# sources of spam with its files", func(f *Facts) int { return f.PayloadSources })

	kitTraits = count("# traits of a kit", func(f *Facts) int { return f.Kit.Traits })

	marksAndPassage = count("# marks, of which a passage may be one", func(f *Facts) int {
		if f.Marks > 0 && f.Passages.Weight >= LeastWeight && f.Passages.Share >= 0.05 {
			return f.Marks + 1
		}
		return f.Marks
	})

	ratingOverBar = Measure{"# times the model's bar", func(f *Facts) float64 {
		if f.Model.Bar == 0 {
			return 0
		}
		return f.Model.Rating / f.Model.Bar
	}}

	// This gives a score from 3 to just under 5.
	ratingOverUsual = Measure{"an unusual rating", func(f *Facts) float64 {
		if f.Model.Excess <= 0 {
			return 0
		}
		return min(0.6+f.Model.Excess/4, 0.98)
	}}
)

// A Condition must hold for a ground to count. Its name says what holds, and its Text what
// a message lacks if it does not.
type Condition struct {
	Text  string // completes "it lacked ..."
	holds func(*Facts) bool
}

var (
	// A new file under a few stock words is how honest invoices and scans come.
	noUnseenFile = Condition{"more text, or a file that spam has had", func(f *Facts) bool { return !f.UnseenFile }}

	noUnseenDocument = Condition{
		"more text, or a document that spam has had",
		func(f *Facts) bool { return !f.UnseenDocument },
	}
	repeated = Condition{"that wording in 3 spam samples", func(f *Facts) bool { return f.Witnesses >= 3 }}
	padded   = Condition{"random words around its passages", func(f *Facts) bool { return f.Padded }}

	// All the groups of one host have much the same footer.
	beyondFooter = Condition{
		"passages above the footer of its new list",
		func(f *Facts) bool { return !f.NewDiscussion || f.BeforeFooter >= 8 },
	}

	// A service builds the mail of all its customers alike. Only ham that came through it shows which traits are the service's.
	ownBuild    = Condition{"a build of its own, and not a service's", func(f *Facts) bool { return !f.Kit.Service }}
	unsignedKit = Condition{
		"a kit with no signature and no new service",
		func(f *Facts) bool { return f.Kit.Unsigned && !f.Kit.NewEnvelope },
	}
	knownService = Condition{
		"ham through its service, which lacks 5 of its traits",
		func(f *Facts) bool { return !f.Kit.NewService && f.Kit.Unseen >= 5 },
	}

	// Shops that use a service also style a Subject or hide a preview.
	withSign = Condition{"a sign, a disguise or an address of spam's", func(f *Facts) bool {
		return f.Signs+f.Disguises+f.Addresses > 0 && (f.Standing != Signed || !f.Kit.Service)
	}}

	// Spam that is sent to a list has its footer and links, and only ham from the list vetoes those.
	noNewList       = Condition{"ham from its list", func(f *Facts) bool { return !f.NewList }}
	noNewDiscussion = Condition{"ham from its discussion list", func(f *Facts) bool { return !f.NewDiscussion }}

	// The model takes for spam whatever the ham has not shown it.
	noNewForm = Condition{"ham of its form", func(f *Facts) bool { return !f.NewForm }}

	// A picture beside the sender's own words may be a badge that a webmail service adds to all mail.
	payloadIsPitch = Condition{"a document, or no words of its own", func(f *Facts) bool { return f.PayloadIsPitch }}

	// Shops style a Subject now and then.
	notShopStyle = Condition{"more than a styled Subject, if signed", func(f *Facts) bool {
		return f.Standing != Signed || !f.OnlyStyledSubject
	}}

	// A mailing is full of the small print that spam copies.
	notBulk = Condition{"the form of a letter", func(f *Facts) bool { return !f.Bulk }}

	trained   = Condition{"a trained model", func(f *Facts) bool { return f.Model.Trained }}
	notBanned = Condition{"a model that is not banned", func(f *Facts) bool { return !f.Model.Banned }}
	unusual   = Condition{"an unusual rating", func(f *Facts) bool { return f.Model.Excess > 0 }}
	// Off the lists, the model rates a good part of all strangers above what is usual.
	listOrTrustedClass = Condition{"a list, or a class in which the model has earned a bar", func(f *Facts) bool {
		return f.Model.OwnRecord && (f.Model.OnList || f.Model.Bar > 0)
	}}
	overBar   = Condition{"a rating over that bar", func(f *Facts) bool { return f.Model.Rating > f.Model.Bar }}
	confirmed = Condition{"a confirmed rating", func(f *Facts) bool {
		return f.Model.Excess > 0 && f.Model.OwnRecord && (f.Model.Rating > f.Model.Highest || f.Tokens >= 0.9)
	}}
)
