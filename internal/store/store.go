// Package store keeps what has been learned in one bbolt file.
//
// Everything learned is one [Record] per [ID], under a key that starts with its
// time of arrival. Local and derived data goes in small tables. Every value has
// a checksum, and [Open] checks the whole file before anything is written to
// it, which trades a slower start for never building on damage.
//
// A Store is safe for concurrent use. No caller's code runs inside a
// transaction, so a slow reader never holds up a writer. docs/storage.md gives
// the format.
package store

import (
	"errors"
	"io/fs"
	"os"
	"sync"
	"sync/atomic"
)

// Options are the settings of a store.
type Options struct {
	// WordsVersion is the version of the word splitting behind the hashes.
	// A store made with another is refused.
	WordsVersion int
	// NoSync skips waiting for the disk. It is for throwaway stores.
	NoSync bool
}

// A Store is an open state folder.
type Store struct {
	folder  *folder
	options Options
	keyed   *permutation
	broken  atomic.Pointer[error] // the first damage or unconfirmed write, which ends all use

	// Locks are taken in this order.
	compacting sync.Mutex
	writing    sync.Mutex // held for a write transaction; guards journals
	journals   []*journal
	swapping   sync.RWMutex // read-held for any transaction; guards file
	file       *file        // nil once closed
}

// Open opens the store in dir, and creates both if need be. A store that is
// locked, damaged or of another version is refused and left as it is.
func Open(dir string, o Options) (*Store, error) {
	s, err := open(dir, o)
	return s, explain("open store", storePath(dir), err)
}

func open(dir string, o Options) (_ *Store, err error) {
	d, err := lockFolder(dir)
	if err != nil {
		return nil, err
	}
	defer func() {
		if err != nil {
			d.unlock()
		}
	}()
	if _, err := os.Lstat(d.store); errors.Is(err, fs.ErrNotExist) {
		if err := create(d, o); err != nil {
			return nil, err
		}
	}
	if err := checkPages(d.store); err != nil {
		return nil, err
	}
	f, err := openFile(d.store, o.NoSync)
	if err != nil {
		return nil, err
	}
	keyed, err := f.verify(o)
	if err != nil {
		return nil, errors.Join(err, f.close())
	}
	_ = os.Remove(d.draft) // left by a crash during Compact, if at all
	return &Store{folder: d, options: o, keyed: keyed, file: f}, nil
}

// create makes a new store under another name and renames it, so an empty or
// half-made sought.db can only mean damage.
func create(d *folder, o Options) error {
	dr, err := newDraft(d, o)
	if err != nil {
		return err
	}
	defer dr.discard()
	if err := dr.write(newMeta(o)); err != nil {
		return err
	}
	return dr.finish()
}

// Close waits for transactions in progress and releases the folder. Later
// calls, and walks and copies under way, fail with errClosed.
func (s *Store) Close() error {
	s.writing.Lock()
	s.swapping.Lock()
	f := s.file
	s.file = nil
	s.swapping.Unlock()
	s.writing.Unlock()
	if f == nil {
		return nil
	}
	// A compaction must remove its draft while the folder is still ours.
	s.compacting.Lock()
	defer s.compacting.Unlock()
	defer s.folder.unlock()
	return explain("close store", s.folder.store, f.close())
}

// Size returns the length of the file and how much of it is in use. Compact
// gives back about the difference.
func (s *Store) Size() (file, live int64, err error) {
	err = s.view(func(t *txn) error {
		info, err := t.file.handle.Stat()
		if err != nil {
			return err
		}
		stats := t.file.db.Stats()
		file = info.Size()
		live = max(0, t.tx.Size()-int64(stats.FreePageN+stats.PendingPageN)*pageSize)
		return nil
	})
	return file, live, err
}

func (s *Store) view(fn func(*txn) error) error {
	return explain("read store", s.folder.store, s.use(func(f *file) error { return f.view(fn) }))
}

func (s *Store) update(fn func(*txn) error) error {
	s.writing.Lock()
	defer s.writing.Unlock()
	return explain("write to store", s.folder.store, s.use(func(f *file) error { return f.update(s.journals, fn) }))
}

// use runs fn on the current file, unless it is closed or broken.
func (s *Store) use(fn func(*file) error) error {
	s.swapping.RLock()
	defer s.swapping.RUnlock()
	if s.file == nil {
		return errClosed
	}
	if broken := s.broken.Load(); broken != nil {
		return *broken
	}
	err := fn(s.file)
	if errors.Is(err, ErrDamaged) || errors.Is(err, errUnsynced) {
		s.broken.CompareAndSwap(nil, new(err))
	}
	return err
}
