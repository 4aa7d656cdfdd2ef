package service

import (
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"time"

	"github.com/sought-milter/sought-milter/internal/daemon/account"
	"github.com/sought-milter/sought-milter/internal/mail/mailbox"
	"github.com/sought-milter/sought-milter/internal/store"
	"github.com/sought-milter/sought-milter/learner"
)

// The journal of sweeps is written before any mail is moved, so a sweep that is killed can still be undone.
const (
	movesTable = store.Table("moves") // each Move under its sweep, account and place
	sweptTable = store.Table("swept") // a sweptMark under the sample ID of each message that was moved
	sweepLife  = 90 * 24 * time.Hour
)

// A Move is one message that a sweep files in Junk.
type Move struct {
	Sweep   int64           `json:"sweep"` // when the sweep began, in Unix nanoseconds
	Source  string          `json:"source"`
	Account string          `json:"account"`
	User    string          `json:"user"`
	Folder  string          `json:"folder"` // where it was
	Content account.Content `json:"content"`
	Place   uint64          `json:"place"` // tells two copies of a message apart
	Arrived int64           `json:"arrived"`
	Sample  store.ID        `json:"sample"`

	Raw []byte `json:"-"` // for RecordMoves to find Sample by
}

func (m *Move) key() string {
	return fmt.Sprintf("%020d %x %x", m.Sweep, sha256.Sum256([]byte(m.Account)), m.Place)
}

// A sweptMark goes by the sample's ID because that is the same over IMAP and in a Maildir.
type sweptMark struct {
	At     time.Time `json:"at"`
	Undone bool      `json:"undone,omitempty"`
}

// RecordMoves writes moves in the journal.
func (f *Follow) RecordMoves(moves []Move) error {
	settings, messages := f.Settings(), make([]mailbox.Message, len(moves))
	for i, m := range moves {
		messages[i] = mailbox.Message{Path: m.Account, Raw: m.Raw}
	}
	ids, err := mapSafely(messages, func(raw []byte) store.ID { return settings.sample(raw, Forget, "").ID() })
	if err != nil {
		return err
	}
	var entries []store.Entry
	for i, m := range moves {
		m.Sample = ids[i]
		entries = append(entries, jsonEntry(movesTable, m.key(), m))
		entries = append(entries, jsonEntry(sweptTable, string(m.Sample[:]), sweptMark{At: f.now()}))
	}
	return f.wrote(f.store.Write(entries...))
}

func jsonEntry[T Move | sweptMark](table store.Table, key string, value T) store.Entry {
	encoded, _ := json.Marshal(value) // these types always can be
	return store.Entry{Table: table, Key: key, Value: encoded}
}

func (f *Follow) eachMove(fn func(m Move)) error {
	return f.store.Scan(movesTable, "", func(_ string, value []byte) error {
		var m Move
		if err := json.Unmarshal(value, &m); err != nil {
			return fmt.Errorf("the journal of sweeps is damaged: %w", err)
		}
		fn(m)
		return nil
	})
}

// LastSweep returns the moves of the last sweep that has not been undone.
func (f *Follow) LastSweep() (moves []Move, err error) {
	err = f.eachMove(func(m Move) {
		if len(moves) > 0 && moves[0].Sweep != m.Sweep {
			moves = nil
		}
		moves = append(moves, m)
	})
	return moves, err
}

// BeginUndo says that the messages are about to leave Junk, and that this is not their users' doing.
func (f *Follow) BeginUndo(moves []Move) error {
	var entries []store.Entry
	for _, m := range moves {
		entries = append(entries, jsonEntry(sweptTable, string(m.Sample[:]), sweptMark{At: f.now(), Undone: true}))
	}
	return f.wrote(f.store.Write(entries...))
}

// EndUndo takes moves out of the journal.
func (f *Follow) EndUndo(moves []Move) error {
	var entries []store.Entry
	for _, m := range moves {
		entries = append(entries, store.Entry{Table: movesTable, Key: m.key()})
	}
	return f.wrote(f.store.Write(entries...))
}

// discountSweeps turns each sighting that a sweep or its undoing has caused into one that teaches nothing.
func (f *Follow) discountSweeps(list []Sighting, samples []*learner.Sample) error {
	for i, sample := range samples {
		if sample == nil {
			continue
		}
		var mark sweptMark
		id, seen := sample.ID(), &list[i]
		if err := store.ReadJSON(f.store, sweptTable, string(id[:]), &mark); err != nil {
			return err
		}
		sign := seen.Note.Taught
		seen.Note.Swept = !mark.At.IsZero() && (mark.Undone && sign == Rescued || !mark.Undone && sign.Label() == Spam)
		if seen.Note.Swept {
			samples[i], seen.Withdraw = nil, true
		}
	}
	return nil
}

func (f *Follow) expireSweeps() error {
	var expired []store.Entry
	err := f.eachMove(func(m Move) {
		if f.now().Sub(time.Unix(0, m.Sweep)) > sweepLife {
			expired = append(expired, store.Entry{Table: movesTable, Key: m.key()})
		}
	})
	if err != nil {
		return err
	}
	err = f.store.Scan(sweptTable, "", func(key string, value []byte) error {
		var mark sweptMark
		if json.Unmarshal(value, &mark) != nil || f.now().Sub(mark.At) > sweepLife {
			expired = append(expired, store.Entry{Table: sweptTable, Key: key})
		}
		return nil
	})
	if err != nil {
		return err
	}
	return f.store.Write(expired...)
}
