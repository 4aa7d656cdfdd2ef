// Package kit applies the SOUGHT method to how spam is built. A kit is a set of traits
// that spam from several domains shares and that no ham comes near.
package kit

import (
	"crypto/sha256"
	"encoding/base32"
	"encoding/binary"
	"strings"

	"github.com/sought-milter/sought-milter/internal/evidence/trait"
)

// A Kit is a mined set of traits.
type Kit struct {
	ID      string       `json:"id"`
	Traits  trait.Hashes `json:"hashes"`
	Words   []string     `json:"traits"` // of the traits that are more than the lack of something, the rarest first
	Samples int          `json:"samples"`
	Domains int          `json:"domains"`

	Example  [16]byte `json:"example"` // the ID of a sample that has it
	Approved bool     `json:"-"`
}

// Text returns the kit's words in one line.
func (k *Kit) Text() string { return Join(k.Words) }

const wordSeparator = "; "

// Join puts the words of some traits in one line.
func Join(words []string) string { return strings.Join(words, wordSeparator) }

// Split undoes Join.
func Split(text string) []string { return strings.Split(text, wordSeparator) }

const (
	// minDomains is how many senders' spam must share a kit. One or two may be an honest firm's stolen accounts.
	minDomains = 3

	// MinTraits is the fewest traits of a kit, and the fewest that a message must share with one.
	MinTraits = 14

	// minPresent is how many of them must be more than the lack of something. No ground takes fewer.
	minPresent = 8

	// hamDistance is how many of the traits every ham must lack.
	hamDistance = 3
)

const idPrefix = "KIT_"

// IsID reports whether a name is shaped like a kit's.
func IsID(name string) bool { return strings.HasPrefix(name, idPrefix) }

// idOf names a kit by its traits alone, so the name is the same on every host and in every run.
func idOf(traits *trait.Hashes) string {
	encoded, _ := binary.Append(nil, binary.BigEndian, traits) // it fails only for other types
	sum := sha256.Sum256(encoded)
	return idPrefix + base32.StdEncoding.EncodeToString(sum[:])[:6]
}
