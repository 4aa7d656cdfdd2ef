package service

import (
	"encoding/binary"
	"errors"
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/sought-milter/sought-milter/internal/daemon/history"
	"github.com/sought-milter/sought-milter/internal/evidence/label"
	"github.com/sought-milter/sought-milter/internal/evidence/senderlist"
	"github.com/sought-milter/sought-milter/internal/store"
	"github.com/sought-milter/sought-milter/learner"
)

// An Eraser removes what is held of one person.
type Eraser struct {
	*core
	follow *Follow
	mail   *Mail
}

const (
	ownersTable = store.Table("owners") // under each followed user, a keyed hash of the account's owner
	erasedTable = store.Table("erased") // when this host last carried out each request
)

func (f *Follow) ownerHash(name uint64) (string, error) {
	hash, err := f.keyed("owner " + strconv.FormatUint(name, 36))
	return userPrefix(hash), err
}

// noteOwner lets an erasure find an account by its owner, even once the mailbox is gone.
func (f *Follow) noteOwner(user uint64, owner string) error {
	hash, err := f.ownerHash(label.Reporter(owner))
	if err != nil {
		return err
	}
	noted, err := f.store.Read(ownersTable, userPrefix(user))
	if err != nil || string(noted) == hash {
		return err
	}
	return f.store.Write(store.Entry{Table: ownersTable, Key: userPrefix(user), Value: []byte(hash)})
}

// An EraseRequest names a person.
type EraseRequest struct {
	Address  string
	Accounts []string // the names of further accounts that are theirs
	DryRun   bool
}

// Erased is the output of `erase --json`.
type Erased struct {
	Done      bool `json:"done"` // false if it was only counted
	Mailboxes int  `json:"mailboxes"`
	Spam      int  `json:"spam"`
	Ham       int  `json:"ham"`
	Votes     int  `json:"votes"`
	Notes     int  `json:"notes"`
	Verdicts  int  `json:"verdicts"`
}

// Erase removes what this host holds of a person, and asks the other hosts to do the same.
func (x *Eraser) Erase(r EraseRequest) (Erased, error) {
	if entry, err := senderlist.Parse(r.Address); err != nil || entry[0] == '@' {
		return Erased{}, fmt.Errorf("%q is not one person's address, as in alice@example.org", r.Address)
	}
	login, _, _ := strings.Cut(r.Address, "@") // a system user's login has no domain
	request := learner.Erasure{Names: []uint64{label.Reporter(r.Address), label.Reporter(login)}, Time: x.now()}
	erased, err := x.carryOut(request, r.Accounts, r.DryRun)
	if err != nil || r.DryRun {
		return erased, err
	}
	x.log.Info("erased a person's data", "spam", erased.Spam, "votes", erased.Votes, "verdicts", erased.Verdicts)
	if x.Settings().Config.Cluster.URL == "" {
		return erased, nil
	}
	return erased, x.learner.RequestErasure(request)
}

// obeyRequests carries out the erasures of all hosts. Each is done again a little later,
// since the samples that it concerns may have been forgotten here only after the first time.
func (x *Eraser) obeyRequests() error {
	const again = 10 * time.Minute
	requests, err := x.learner.Erasures()
	for _, r := range requests {
		var done struct{ First, Last time.Time }
		key := strconv.FormatInt(r.Time.UnixNano(), 36)
		if err := store.ReadJSON(x.store, erasedTable, key, &done); err != nil {
			return err
		}
		if done.First.IsZero() {
			done.First = x.now()
		} else if done.Last.Sub(done.First) >= again || x.now().Sub(done.First) < again {
			continue
		}
		if _, err := x.carryOut(r, nil, false); err != nil {
			return err
		}
		done.Last = x.now()
		if err := store.WriteJSON(x.store, erasedTable, key, done); err != nil {
			return err
		}
	}
	return err
}

func (x *Eraser) carryOut(r learner.Erasure, accounts []string, dryRun bool) (Erased, error) {
	users, rows, err := x.rowsOf(r, accounts)
	if err != nil {
		return Erased{}, err
	}
	erased := Erased{Done: !dryRun}
	for _, user := range users {
		before := len(rows)
		remove := func(key string, _ Note) { rows = append(rows, store.Entry{Table: notesTable, Key: key}) }
		if err := x.eachNote(userPrefix(user), remove); err != nil {
			return erased, err
		}
		erased.Notes += len(rows) - before
		if len(rows) > before {
			erased.Mailboxes++
		}
	}
	n, err := x.learner.Erase(slices.Concat(users, r.Names), r.Time, dryRun)
	erased.Spam, erased.Ham, erased.Votes = n.Spam, n.Ham, n.Votes
	if err == nil {
		namesThem := func(e history.Entry) bool { return !e.Time.After(r.Time) && mentions(e.Detail, r.Names) }
		erased.Verdicts, err = x.history.Erase(namesThem, dryRun)
	}
	if err != nil || dryRun {
		return erased, err
	}
	x.mail.logins.forget(func(login string) bool { return slices.Contains(r.Names, label.Reporter(login)) })
	last, err := x.follow.lastPass()
	if err != nil {
		return erased, err
	}
	maps.DeleteFunc(last.Careless, func(user uint64, _ string) bool { return slices.Contains(users, user) })
	if err := errors.Join(x.store.Write(rows...), store.WriteJSON(x.store, followTable, "pass", last)); err != nil {
		return erased, err
	}
	if _, err := x.mine(); err != nil { // the stored rules quote the samples
		return erased, err
	}
	return erased, x.store.Compact() // the file's free pages still have it all
}

// rowsOf returns the followed users that are the person, and the deletions of the rows that name their accounts.
func (x *Eraser) rowsOf(r learner.Erasure, accounts []string) (users []uint64, rows []store.Entry, err error) {
	var owners []string
	for _, name := range r.Names {
		hash, err := x.follow.ownerHash(name)
		if err != nil {
			return nil, nil, err
		}
		owners = append(owners, hash)
	}
	for _, name := range accounts {
		user, err := x.follow.keyed(name)
		if err != nil {
			return nil, nil, err
		}
		users = append(users, user)
	}
	err = x.store.Scan(ownersTable, "", func(key string, owner []byte) error {
		if len(key) == 8 && slices.Contains(owners, string(owner)) {
			users = append(users, binary.BigEndian.Uint64([]byte(key)))
		}
		return nil
	})
	users = slices.Compact(slices.Sorted(slices.Values(users)))
	for _, user := range users {
		rows = append(rows, store.Entry{Table: ownersTable, Key: userPrefix(user)})
	}
	return users, rows, errors.Join(err, x.follow.eachMove(func(m Move) {
		if slices.Contains(accounts, m.Account) || slices.Contains(r.Names, label.Reporter(m.User)) {
			rows = append(rows, store.Entry{Table: movesTable, Key: m.key()})
		}
	}))
}

var addressInText = regexp.MustCompile(`([^\s<>"',;:()@+]+)(?:\+[^\s@]*)?(@[\pL\pN.-]*[\pL\pN])`)

// mentions reports whether the envelope, the Subject or a quote of a verdict has one of the names.
func mentions(d *history.Detail, names []uint64) bool {
	if d == nil {
		return false
	}
	texts := append([]string{d.Sender, d.From, d.Subject}, d.Recipients...)
	if d.Verdict != nil {
		for _, m := range d.Verdict.Matches {
			texts = append(texts, m.Text)
		}
	}
	for _, found := range addressInText.FindAllStringSubmatch(strings.Join(texts, " "), -1) {
		if slices.Contains(names, label.Reporter(found[0])) ||
			slices.Contains(names, label.Reporter(found[1]+found[2])) {
			return true
		}
	}
	return d.Login != "" && slices.Contains(names, label.Reporter(d.Login))
}
