package store

import (
	"bytes"
	"encoding/json"
	"slices"
)

// A Table names a set of keys for local or derived data, which is backed up but
// never published. It exists as soon as it is written to. Its name has no NUL.
type Table string

// An Entry is one key of a table.
type Entry struct {
	Table Table
	Key   string
	Value []byte // nil deletes the key
}

func (t Table) key(key string) string { return string(t) + "\x00" + key }

// Write applies the entries in order, in one transaction, which is on disk when
// it returns.
func (s *Store) Write(entries ...Entry) error {
	if len(entries) == 0 {
		return nil
	}
	items := make([]item, len(entries))
	for i, e := range entries {
		items[i] = item{place{tableBucket, e.Table.key(e.Key)}, bytes.Clone(e.Value)}
	}
	slices.SortStableFunc(items, func(a, b item) int { return a.compare(b.place) })
	return s.update(func(t *txn) error { return t.apply(items) })
}

// Read returns the value of a key, or nil if there is none.
func (s *Store) Read(t Table, key string) (value []byte, err error) {
	err = s.view(func(tx *txn) error {
		v, err := tx.get(tableBucket, []byte(t.key(key)))
		value = bytes.Clone(v)
		return err
	})
	return value, err
}

// ReadJSON decodes the value of a key into v, and leaves v alone if there is none.
func ReadJSON[T any](s *Store, t Table, key string, v *T) error {
	value, err := s.Read(t, key)
	if err != nil || value == nil {
		return err
	}
	return json.Unmarshal(value, v)
}

// WriteJSON is [Store.Write] for one value, as JSON.
func WriteJSON[T any](s *Store, t Table, key string, v T) error {
	value, err := json.Marshal(v)
	if err != nil {
		return err
	}
	return s.Write(Entry{t, key, value})
}

// Scan calls fn for every key of t that starts with prefix, in key order, on
// the same terms as [Store.Each].
func (s *Store) Scan(t Table, prefix string, fn func(key string, value []byte) error) error {
	take := func(key, value []byte) (Entry, error) {
		return Entry{t, string(key[len(t)+1:]), bytes.Clone(value)}, nil
	}
	return walk(s, tableBucket, []byte(t.key(prefix)), take, singly(func(e Entry) error { return fn(e.Key, e.Value) }))
}
