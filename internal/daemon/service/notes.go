package service

import (
	"crypto/hmac"
	"crypto/rand"
	"crypto/sha256"
	"encoding/binary"
	"errors"
	"hash/crc32"
	"strings"
	"time"

	"github.com/sought-milter/sought-milter/internal/daemon/account"
	"github.com/sought-milter/sought-milter/internal/store"
)

// A Note is what is remembered of a message in a followed mailbox, so that it
// need not be read again and a move can be noticed. It holds no text and no name.
type Note struct {
	Content   account.Content
	Places    []uint64 // a hash of where each copy lies
	Arrived   int64    // in Unix seconds
	FoundRead int64    // when it was first met, if it had been read by then
	Delivery
	Handling
	Taught   Sign
	Sample   store.ID // zero if the sign was not learned
	Swept    bool     // the sign is the work of a sweep, and not of the user
	Outdated bool     // an earlier release wrote it, and noted less
}

// A Delivery is what a message's header says of how it arrived.
type Delivery struct {
	Tagged       bool // a filter took it for spam, or suspected it
	Ours, Theirs Tag
	Domain       uint32 // the DomainHash of its recipient
}

// Filed reports whether the message has a tag for which a rule may file it in Junk.
func (d Delivery) Filed() bool { return d.Ours == TagSpam || d.Theirs == TagSpam }

// A Tag is a filter's verdict in a message's header. The numbers are stored.
type Tag uint8

// The tags.
const (
	NoTag Tag = iota
	TagClean
	TagSuspect
	TagSpam
)

// DomainHash returns what a note holds in place of a domain.
func DomainHash(domain string) uint32 {
	return crc32.ChecksumIEEE([]byte(strings.ToLower(strings.TrimSpace(domain))))
}

// Handling is what a user had done with a message when it was last seen.
type Handling struct {
	Side    account.Side // 0 before it has been seen
	Keyword account.Keyword
	Marked  bool // answered or flagged
}

// notesTable has each note under its user and its Content.
const notesTable = store.Table("notes")

// The bits of a stored note's third byte.
const (
	noteTagged   = 1 << 0
	noteMarked   = 1 << 1
	noteSwept    = 1 << 2
	noteExtended = 1 << 7 // the first number after FoundRead is not a place, and has the tags, keyword and domain
)

func (n *Note) entry(user uint64) store.Entry {
	var bits byte
	put := func(bit byte, set bool) {
		if set {
			bits |= bit
		}
	}
	put(noteTagged, n.Tagged)
	put(noteMarked, n.Marked)
	put(noteSwept, n.Swept)
	put(noteExtended, !n.Outdated)
	value := append([]byte{byte(n.Side), byte(n.Taught), bits}, n.Sample[:]...)
	value = binary.BigEndian.AppendUint64(value, uint64(n.Arrived))
	value = binary.BigEndian.AppendUint64(value, uint64(n.FoundRead))
	if !n.Outdated {
		value = binary.BigEndian.AppendUint32(append(value, byte(n.Ours), byte(n.Theirs), byte(n.Keyword), 0), n.Domain)
	}
	for _, place := range n.Places {
		value = binary.BigEndian.AppendUint64(value, place)
	}
	return store.Entry{Table: notesTable, Key: userPrefix(user) + string(n.Content[:]), Value: value}
}

func userPrefix(user uint64) string { return string(binary.BigEndian.AppendUint64(nil, user)) }

// eachNote calls fn with the notes whose keys start with prefix.
func (c *core) eachNote(prefix string, fn func(key string, n Note)) error {
	const fixed = 35
	return c.store.Scan(notesTable, prefix, func(key string, v []byte) error {
		if len(key) != 8+len(Note{}.Content) || len(v) < fixed {
			return errors.New("a note on a followed mailbox is damaged")
		}
		n := Note{
			Handling: Handling{
				Side:   account.Side(v[0]),
				Marked: v[2]&noteMarked != 0,
			}, Delivery: Delivery{Tagged: v[2]&noteTagged != 0},
			Taught: Sign(v[1]), Sample: store.ID(v[3:]), Swept: v[2]&noteSwept != 0, Outdated: v[2]&noteExtended == 0,
			Arrived: int64(binary.BigEndian.Uint64(v[19:])), FoundRead: int64(binary.BigEndian.Uint64(v[27:])),
		}
		copy(n.Content[:], key[8:])
		v = v[fixed:]
		if !n.Outdated && len(v) >= 8 {
			n.Ours, n.Theirs = Tag(v[0]), Tag(v[1])
			n.Keyword = account.Keyword(v[2])
			n.Domain = binary.BigEndian.Uint32(v[4:])
			v = v[8:]
		}
		for ; len(v) >= 8; v = v[8:] {
			n.Places = append(n.Places, binary.BigEndian.Uint64(v))
		}
		fn(key, n)
		return nil
	})
}

// A Horizon is the arrival time, on each side, before which mail is of no use.
type Horizon struct{ InJunk, Elsewhere int64 }

// Hides reports whether a message lies beyond the horizon.
func (h Horizon) Hides(side account.Side, arrived int64) bool {
	if side == account.InJunk {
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
	return errors.Join(f.store.Write(expired...), f.learner.ExpireVotes(), f.expireSweeps())
}

// keyed returns the hash that stands for a name in this store, such as an account's in its notes and votes.
func (f *Follow) keyed(name string) (uint64, error) {
	f.keyMu.Lock()
	defer f.keyMu.Unlock()
	key, err := f.store.Read(followTable, "key")
	if err == nil && key == nil {
		key = []byte(rand.Text())
		err = f.store.Write(store.Entry{Table: followTable, Key: "key", Value: key})
	}
	mac := hmac.New(sha256.New, key)
	mac.Write([]byte(name))
	return binary.BigEndian.Uint64(mac.Sum(nil)), err
}
