package store

import (
	"bytes"
	"maps"
	"math"
	"slices"
)

// changeBatch is how many changed places a copy reads at a time, and so about
// how many it leaves for the moment when writers wait.
const changeBatch = 256

// A journal collects the places written during a copy. Store.writing guards it.
type journal struct {
	changed map[place]struct{}
}

func (j *journal) take() []place {
	places := slices.SortedFunc(maps.Keys(j.changed), place.compare)
	clear(j.changed)
	return places
}

// copyTo sends the whole store to write while writers carry on, then sends
// again what they changed. The last few changes go to finish, which runs with
// writers held. Applied in order, the items give the store as of that moment.
func (s *Store) copyTo(write, finish func([]item) error) error {
	j := &journal{changed: make(map[place]struct{})}
	s.writing.Lock()
	s.journals = append(s.journals, j)
	s.writing.Unlock()
	defer func() {
		s.writing.Lock()
		defer s.writing.Unlock()
		s.journals = slices.DeleteFunc(s.journals, func(other *journal) bool { return other == j })
	}()

	for b := range bucketCount {
		take := func(key, value []byte) (item, error) { return item{place{b, string(key)}, cloneValue(value)}, nil }
		if err := walk(s, b, nil, take, write); err != nil {
			return err
		}
	}
	for before := math.MaxInt; ; {
		s.writing.Lock()
		places := j.take()
		// A backlog that does not shrink would only be longer next time.
		if len(places) <= changeBatch || len(places) > before-before/4 {
			defer s.writing.Unlock()
			return s.copyPlaces(places, finish)
		}
		s.writing.Unlock()
		before = len(places)
		for batch := range slices.Chunk(places, changeBatch) {
			if err := s.copyPlaces(batch, write); err != nil {
				return err
			}
		}
	}
}

func (s *Store) copyPlaces(places []place, write func([]item) error) error {
	items := make([]item, len(places))
	err := s.view(func(t *txn) error {
		for i, p := range places {
			value, err := t.get(p.bucket, []byte(p.key))
			if err != nil {
				return err
			}
			items[i] = item{p, bytes.Clone(value)}
		}
		return nil
	})
	if err != nil {
		return err
	}
	return write(items)
}

// cloneValue leaves room for the checksum that put appends.
func cloneValue(value []byte) []byte {
	return append(make([]byte, 0, len(value)+checksumSize), value...)
}

// Compact gives unused space back by copying the store and renaming the copy
// over it. Writers wait only for the rename. It needs room for the copy; if
// that fails, the old file stays in use.
func (s *Store) Compact() error {
	s.compacting.Lock()
	defer s.compacting.Unlock()
	fail := func(err error) error { return explain("compact store", s.folder.store, err) }
	// After Close the folder may belong to another process.
	if err := s.use(func(*file) error { return nil }); err != nil {
		return fail(err)
	}
	dr, err := newDraft(s.folder, s.options)
	if err != nil {
		return fail(err)
	}
	defer dr.discard()

	var old *file
	err = s.copyTo(
		func(items []item) error { return fail(dr.write(items)) },
		func(items []item) error {
			if err := dr.write(items); err != nil {
				return fail(err)
			}
			f, err := dr.install()
			if f != nil {
				s.swapping.Lock()
				old, s.file = s.file, f
				s.swapping.Unlock()
			}
			return fail(err)
		})
	if old != nil {
		_ = old.close() // it has no name any more; freeing its blocks is slow, so writers do not wait
	}
	return err
}
