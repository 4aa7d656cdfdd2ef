package scout

import (
	"bytes"
	"encoding/gob"
	"errors"
	"fmt"
	"sync"

	"github.com/sought-milter/sought-milter/internal/store"
)

const table = store.Table("scout")

// A Scout is the daemon's own record, which lasts across restarts.
type Scout struct {
	Tally *Tally
	Users *Users
	store *store.Store
}

// Open reads what st has saved.
func Open(st *store.Store) (*Scout, error) {
	s := &Scout{Tally: newTally(), Users: new(Users), store: st}
	err := errors.Join(load(st, "refusals", &s.Tally.candidates), load(st, "users", &s.Users.domains))
	for _, d := range s.Users.domains {
		s.Users.size += 1 + len(d.Locals)
	}
	return s, err
}

func load[T any](st *store.Store, key string, into *T) error {
	value, err := st.Read(table, key)
	if err == nil && value != nil {
		err = gob.NewDecoder(bytes.NewReader(value)).Decode(into)
	}
	if err != nil {
		return fmt.Errorf("read the record of %s: %w", key, err)
	}
	return nil
}

// Save writes what has changed. The users go first: refusals without them would
// be unsafe.
func (s *Scout) Save() error {
	if err := save(s.store, "users", &s.Users.mu, &s.Users.changed, &s.Users.domains); err != nil {
		return err
	}
	return save(s.store, "refusals", &s.Tally.mu, &s.Tally.changed, &s.Tally.candidates)
}

// save holds mu while it encodes, but not while it waits for the disk.
func save[T any](st *store.Store, key string, mu *sync.Mutex, changed *bool, value *T) (err error) {
	var encoded bytes.Buffer
	mu.Lock()
	if *changed {
		*changed, err = false, gob.NewEncoder(&encoded).Encode(value)
	}
	mu.Unlock()
	if err == nil && encoded.Len() > 0 {
		err = st.Write(store.Entry{Table: table, Key: key, Value: encoded.Bytes()})
	}
	if err != nil {
		mu.Lock()
		*changed = true
		mu.Unlock()
	}
	return err
}
