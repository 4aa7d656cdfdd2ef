// Package verdict defines the judgement on a message and the evidence for it.
// The JSON names are those of `scan --json` and of the stored history.
package verdict

import (
	"encoding/base32"
	"fmt"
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

	Evidence
	// Rules is the evidence that the rules would give without any echo.
	Rules Evidence `json:"-"`

	Tokens float64 `json:"tokens"` // how spam-like the tokens are, 0 to 1
	Clues  []Clue  `json:"clues,omitempty"`

	// Uncovered names the message's kind of mail if the ham has too little of it
	// for Tokens to count against the message.
	Uncovered string `json:"uncovered,omitempty"`

	// Opinion is what Tokens counted as, and Needed the evidence that then makes
	// a score of 5.
	Opinion Opinion  `json:"opinion"`
	Needed  Evidence `json:"needed"`

	// Restraint says why the verdict could be no more than suspect, if so.
	Restraint string `json:"restraint,omitempty"`
}

// An Opinion is what the token statistics say of a message.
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

// Reason says in plain words how the evidence made the score.
func (v *Verdict) Reason() string {
	if len(v.Matches) == 0 {
		return "The message shares no passage with spam that ham has not used too. Token statistics never tag mail by themselves."
	}
	statistics := map[Opinion]string{Agree: "agree that it is spam", Undecided: "are undecided", Disagree: "say that it is ham"}[v.Opinion]
	if v.Uncovered != "" && v.Opinion == Undecided {
		statistics = "do not count, because the ham has too little " + v.Uncovered
	}
	reason := fmt.Sprintf("The passages weigh %g (three-word phrases that no ham has used) and are %.1f%% of the text. "+
		"The token statistics (%.2f) %s, so it takes a weight of %g and %g%% of the text to score 5.",
		v.Weight, 100*v.Share, v.Tokens, statistics, v.Needed.Weight, 100*v.Needed.Share)
	if v.Restraint != "" && v.Label == Suspect {
		reason += " The verdict is at most suspect " + v.Restraint + "."
	}
	return reason
}

// A Kind says where a passage is known from.
type Kind string

// The kinds of match.
const (
	Rule Kind = "rule"
	Echo Kind = "echo"
)

// A Match is a rule or a spam sample that the message repeats.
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

const echoPrefix = "ECHO_"

// EchoID names the echo of a sample by the start of the sample's ID.
func EchoID(sample [16]byte) string {
	return echoPrefix + base32.StdEncoding.EncodeToString(sample[:5])
}

// IsEchoID reports whether id has the shape of an EchoID.
func IsEchoID(id string) bool { return strings.HasPrefix(id, echoPrefix) }
