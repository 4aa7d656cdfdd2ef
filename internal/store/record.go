package store

import (
	"bytes"
	"cmp"
	"encoding/hex"
	"fmt"
	"slices"
	"time"
)

// An ID names a sample, a ban or an approval on every host alike.
type ID [16]byte

// String returns the ID in lower-case hex.
func (id ID) String() string { return hex.EncodeToString(id[:]) }

// A Kind says what a Record is. The zero Kind is not valid.
type Kind uint8

// The numbers and names of the kinds are part of the format.
const (
	Spam      Kind = iota + 1
	Ham            // a verified sample, kept as hashes only
	Held           // trap mail that waits for review
	Forgotten      // the tombstone of a sample
	Ban            // a passage that must never count
	Approval       // a rule that passed review
	Lifted         // the tombstone of a ban or an approval
)

// IsSample reports whether records of the kind are messages that are learned or held.
func (k Kind) IsSample() bool { return k == Spam || k == Ham || k == Held }

func (k Kind) valid() bool { return Spam <= k && k <= Lifted }

// String returns the kind's name in lower case.
func (k Kind) String() string {
	if !k.valid() {
		return fmt.Sprintf("kind(%d)", uint8(k))
	}
	return [...]string{"spam", "ham", "held", "forgotten", "ban", "approval", "lifted"}[k-Spam]
}

// A Record is all that is known about one ID. Hosts exchange whole records
// and keep the one that supersedes the others.
type Record struct {
	ID     ID
	Kind   Kind
	Stamp  uint64    // logical version, set by the learner
	Time   time.Time // arrival; read back in UTC, to the nanosecond
	Origin string    // "trap", "import", "report", "outbound"...
	Source string    // network or From address; empty for ham
	Mixed  bool      // trap mail that also went to real people
	Note   string    // why it is held; the rule's name for a ban or approval
	Text   string    // rendered text of spam or held mail, or a ban's passage; never set for ham

	// Grams and Tokens keep their order. They are keyed on disk only.
	Grams, Tokens []uint32
}

func (r *Record) validate() error {
	switch {
	case !r.Kind.valid():
		return fmt.Errorf("record %s has unknown %s", r.ID, r.Kind)
	case r.Kind == Ham && r.Text != "":
		return fmt.Errorf("record %s is ham with text; ham is private and kept as hashes only", r.ID)
	}
	return nil
}

// Size returns about how many bytes the record takes in the store.
func (r *Record) Size() int {
	// Two keys, the fixed fields, the checksums and bbolt's element headers.
	const overhead = 128
	return overhead + len(r.Origin) + len(r.Source) + len(r.Note) + len(r.Text) + 4*(len(r.Grams)+len(r.Tokens))
}

// Supersedes reports whether r should replace old, which may be nil. The order
// is total, so hosts agree whatever the order of arrival. Ham wins a tie of
// stamps because a missed spam costs less than a false positive.
func (r *Record) Supersedes(old *Record) bool {
	if old == nil {
		return true
	}
	if r.Stamp != old.Stamp {
		return r.Stamp > old.Stamp
	}
	if ham := r.Kind == Ham; ham != (old.Kind == Ham) {
		return ham
	}
	if r.Mixed != old.Mixed {
		return old.Mixed
	}
	return r.compare(old) < 0
}

// compare orders records by time, then by the rest of their content.
func (r *Record) compare(o *Record) int {
	return cmp.Or(
		// Without Round, monotonic readings would count, and they are not stored.
		r.Time.Round(0).Compare(o.Time.Round(0)),
		cmp.Compare(r.Kind, o.Kind),
		cmp.Compare(r.Origin, o.Origin),
		cmp.Compare(r.Source, o.Source),
		cmp.Compare(r.Note, o.Note),
		cmp.Compare(r.Text, o.Text),
		slices.Compare(r.Grams, o.Grams),
		slices.Compare(r.Tokens, o.Tokens),
		bytes.Compare(r.ID[:], o.ID[:]),
	)
}

func (r *Record) equal(o *Record) bool {
	return r.Stamp == o.Stamp && r.Mixed == o.Mixed && r.compare(o) == 0
}
