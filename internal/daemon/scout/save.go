package scout

import (
	"bytes"
	"encoding/gob"
	"errors"
	"fmt"
	"slices"
	"sync"

	"github.com/sought-milter/sought-milter/internal/store"
)

const table = store.Table("scout")

// A Scout is the daemon's own record, which lasts across restarts.
type Scout struct {
	Tally *Tally
	Users *Users
	store *store.Store

	saving sync.Mutex // keeps an older save from overwriting a newer one
}

// A part is a value that is stored under one key.
type part struct {
	key     string
	pointer any // as gob takes it
}

func (u *Users) parts() []part { return []part{{"users", &u.domains}, {"users-forgot", &u.forgot}} }

func (t *Tally) parts() []part {
	return []part{{"refusals", &t.candidates}, {"doubt-until", &t.doubtUntil}, {"dismissed", &t.dismissed}}
}

// Open reads what st has saved.
func Open(st *store.Store) (*Scout, error) {
	s := &Scout{Tally: newTally(), Users: new(Users), store: st}
	for _, p := range slices.Concat(s.Users.parts(), s.Tally.parts()) {
		value, err := st.Read(table, p.key)
		if err == nil && value != nil {
			err = gob.NewDecoder(bytes.NewReader(value)).Decode(p.pointer)
		}
		if err != nil {
			return s, fmt.Errorf("read the record of %s: %w", p.key, err)
		}
	}
	for _, d := range s.Users.domains {
		s.Users.size += 1 + len(d.Locals)
	}
	return s, nil
}

// Save writes what has changed. The users go first: refusals without them would
// be unsafe.
func (s *Scout) Save() error {
	s.saving.Lock()
	defer s.saving.Unlock()
	if err := s.save(&s.Users.mu, &s.Users.changed, s.Users.parts()); err != nil {
		return err
	}
	return s.save(&s.Tally.mu, &s.Tally.changed, s.Tally.parts())
}

// save holds mu while it encodes, but not while it waits for the disk.
func (s *Scout) save(mu *sync.Mutex, changed *bool, parts []part) error {
	mu.Lock()
	if !*changed {
		mu.Unlock()
		return nil
	}
	*changed = false
	entries, err := encode(parts)
	mu.Unlock()

	if err == nil {
		err = s.store.Write(entries...)
	}
	if err != nil {
		mu.Lock()
		*changed = true
		mu.Unlock()
	}
	return err
}

func encode(parts []part) (entries []store.Entry, err error) {
	for _, p := range parts {
		var value bytes.Buffer
		err = errors.Join(err, gob.NewEncoder(&value).Encode(p.pointer))
		entries = append(entries, store.Entry{Table: table, Key: p.key, Value: value.Bytes()})
	}
	return entries, err
}
