package label

import (
	"testing"
	"time"

	"github.com/sought-milter/sought-milter/internal/store"
)

func TestResolve(t *testing.T) {
	var (
		none       = Claim{}
		personHam  = Claim{Kind: store.Ham, Authority: Person}
		personSpam = Claim{Kind: store.Spam, Authority: Person}
		forgotten  = Claim{Kind: store.Forgotten, Authority: Person}
		trap       = Claim{Kind: store.Spam, Authority: Evidence, Origin: FromTrap}
		mixed      = Claim{Kind: store.Spam, Authority: Evidence, Origin: FromTrap, Mixed: true}
		junked     = Claim{Kind: store.Spam, Authority: Evidence, Origin: FromFollow}
		left       = Claim{Kind: store.Spam, Authority: Guess, Origin: FromFollow}
		rescued    = Claim{Kind: store.Ham, Authority: Evidence, Origin: FromFollow}
		kept       = Claim{Kind: store.Ham, Authority: Guess, Origin: FromFollow}
	)
	for name, c := range map[string]struct {
		Conflict
		want Ruling
	}{
		"a later person overrules an earlier":   {Conflict{Old: personHam, New: personSpam}, Replace},
		"a person confirms a trap":              {Conflict{Old: trap, New: personSpam}, Confirm},
		"a person takes over a guess":           {Conflict{Old: kept, New: personHam}, Replace},
		"there is nothing to forget":            {Conflict{Old: none, New: forgotten}, Unknown},
		"a trap follows a forgetting":           {Conflict{Old: forgotten, New: trap}, Replace},
		"a trap overrules a guess":              {Conflict{Old: kept, New: trap}, Replace},
		"but not an established sender's":       {Conflict{Old: kept, New: trap, Established: true}, VerifiedHam},
		"nor if people got it too":              {Conflict{Old: kept, New: mixed}, VerifiedHam},
		"nor a rescue":                          {Conflict{Old: rescued, New: trap}, VerifiedHam},
		"nor a person":                          {Conflict{Old: personHam, New: trap}, VerifiedHam},
		"a trap's copy replaces a user's":       {Conflict{Old: junked, New: trap}, Replace},
		"a second trap adds nothing":            {Conflict{Old: trap, New: trap}, Duplicate},
		"no number of guesses overrules a trap": {Conflict{Old: trap, New: kept, HamVotes: 15}, Outvoted},
		"unless the sender is established":      {Conflict{Old: trap, New: kept, HamVotes: 1, Established: true}, Replace},
		"a rescue overrules a trap":             {Conflict{Old: trap, New: rescued, HamVotes: 2}, Replace},
		"no user overrules a person":            {Conflict{Old: personSpam, New: rescued, HamVotes: 20}, Outright},
		"nor undoes a forgetting":               {Conflict{Old: forgotten, New: junked, SpamVotes: 2}, Outright},
		"a move confirms a guess":               {Conflict{Old: left, New: junked}, Confirm},
		"more votes win":                        {Conflict{Old: kept, New: junked, HamVotes: 1, SpamVotes: 2}, Replace},
		"ham keeps a tie":                       {Conflict{Old: kept, New: junked, HamVotes: 2, SpamVotes: 2}, Outvoted},
		"ham wins a tie":                        {Conflict{Old: junked, New: kept, HamVotes: 2, SpamVotes: 2}, Replace},
	} {
		if got := Resolve(c.Conflict); got != c.want {
			t.Errorf("%s: got %s, want %s", name, got, c.want)
		}
	}
}

func TestAuthorityDoesNotComeWithTheStampOfAnEarlierLabel(t *testing.T) {
	now := time.Unix(1_800_000_000, 0)
	tombstone, trapped := &store.Record{Kind: store.Forgotten}, &store.Record{Kind: store.Spam, Origin: FromTrap, Time: now.Add(time.Hour)}
	Apply(tombstone, Provenance{Authority: Person}, nil, now)
	want := Provenance{Authority: Evidence, User: 7, Votes: 2, Verified: true, SignUp: true, Form: true, Decided: trapped.Time.UnixNano()}
	Apply(trapped, want, tombstone, trapped.Time)
	if got := Of(trapped); got != want || !trapped.Supersedes(tombstone) {
		t.Errorf("got %+v with stamp %d", got, trapped.Stamp)
	}
	trapped.Note = "" // as an earlier release stored it
	if got := Of(trapped).Authority; got != Evidence {
		t.Errorf("without its note it has the authority %s", got)
	}
}
