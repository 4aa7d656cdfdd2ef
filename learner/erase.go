package learner

import (
	"encoding/binary"
	"encoding/json"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/sought-milter/sought-milter/internal/evidence/label"
	"github.com/sought-milter/sought-milter/internal/store"
)

// An Erasure asks every host to remove what it holds of a person. It is stored and
// shared as a lifted decision, and so expires like one.
type Erasure struct {
	Names []uint64 // the label.Reporter of their address and of their login
	Time  time.Time
}

const erasurePrefix = "erase"

// RequestErasure stores an Erasure for the other hosts to find.
func (l *Learner) RequestErasure(e Erasure) error {
	note := erasurePrefix
	for _, name := range e.Names {
		note += " " + strconv.FormatUint(name, 36)
	}
	return l.amend(decisionID(note), func(*store.Record) (*store.Record, error) {
		return &store.Record{Kind: store.Lifted, Note: note}, nil
	})
}

// Erasures returns the requests of all hosts.
func (l *Learner) Erasures() (all []Erasure, err error) {
	err = l.store.Each(store.Lifted, func(r *store.Record) error {
		if words := strings.Fields(r.Note); len(words) > 1 && words[0] == erasurePrefix {
			e := Erasure{Time: r.Time}
			for _, word := range words[1:] {
				if name, err := strconv.ParseUint(word, 36, 64); err == nil {
					e.Names = append(e.Names, name)
				}
			}
			all = append(all, e)
		}
		return nil
	})
	return all, err
}

// Erased counts what Erase removes.
type Erased struct{ Spam, Ham, Votes int }

// Erase removes the votes of some users, the spam that they junked or reported until then, and
// the ham that only they vouched for. With dryRun it only counts.
func (l *Learner) Erase(users []uint64, until time.Time, dryRun bool) (n Erased, err error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	box, voted, err := l.withoutVotesOf(users)
	if err != nil {
		return n, err
	}
	n.Votes = len(voted)
	b := l.newBatch()
	forget := func(r *store.Record, authority label.Authority) {
		b.label(r, store.Record{Kind: store.Forgotten, Time: b.now}, label.Provenance{Authority: authority})
	}
	err = l.store.Each(store.Spam, func(r *store.Record) error {
		p := label.Of(r)
		if slices.Contains(users, p.User) && p.Decided <= until.UnixNano() ||
			r.Origin == label.FromFollow && voted[r.ID] < 0 {
			n.Spam++
			forget(r, label.Person) // so that it is not learned from their mailbox again
		}
		return nil
	})
	for id, v := range voted {
		if err != nil || v <= 0 || box.ballots[id].Ham > 0 {
			continue
		}
		var r *store.Record
		if r, err = b.get(id); r != nil && r.Kind == store.Ham && r.Origin == label.FromFollow {
			n.Ham++
			forget(r, label.Guess)
		}
	}
	if err != nil || dryRun {
		return n, err
	}
	if err := l.commit(b.changes, true); err != nil {
		return n, err
	}
	return n, box.saveWithout(users)
}

// withoutVotesOf returns a box in which the users have taken back their votes, and what those were.
func (l *Learner) withoutVotesOf(users []uint64) (*ballotBox, map[store.ID]vote, error) {
	box, voted := newBallotBox(l.store), map[store.ID]vote{}
	var ids []store.ID
	err := l.store.Scan(votesTable, "", func(key string, value []byte) error {
		var b ballot
		if user := key[min(len(key), len(store.ID{})):]; len(user) == 8 {
			b.Votes = map[uint64]vote{binary.BigEndian.Uint64([]byte(user)): 0}
		} else if len(key) != len(store.ID{}) || json.Unmarshal(value, &b) != nil {
			return nil
		}
		if slices.ContainsFunc(users, func(user uint64) bool { _, ok := b.Votes[user]; return ok }) {
			ids = append(ids, store.ID([]byte(key)))
		}
		return nil
	})
	for _, id := range ids {
		for _, user := range users {
			var v vote
			if v, _, err = box.voteOf(id, user); err == nil {
				err = box.cast(id, user, 0, time.Time{})
			}
			if err != nil {
				return nil, nil, err
			}
			if v != 0 {
				voted[id] = v
			}
		}
	}
	return box, voted, err
}
