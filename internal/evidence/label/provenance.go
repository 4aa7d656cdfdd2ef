// Package label says on whose authority a sample has its label, and which of two
// labels for one message stands.
package label

import (
	"crypto/sha256"
	"encoding/binary"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/sought-milter/sought-milter/internal/store"
)

// An Authority is how far a label is believed.
type Authority uint8

// The authorities, from the weakest to the strongest.
const (
	Guess    Authority = iota + 1 // mail that was kept, flagged, answered, sent, or left in Junk
	Evidence                      // a trap hit, or a user's move or keyword
	Person                        // the learn command, a report, or the page
)

var authorityNames = []string{Guess: "guess", Evidence: "evidence", Person: "person"}

func (a Authority) String() string { return authorityNames[a] }

// The origins of a record that bear on its label. They are stored.
const (
	FromTrap     = "trap"
	FromFollow   = "follow"
	FromReport   = "report"
	FromOutbound = "outbound"
)

// A Provenance says how a sample came by its label. It is stored as words in the record's
// Note, which every release passes on unread.
type Provenance struct {
	Authority Authority
	User      uint64 // a hash of the account or the reporter that it came from; 0 if none
	Votes     int    // of the users who back it, to within half
	Decided   int64  // when the label was last given, in Unix nanoseconds

	Verified bool // its sender was authenticated
	SignUp   bool // it asks to confirm a subscription or an account
	Form     bool // the site's own contact form sent it
}

// Reporter returns the User of the samples that an address has reported.
func Reporter(address string) uint64 {
	sum := sha256.Sum256([]byte("reporter " + strings.ToLower(address)))
	return binary.BigEndian.Uint64(sum[:])
}

// Note returns p as it is stored.
func (p Provenance) Note() string {
	note := p.Authority.String() + " at=" + strconv.FormatInt(p.Decided, 36)
	if p.User != 0 {
		note += " user=" + strconv.FormatUint(p.User, 36)
	}
	if p.Votes != 0 {
		note += " votes=" + strconv.Itoa(p.Votes)
	}
	if p.Verified {
		note += " verified"
	}
	if p.SignUp {
		note += " sign-up"
	}
	if p.Form {
		note += " form"
	}
	return note
}

// Of returns the provenance of a sample or of its tombstone.
func Of(r *store.Record) Provenance {
	first, rest, _ := strings.Cut(r.Note, " ")
	authority := slices.Index(authorityNames, first)
	if authority <= 0 {
		return withoutNote(r)
	}
	p := Provenance{Authority: Authority(authority)}
	for word := range strings.FieldsSeq(rest) {
		// A number that cannot be read counts as 0, and an unknown word is a later release's.
		switch name, value, _ := strings.Cut(word, "="); name {
		case "at":
			p.Decided, _ = strconv.ParseInt(value, 36, 64)
		case "user":
			p.User, _ = strconv.ParseUint(value, 36, 64)
		case "votes":
			p.Votes, _ = strconv.Atoi(value)
		case "verified":
			p.Verified = true
		case "sign-up":
			p.SignUp = true
		case "form":
			p.Form = true
		}
	}
	return p
}

// withoutNote is Of for held mail and for the records of earlier releases. In those, only
// a person's stamp is a time in nanoseconds, and a trap adds 1 to the stamp that it finds.
func withoutNote(r *store.Record) Provenance {
	byPerson := r.Stamp >= personStamps
	if r.Origin == FromTrap {
		byPerson = byPerson && int64(r.Stamp) > r.Time.UnixNano()
	}
	p := Provenance{Authority: Guess, Decided: r.Time.UnixNano()}
	switch {
	case r.Origin == FromOutbound:
	case byPerson && r.Origin != FromFollow:
		p.Authority, p.Decided = Person, int64(r.Stamp)
	case r.Origin == FromTrap, r.Kind == store.Spam:
		p.Authority = Evidence
	}
	return p
}

// Two hosts may label one message before they hear of each other. The record with the
// higher stamp then stands on both, so each sort of label has a range of stamps.
const (
	junkStamps   = 0 // and the time in seconds, as in the next and the last but one
	keptStamps   = 1 << 37
	trapStamp    = 1 << 38
	rescueStamps = 1 << 39
	personStamps = 1 << 40 // the time in nanoseconds is far above this
)

// Apply gives next its provenance, dated now, and a stamp above that of the record it replaces.
func Apply(next *store.Record, p Provenance, old *store.Record, now time.Time) {
	p.Decided = now.UnixNano()
	// The Note of any other kind says why it is held, or names a rule.
	if next.Kind == store.Spam || next.Kind == store.Ham || next.Kind == store.Forgotten {
		next.Note = p.Note()
	}
	seconds := uint64(max(now.Unix(), 0))
	switch {
	case p.Authority == Person:
		next.Stamp = uint64(max(now.UnixNano(), personStamps))
	case next.Origin == FromTrap:
		next.Stamp = trapStamp
	case next.Kind != store.Ham:
		next.Stamp = junkStamps + seconds
	case p.Authority == Evidence:
		next.Stamp = rescueStamps + seconds
	default:
		next.Stamp = keptStamps + seconds
	}
	if old != nil {
		next.ID, next.Stamp = old.ID, max(next.Stamp, old.Stamp+1)
	}
}
