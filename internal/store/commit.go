package store

import "slices"

// A Change is applied whole or not at all. Deletes come first, and of several
// Puts with one ID the last counts.
type Change struct {
	Put     []*Record // each replaces any record with its ID, whatever its kind
	Delete  []ID      // these leave the outbox too; an absent ID is no error
	Publish bool      // also queue the Put IDs in the outbox
}

// Commit applies c in one transaction, which is on disk when it returns.
func (s *Store) Commit(c Change) error {
	if len(c.Put) == 0 && len(c.Delete) == 0 {
		return nil
	}
	latest := make(map[ID]*Record, len(c.Put))
	for _, r := range c.Put {
		if err := r.validate(); err != nil {
			return explain("write to store", s.folder.store, err)
		}
		latest[r.ID] = r
	}
	items := make([]item, 0, 3*len(latest))
	for id, r := range latest {
		at := appendTime([]byte{byte(r.Kind)}, r.Time)
		items = append(items,
			item{place{bucket(r.Kind), string(recordKey(at, id))}, r.encode(nil, s.keyed)},
			item{place{idBucket, string(id[:])}, at})
		if c.Publish {
			items = append(items, item{place{outboxBucket, string(id[:])}, []byte{}})
		}
	}
	slices.SortFunc(items, func(a, b item) int { return a.compare(b.place) })

	return s.update(func(t *txn) error {
		for _, id := range c.Delete {
			if err := t.deleteRecord(id); err != nil {
				return err
			}
			if err := t.delete(outboxBucket, id[:]); err != nil {
				return err
			}
		}
		for id := range latest {
			if err := t.deleteRecord(id); err != nil {
				return err
			}
		}
		return t.apply(items)
	})
}

// recordKey returns the time and ID, given an entry of the ID bucket.
func recordKey(at []byte, id ID) []byte { return slices.Concat(at[1:], id[:]) }

// locate returns a nil key for an absent ID.
func (t *txn) locate(id ID) (bucket, []byte, error) {
	at, err := t.get(idBucket, id[:])
	if at == nil {
		return 0, nil, err
	}
	if len(at) != 1+timeSize || !Kind(at[0]).valid() {
		return 0, nil, damagef("the entry for ID %s is not valid", id)
	}
	return bucket(at[0]), recordKey(at, id), nil
}

func (t *txn) deleteRecord(id ID) error {
	b, key, err := t.locate(id)
	if key == nil {
		return err
	}
	if err := t.delete(b, key); err != nil {
		return err
	}
	return t.delete(idBucket, id[:])
}

// Get returns the record with the given ID, or nil if there is none.
func (s *Store) Get(id ID) (r *Record, err error) {
	err = s.view(func(t *txn) error {
		r, err = s.get(t, id)
		return err
	})
	return r, err
}

func (s *Store) get(t *txn, id ID) (*Record, error) {
	b, key, err := t.locate(id)
	if key == nil {
		return nil, err
	}
	value, err := t.get(b, key)
	if err != nil {
		return nil, err
	}
	return s.decode(key, value)
}

func (s *Store) decode(key, value []byte) (*Record, error) {
	r, err := decode(value, s.keyed)
	if err != nil {
		return nil, damagef("key %x: %w", key, err)
	}
	return r, nil
}

// Each calls fn for every record of a kind, by Time and then ID, and stops at
// its first error. fn may keep the record and use the store. A record that is
// written meanwhile may or may not be seen.
func (s *Store) Each(kind Kind, fn func(*Record) error) error {
	return walk(s, bucket(kind), nil, s.decode, singly(fn))
}

// Outbox returns the current version of up to limit records that wait to be
// published, in no useful order.
func (s *Store) Outbox(limit int) ([]*Record, error) {
	var records []*Record
	err := s.view(func(t *txn) error {
		c := t.bucket(outboxBucket).Cursor()
		for k, _ := c.First(); k != nil && len(records) < limit; k, _ = c.Next() {
			r, err := s.get(t, ID(k))
			if err != nil {
				return err
			}
			if r == nil {
				return damagef("the outbox names %x, which has no record", k)
			}
			records = append(records, r)
		}
		return nil
	})
	return records, err
}

// Published takes records out of the outbox, except those that have changed
// since they were read from it.
func (s *Store) Published(sent []*Record) error {
	if len(sent) == 0 {
		return nil
	}
	return s.update(func(t *txn) error {
		for _, r := range sent {
			current, err := s.get(t, r.ID)
			if err == nil && current != nil && current.equal(r) {
				err = t.delete(outboxBucket, r.ID[:])
			}
			if err != nil {
				return err
			}
		}
		return nil
	})
}

// OutboxSize returns how many records wait to be published.
func (s *Store) OutboxSize() (n int, err error) {
	err = s.view(func(t *txn) error {
		n = t.count(outboxBucket)
		return nil
	})
	return n, err
}
