// Package verdict decides what makes a message spam, and says why.
//
// Package matcher gathers the [Facts] of a message. [Decide] weighs them against the
// table of [Grounds], and reads nothing else. A [Verdict] is the result with its evidence.
// Its JSON names are those of `scan --json` and of the stored history.
package verdict

import (
	"encoding/base32"
	"strings"
)

// A Label is the first word of X-Sought-Status.
type Label string

// The labels.
const (
	Spam    Label = "spam"
	Suspect Label = "suspect"
	Clean   Label = "clean"
	Skipped Label = "skipped"
)

// Tagged reports whether l is Spam or Suspect.
func (l Label) Tagged() bool { return l == Spam || l == Suspect }

// A Verdict is a label and everything that led to it.
type Verdict struct {
	Label   Label   `json:"verdict"`
	Score   float64 `json:"score"`
	Matches []Match `json:"matches"` // strongest first

	// Sender and Cause are empty in the verdicts that older versions stored.
	Sender Sender  `json:"sender,omitzero"`
	Cause  Cause   `json:"cause,omitempty"`
	Model  *Rating `json:"model,omitempty"` // nil while there are too few samples for one

	Ground  string   `json:"ground,omitempty"`  // the name of the ground that gave the score
	Nearest *Nearest `json:"nearest,omitempty"` // for mail that is not spam
	Entry   string   `json:"entry,omitempty"`   // of the admin's list, if the sender is allowed or blocked

	Evidence
	// Rules is the evidence that the rules would give without any echo, and ByRules their label.
	Rules   Evidence `json:"-"`
	ByRules Label    `json:"-"`

	Tokens float64 `json:"tokens"` // how spam-like the tokens are, 0 to 1
	Clues  []Clue  `json:"clues,omitempty"`

	// Uncovered names the message's kind of mail if the ham has too little of it
	// for the model to be believed.
	Uncovered string `json:"uncovered,omitempty"`

	// Opinion is what the model's rating counted as. Needed is the evidence that
	// makes a score of 5, if the cause is passages.
	Opinion Opinion  `json:"opinion"`
	Needed  Evidence `json:"needed"`

	// Restraint says why the verdict could be no more than suspect, if so.
	Restraint string `json:"restraint,omitempty"`

	// Cancelled is a spam sample of which the message is a near copy, if ham has that wording too.
	Cancelled [16]byte `json:"-"`

	// Unverified says that the message may be from a sender whom the site wants, but that
	// its signature has not been checked.
	Unverified bool `json:"-"`
	// InDoubt says that something hangs on a signature which has not been checked.
	InDoubt bool `json:"-"`
	// Wording holds the passages of the matches, if the sender is known.
	Wording []string `json:"-"`
}

// Allow overrules the evidence, because the admin has allowed the sender by that entry.
func (v *Verdict) Allow(entry string) {
	*v = Verdict{Label: Clean, Cause: ByAllowed, Entry: entry, Sender: v.Sender, Tokens: v.Tokens, Wording: v.Wording}
}

// Block overrules the evidence, because the admin has blocked the sender by that entry.
// The score should be the setting verdict.spam, so that it agrees with the label.
func (v *Verdict) Block(entry string, score float64) {
	*v = Verdict{Label: Spam, Score: score, Cause: ByBlocked, Entry: entry, Sender: v.Sender, Tokens: v.Tokens}
}

// A Sender is who a message is from, as far as it shows.
type Sender struct {
	Name      string   `json:"name"`
	Standing  Standing `json:"standing"`
	Unchecked bool     `json:"unchecked,omitempty"` // it has a signature that was not verified
	Failed    bool     `json:"failed,omitempty"`    // though that was tried
	Spam      int      `json:"spam,omitempty"`      // samples that bear its verified signature
	Ham       int      `json:"ham,omitempty"`       // likewise
}

// A Standing says how much proof it takes to call a sender's mail spam.
type Standing string

// The standings, from the most proof to the least.
const (
	Known    Standing = "known" // authenticated, with ham and no spam
	Signed   Standing = "signed"
	Trapped  Standing = "trapped" // signed, with spam and no ham
	Unproven Standing = "unproven"
)

// A Cause is the sort of evidence that gave a verdict its score. Several grounds may have one cause.
type Cause string

// The causes.
const (
	ByPassages Cause = "passages"
	ByMarks    Cause = "marks"
	ByAddress  Cause = "address"
	ByPayload  Cause = "payload" // a file or a picture in place of text
	ByDisguise Cause = "disguise"
	BySender   Cause = "sender"
	BySign     Cause = "model-and-sign"
	ByModel    Cause = "model"
	ByKit      Cause = "kit"
	ByAllowed  Cause = "allowed" // by the admin
	ByBlocked  Cause = "blocked"
)

// A Rating is the model's view of a message.
type Rating struct {
	Rating  float64  `json:"rating"` // about -1 for ham and 1 for spam
	Class   string   `json:"class"`
	Senders int      `json:"senders"`       // whose ham the model has a record on, in that class
	Bar     float64  `json:"bar,omitempty"` // above which it tags alone there, if it may
	Words   []string `json:"words"`         // the tokens that weighed most
}

// An Opinion is what the model says of a message.
type Opinion string

// The opinions.
const (
	Agree     Opinion = "agree" // that it is spam
	Undecided Opinion = "undecided"
	Disagree  Opinion = "disagree"
)

// Evidence measures the passages found in a message.
type Evidence struct {
	Weight float64 `json:"weight"` // their trigrams that no ham has used
	Share  float64 `json:"share"`  // the part that those are of the message and of the spam
}

// A Kind says what a match is: one of these, or a kind of mark.
type Kind string

// The kinds of match.
const (
	Rule  Kind = "rule"
	Echo  Kind = "echo"
	Model Kind = "model"
	Kit   Kind = "kit"
)

// IsPassage reports whether k is Rule or Echo.
func (k Kind) IsPassage() bool { return k == Rule || k == Echo }

// A Match is a rule, a spam sample or a mark that the message repeats, or the
// wording that weighed most with the model.
type Match struct {
	ID       string  `json:"id"`
	Kind     Kind    `json:"kind"`
	Text     string  `json:"text"`    // the strongest passage, as the message writes it
	Samples  int     `json:"samples"` // spam samples that have it
	Weight   float64 `json:"weight"`  // for an echo, what it adds to the rules
	Approved bool    `json:"approved,omitempty"`

	// Spans are all the passages, as byte offsets into gram.Join of the message.
	Spans []Span `json:"-"`
}

// A Span is a range of bytes.
type Span struct{ Start, End int }

// A Clue is one of the tokens that weighed most.
type Clue struct {
	Token       string  `json:"token"`
	Probability float64 `json:"probability"`
	Spam        int     `json:"spam"`
	Ham         int     `json:"ham"`
}

// SitePrefix starts the name of a ban on wording that turned out to be the site's own.
const SitePrefix = "SITE_"

const echoPrefix = "ECHO_"

// EchoID names the echo of a sample by the start of the sample's ID.
func EchoID(sample [16]byte) string {
	return echoPrefix + base32.StdEncoding.EncodeToString(sample[:5])
}

// IsEchoID reports whether id has the shape of an EchoID.
func IsEchoID(id string) bool { return strings.HasPrefix(id, echoPrefix) }
