package store

import (
	"context"
	"errors"
	"fmt"
	"math/bits"
	"os"
	"runtime/debug"
	"sync"
	"sync/atomic"
	"syscall"

	bolt "go.etcd.io/bbolt"
	bolterrors "go.etcd.io/bbolt/errors"
)

const (
	// pageSize holds about five samples. Smaller pages are left emptier, and
	// larger ones make each commit write more.
	pageSize = 16 << 10
	// mapSize is address space, not memory: 8 GiB, or none ahead of need on a
	// 32-bit system. Until the file outgrows it, bbolt never stops to remap.
	mapSize = bits.UintSize / 64 << 33
	// growStep trades an fsync per step against slack at the end of the file.
	growStep = 1 << 20

	// residentBudget is how much of the map may be read before its pages are
	// handed back. Less costs page faults.
	residentBudget = 1 << 20
	// lookupCost is what the kernel maps around one fault.
	lookupCost = 64 << 10
)

// A file is an open bbolt database.
type file struct {
	db      *bolt.DB
	handle  *os.File
	touched atomic.Int64 // bytes of the map read since the last release

	sound context.Context // ends when bbolt has panicked, and may still hold its locks
	fault context.CancelCauseFunc
}

func openFile(path string, noSync bool) (*file, error) {
	f := new(file)
	f.sound, f.fault = context.WithCancelCause(context.Background())
	options := &bolt.Options{
		Timeout:         lockPatience,
		PageSize:        pageSize,
		InitialMmapSize: mapSize,
		FreelistType:    bolt.FreelistMapType,
		NoSync:          noSync,
		NoGrowSync:      noSync,
		OpenFile: func(name string, flag int, mode os.FileMode) (_ *os.File, err error) {
			f.handle, err = os.OpenFile(name, flag&^os.O_CREATE, mode)
			return f.handle, err
		},
	}
	var err error
	f.db, err = bolt.Open(path, 0o600, options)
	if errors.Is(err, syscall.ENOMEM) { // address space is limited
		options.InitialMmapSize = 0
		f.db, err = bolt.Open(path, 0o600, options)
	}
	if errors.Is(err, bolterrors.ErrTimeout) {
		return nil, ErrLocked
	}
	if err != nil {
		return nil, err
	}
	f.db.AllocSize = growStep
	return f, nil
}

func (f *file) close() error {
	if f.sound.Err() != nil {
		// DB.Close could wait for ever. The map is leaked instead.
		return errors.Join(syscall.Flock(int(f.handle.Fd()), syscall.LOCK_UN), f.handle.Close())
	}
	return f.db.Close()
}

func (f *file) view(fn func(*txn) error) error { return f.guard(f.db.View, nil, fn) }

func (f *file) update(journals []*journal, fn func(*txn) error) error {
	return f.guard(f.commit, journals, fn)
}

func (f *file) commit(fn func(*bolt.Tx) error) error {
	id := -1
	err := f.db.Update(func(tx *bolt.Tx) error {
		id = tx.ID()
		return fn(tx)
	})
	if err != nil {
		return f.failed(id, err)
	}
	return nil
}

// failed returns the error for a write transaction that ended with err. If only
// its last sync failed, readers see the change although its caller is told that
// there was none, and what is held in memory would drift from the file.
func (f *file) failed(id int, err error) error {
	_ = f.db.View(func(tx *bolt.Tx) error {
		if tx.ID() == id {
			err = fmt.Errorf("%w (%w)", errUnsynced, err)
		}
		return nil
	})
	return err
}

// guard runs fn in a transaction, and turns bbolt's panics and SIGBUS into errors.
// Both happen when the file is cut or overwritten, or the disk fails, while the
// store is open. bbolt may then keep a lock that the other transactions need in
// order to end, so each has a goroutine that its caller can leave behind.
func (f *file) guard(transact func(func(*bolt.Tx) error) error, journals []*journal, fn func(*txn) error) error {
	var running sync.Mutex // so that fn never runs once its caller has left
	done := make(chan error, 1)
	go func() {
		debug.SetPanicOnFault(true)
		defer func() {
			if p := recover(); p != nil {
				f.fault(damagef("a page cannot be read (%v)", p))
			}
		}()
		done <- transact(func(tx *bolt.Tx) error {
			running.Lock()
			defer running.Unlock()
			if err := context.Cause(f.sound); err != nil {
				return err
			}
			return fn(&txn{tx: tx, file: f, journals: journals})
		})
	}()
	select {
	case err := <-done:
		return err
	case <-f.sound.Done():
		running.Lock()
		defer running.Unlock()
		return context.Cause(f.sound)
	}
}

// touch notes that about n bytes of the map were read, and takes the map out of
// the resident set when that adds up. The pages stay in the kernel's cache.
func (f *file) touch(tx *bolt.Tx, n int) {
	if f.touched.Add(int64(n)) >= residentBudget {
		f.touched.Store(0)
		release(f.db.Info().Data, tx.Size())
	}
}
