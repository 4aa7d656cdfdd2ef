package label

import "github.com/sought-milter/sought-milter/internal/store"

// A Claim is one label for a message. The zero Claim stands for none.
type Claim struct {
	Kind      store.Kind
	Authority Authority
	Origin    string
	Mixed     bool // trap mail that also went to real people, and so may be a reply to all
}

// ClaimOf returns the claim of a record, which may be nil.
func ClaimOf(r *store.Record) Claim {
	if r == nil {
		return Claim{}
	}
	return Claim{r.Kind, Of(r).Authority, r.Origin, r.Mixed}
}

func (c Claim) isSample() bool { return c.Kind != 0 && c.Kind != store.Forgotten }
func (c Claim) isTrap() bool   { return c.Origin == FromTrap && c.Authority != Person }

// A Conflict is a new label for a message, and all that decides whether it stands.
type Conflict struct {
	Old, New Claim

	HamVotes, SpamVotes int  // of the users who have this very message
	Established         bool // the site has wanted its sender's mail for weeks
}

// A Ruling says what becomes of a new label. One that refuses it is the word that people see.
type Ruling string

// The rulings.
const (
	Replace   Ruling = "replace"   // the new record takes the place of the old one
	Confirm   Ruling = "confirm"   // the old record stays, on the new authority
	Duplicate Ruling = "duplicate" // the old record stays as it is

	Unknown     Ruling = "unknown" // there is nothing to forget
	Outright    Ruling = "labelled-outright"
	VerifiedHam Ruling = "verified-ham"
	Outvoted    Ruling = "outvoted"
)

// Resolve decides every conflict between two labels for one message. Package review
// decides those between different messages that share their wording.
func Resolve(c Conflict) Ruling {
	switch {
	case c.New.Authority == Person:
		return c.resolvePerson()
	case c.New.isTrap():
		return c.resolveTrap()
	default:
		return c.resolveUser()
	}
}

func (c Conflict) resolvePerson() Ruling {
	switch {
	case !c.Old.isSample() && c.New.Kind == store.Forgotten:
		return Unknown
	case c.Old.Kind == c.New.Kind && !c.Old.Mixed && c.Old.Origin != FromFollow && c.Old.Authority != Guess:
		return Confirm
	default:
		return Replace
	}
}

func (c Conflict) resolveTrap() Ruling {
	switch {
	case !c.Old.isSample():
		return Replace
	case c.Old.Kind == store.Ham && (c.Old.Authority > Guess || c.Established || c.New.Mixed):
		return VerifiedHam
	case c.Old.Kind == store.Ham:
		return Replace
	case c.Old.Kind == store.Spam && !c.New.Mixed && (c.Old.Mixed || c.Old.Origin == FromFollow):
		return Replace // the trap's copy counts for more
	default:
		return Duplicate
	}
}

func (c Conflict) resolveUser() Ruling {
	sameLabel := c.Old.Kind == c.New.Kind || c.Old.Kind == store.Held && c.New.Kind == store.Spam
	switch {
	case sameLabel && c.New.Authority > c.Old.Authority:
		return Confirm
	case sameLabel:
		return Duplicate
	case c.Old.Authority == Person:
		return Outright
	case c.Old.isTrap() && c.Old.Kind == store.Spam && !c.Old.Mixed && c.New.Authority == Guess && !c.Established:
		return Outvoted
	// Ham wins a tie, because a missed spam costs less than a false positive.
	case (c.New.Kind == store.Ham) != (c.HamVotes >= c.SpamVotes):
		return Outvoted
	default:
		return Replace
	}
}
