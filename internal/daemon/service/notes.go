package service

import (
	"crypto/hmac"
	"crypto/rand"
	"crypto/sha256"
	"encoding/binary"
	"errors"
	"time"

	"github.com/sought-milter/sought-milter/internal/store"
)

// A Note is what is remembered of a message in a followed mailbox, so that it
// need not be read again and a move can be noticed. It holds no text and no name.
type Note struct {
	Content   [16]byte // a hash of the message, which a move leaves alone
	Places    []uint64 // a hash of where each copy lies
	Arrived   int64    // in Unix seconds
	FoundRead int64    // when it was first met, if it had been read by then
	Side      Side
	Tagged    bool // a filter took it for spam
	Taught    Sign
	Sample    store.ID // zero if the sign was not learned
}

// A Side says whether a message is in Junk.
type Side uint8

// The sides. A message with a copy on each is InJunk|Elsewhere.
const (
	InJunk Side = 1 << iota
	Elsewhere
)

// notesTable has each note under its user and its Content.
const notesTable = store.Table("notes")

func (n *Note) entry(user uint64) store.Entry {
	value := append([]byte{byte(n.Side), byte(n.Taught), 0}, n.Sample[:]...)
	if n.Tagged {
		value[2] = 1
	}
	for _, number := range append([]uint64{uint64(n.Arrived), uint64(n.FoundRead)}, n.Places...) {
		value = binary.BigEndian.AppendUint64(value, number)
	}
	return store.Entry{Table: notesTable, Key: userPrefix(user) + string(n.Content[:]), Value: value}
}

func userPrefix(user uint64) string { return string(binary.BigEndian.AppendUint64(nil, user)) }

// eachNote calls fn with the notes whose keys start with prefix.
func (f *Follow) eachNote(prefix string, fn func(key string, n Note)) error {
	const fixed = 35
	return f.store.Scan(notesTable, prefix, func(key string, v []byte) error {
		if len(key) != 8+len(Note{}.Content) || len(v) < fixed {
			return errors.New("a note on a followed mailbox is damaged")
		}
		n := Note{
			Side: Side(v[0]), Taught: Sign(v[1]), Tagged: v[2] != 0, Sample: store.ID(v[3:]),
			Arrived: int64(binary.BigEndian.Uint64(v[19:])), FoundRead: int64(binary.BigEndian.Uint64(v[27:])),
		}
		copy(n.Content[:], key[8:])
		for v = v[fixed:]; len(v) >= 8; v = v[8:] {
			n.Places = append(n.Places, binary.BigEndian.Uint64(v))
		}
		fn(key, n)
		return nil
	})
}

// A Horizon is the arrival time, on each side, before which mail is of no use.
type Horizon struct{ InJunk, Elsewhere int64 }

// Hides reports whether a message lies beyond the horizon.
func (h Horizon) Hides(side Side, arrived int64) bool {
	if side == InJunk {
		return arrived < h.InJunk
	}
	return arrived < h.Elsewhere
}

func (f *Follow) horizon() Horizon {
	// However fast the windows turn over, users get this long to move a message.
	recent := f.now().Add(-30 * 24 * time.Hour).Unix()
	ham, spam := f.learner.Horizons()
	return Horizon{InJunk: min(spam.Unix(), recent), Elsewhere: min(ham.Unix(), recent)}
}

func (f *Follow) expireNotes() error {
	horizon := f.horizon()
	var expired []store.Entry
	err := f.eachNote("", func(key string, n Note) {
		if horizon.Hides(n.Side, n.Arrived) {
			expired = append(expired, store.Entry{Table: notesTable, Key: key})
		}
	})
	if err != nil {
		return err
	}
	return errors.Join(f.store.Write(expired...), f.learner.ExpireVotes())
}

// userOf returns the keyed hash under which an account's notes and votes are kept.
func (f *Follow) userOf(account string) (uint64, error) {
	key, err := f.store.Read(followTable, "key")
	if err == nil && key == nil {
		key = []byte(rand.Text())
		err = f.store.Write(store.Entry{Table: followTable, Key: "key", Value: key})
	}
	mac := hmac.New(sha256.New, key)
	mac.Write([]byte(account))
	return binary.BigEndian.Uint64(mac.Sum(nil)), err
}
