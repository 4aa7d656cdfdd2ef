package learner

import (
	"cmp"
	"slices"

	"github.com/sought-milter/sought-milter/internal/evidence/label"
	"github.com/sought-milter/sought-milter/internal/evidence/review"
	"github.com/sought-milter/sought-milter/internal/store"
)

// UserLabels counts the samples that one followed user was the first to label.
type UserLabels struct {
	User               uint64
	Ham, HamSetAside   int
	Spam, SpamSetAside int
}

// isCareless reports whether too many of the labels are contradicted. Everybody keeps a scam
// now and then, and a tenth of real junk is unlike any other spam.
func (u *UserLabels) isCareless() bool {
	const least = 5
	return u.HamSetAside >= max(least, u.Ham/20) || u.SpamSetAside >= max(least, u.Spam/4)
}

func (t *totals) countUser(e entry, by int) {
	user := label.Of(e.Record).User
	if user == 0 {
		return
	}
	u := cmp.Or(t.users[user], &UserLabels{User: user})
	t.users[user] = u
	switch e.Kind {
	case store.Ham:
		u.Ham += by
		if e.SetAside() {
			u.HamSetAside += by
		}
	case store.Spam:
		u.Spam += by
		if e.Reason == review.Unconfirmed {
			u.SpamSetAside += by
		}
	default:
	}
	if u.Ham+u.Spam == 0 {
		delete(t.users, user)
	}
}

func (t *totals) carelessUsers() (careless []UserLabels) {
	for _, u := range t.users {
		if u.isCareless() {
			careless = append(careless, *u)
		}
	}
	slices.SortFunc(careless, func(a, b UserLabels) int { return cmp.Compare(a.User, b.User) })
	return careless
}
