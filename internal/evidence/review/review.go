// Package review finds the samples that better evidence contradicts: a scam that users
// have kept, or wanted mail that one user has filed in Junk.
//
// Such a sample is set aside. It stays stored, but vetoes, echoes and trains nothing.
// A finding follows from the samples alone and not from their order of arrival, so the
// hosts of a cluster agree on it, and it ends when its cause is forgotten.
package review

import (
	"slices"

	"github.com/sought-milter/sought-milter/internal/evidence/gram"
	"github.com/sought-milter/sought-milter/internal/evidence/index"
	"github.com/sought-milter/sought-milter/internal/evidence/label"
	"github.com/sought-milter/sought-milter/internal/store"
)

// A Finding says what of a sample does not count. The zero Finding is for one that counts in full.
type Finding struct {
	Reason Reason   `json:"reason,omitempty"` // why it is set aside, if it is
	By     store.ID `json:"by,omitzero"`      // a spam sample that contradicts ham
	Frame  []uint32 `json:"frame,omitempty"`  // the trigrams that a contact form has added to spam

	// WordingOnly is set for kept mail that reads like spam, though no spam has its wording. Each run of a
	// campaign has new wording, so such mail does not show that its marks or its build are honest.
	WordingOnly bool `json:"wording_only,omitempty"`
}

// SetAside reports whether nothing of the sample counts.
func (f Finding) SetAside() bool { return f.Reason != "" }

// Equal reports whether two findings say the same.
func (f Finding) Equal(other Finding) bool {
	return f.Reason == other.Reason && f.By == other.By && f.WordingOnly == other.WordingOnly &&
		slices.Equal(f.Frame, other.Frame)
}

// A Reason says why a sample is set aside. It is stored.
type Reason string

// The reasons.
const (
	CopyOfSpam  Reason = "copy-of-spam"
	LikeSpam    Reason = "like-spam"
	Unconfirmed Reason = "unconfirmed"
	SignUp      Reason = "sign-up"
	LoneForm    Reason = "contact-form"
)

// Describe completes "It is set aside because ...".
func (r Reason) Describe() string {
	return map[Reason]string{
		CopyOfSpam:  "it is a near copy of spam that has better evidence",
		LikeSpam:    "it reads like spam, and repeats some that has better evidence",
		Unconfirmed: "only one user calls it spam, and it is like the site's wanted mail",
		SignUp:      "it has the wording of an honest sign-up, and no trap or person has confirmed it",
		LoneForm:    "its wording cannot yet be told from that of the contact form which sent it",
	}[r]
}

// The token figures at which the statistics take sides.
const (
	likeHam  = 0.2
	likeSpam = 0.9
)

// A Spam is what is kept in memory of a spam sample.
type Spam struct {
	index.Sample
	label.Provenance
	Origin string
	Mixed  bool
	Sender Sender
}

// isUsers reports whether the label is read from what a user did, and is no trap's or person's.
func (s *Spam) isUsers() bool { return s.Origin == label.FromFollow && s.Authority != label.Person }

// A Sketch is the lowest few trigrams of a text. Two texts share about as much of
// their sketches as they do of their wording.
type Sketch [8]uint32

// SketchOf returns the sketch of sorted trigrams.
func SketchOf(trigrams []uint32) (s Sketch) {
	copy(s[:], trigrams)
	return s
}

func (s *Sketch) trigrams() []uint32 {
	if end := slices.Index(s[:], gram.None); end >= 0 {
		return s[:end]
	}
	return s[:]
}

// ShareIn returns about what part of the text is in the set.
func (s *Sketch) ShareIn(set *gram.Set) float64 {
	trigrams := s.trigrams()
	return float64(set.Count(trigrams)) / float64(max(len(trigrams), 1))
}

// differs reports whether the texts differ by more than a name and a number.
func (s *Sketch) differs(other *Sketch) bool {
	missing := 0
	for _, trigram := range s.trigrams() {
		if !slices.Contains(other[:], trigram) {
			missing++
		}
	}
	return 3*missing > len(s.trigrams())
}
