package learner

import (
	"encoding/binary"
	"encoding/json"
	"fmt"
	"slices"
	"time"

	"github.com/sought-milter/sought-milter/internal/store"
)

// Users disagree: one files as junk what another keeps. So each has a vote on a message,
// in which an act weighs twice as much as leaving it where it is.
const (
	passiveWeight = 1
	actWeight     = 2
)

// votesTable has a ballot under the ID of each sample that users have voted on. Each user's vote is
// under that ID followed by the user, so that a vote costs the same however many there are.
const votesTable = store.Table("votes")

// A ballot sums the votes on one message.
type ballot struct {
	Arrived time.Time `json:"t"`
	Ham     int       `json:"ham,omitempty"`
	Spam    int       `json:"spam,omitempty"`

	// Earlier releases kept each user's vote here, and no sums.
	Votes map[uint64]vote `json:"v,omitempty"`
}

// A vote is a weight for ham, or its negative for spam. It is 0 once it has been taken back.
type vote int8

func (b *ballot) add(v vote, by int) {
	b.Ham += by * max(int(v), 0)
	b.Spam += by * max(-int(v), 0)
}

func (b *ballot) votesFor(kind store.Kind) int {
	if kind == store.Ham {
		return b.Ham
	}
	return b.Spam
}

// A ballotBox reads votes from the store, and holds the changes to them until they are saved.
type ballotBox struct {
	store   *store.Store
	ballots map[store.ID]*ballot
	votes   map[string]vote
}

func newBallotBox(st *store.Store) *ballotBox {
	return &ballotBox{st, map[store.ID]*ballot{}, map[string]vote{}}
}

func voteKey(id store.ID, user uint64) string {
	return string(binary.BigEndian.AppendUint64(id[:], user))
}

func (box *ballotBox) ballot(id store.ID) (*ballot, error) {
	if b := box.ballots[id]; b != nil {
		return b, nil
	}
	b := new(ballot)
	if err := store.ReadJSON(box.store, votesTable, string(id[:]), b); err != nil {
		return nil, fmt.Errorf("read the votes on sample %s: %w", id, err)
	}
	for user, v := range b.Votes {
		box.votes[voteKey(id, user)] = v
		b.add(v, 1)
	}
	b.Votes, box.ballots[id] = nil, b
	return b, nil
}

// voteOf returns a user's vote, and whether they have ever voted on the sample on this host.
func (box *ballotBox) voteOf(id store.ID, user uint64) (v vote, voted bool, err error) {
	if _, err := box.ballot(id); err != nil {
		return 0, false, err
	}
	if v, voted := box.votes[voteKey(id, user)]; voted {
		return v, true, nil
	}
	value, err := box.store.Read(votesTable, voteKey(id, user))
	if len(value) != 1 {
		return 0, false, err
	}
	return vote(value[0]), true, nil
}

// cast replaces a user's vote.
func (box *ballotBox) cast(id store.ID, user uint64, v vote, arrived time.Time) error {
	earlier, _, err := box.voteOf(id, user)
	if err != nil {
		return err
	}
	b := box.ballots[id]
	b.add(earlier, -1)
	b.add(v, 1)
	b.Arrived, box.votes[voteKey(id, user)] = latest(b.Arrived, arrived), v
	return nil
}

func (box *ballotBox) save() error { return box.saveWithout(nil) }

// saveWithout stores the changes, and leaves no trace that the given users have voted.
func (box *ballotBox) saveWithout(users []uint64) error {
	var entries []store.Entry
	for id, b := range box.ballots {
		value, err := json.Marshal(b)
		if err != nil {
			return err
		}
		entries = append(entries, store.Entry{Table: votesTable, Key: string(id[:]), Value: value})
	}
	for key, v := range box.votes {
		e := store.Entry{Table: votesTable, Key: key}
		if !slices.Contains(users, binary.BigEndian.Uint64([]byte(key[len(store.ID{}):]))) {
			e.Value = []byte{byte(v)}
		}
		entries = append(entries, e)
	}
	return box.store.Write(entries...)
}

// ExpireVotes drops the votes on mail that is too old for either window.
func (l *Learner) ExpireVotes() error {
	ham, spam := l.Horizons()
	var expired []store.Entry
	old := false // of the last ballot, which sorts just before its votes
	err := l.store.Scan(votesTable, "", func(key string, value []byte) error {
		if len(key) == len(store.ID{}) {
			var b ballot
			old = json.Unmarshal(value, &b) != nil || b.Arrived.Before(ham) && b.Arrived.Before(spam)
		}
		if old {
			expired = append(expired, store.Entry{Table: votesTable, Key: key})
		}
		return nil
	})
	if err != nil {
		return err
	}
	return l.store.Write(expired...)
}
