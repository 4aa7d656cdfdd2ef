package store

import (
	"errors"
	"io/fs"
	"os"
)

// draftSyncSize is how much a draft writes between syncs. It bounds the last
// sync, for which the writers of a store under compaction wait.
const draftSyncSize = 16 << 20

// A draft is a store being built under another name, to be renamed when whole.
type draft struct {
	folder   *folder
	file     *file // nil once installed or discarded
	noSync   bool
	unsynced int
}

func newDraft(d *folder, o Options) (_ *draft, err error) {
	if err := os.Remove(d.draft); err != nil && !errors.Is(err, fs.ErrNotExist) {
		return nil, err
	}
	empty, err := os.OpenFile(d.draft, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o600)
	if err != nil {
		return nil, err
	}
	dr := &draft{folder: d, noSync: o.NoSync}
	defer func() {
		if err != nil {
			dr.discard()
		}
	}()
	if err := errors.Join(d.adopt(empty), empty.Close()); err != nil {
		return nil, err
	}
	if dr.file, err = openFile(d.draft, true); err != nil {
		return nil, err
	}
	return dr, dr.file.update(nil, func(t *txn) error {
		for b := range bucketCount {
			if _, err := t.tx.CreateBucket([]byte(b.String())); err != nil {
				return err
			}
		}
		return nil
	})
}

func (dr *draft) write(items []item) error {
	if len(items) == 0 {
		return nil
	}
	if err := dr.file.update(nil, func(t *txn) error { return t.apply(items) }); err != nil {
		return err
	}
	for _, it := range items {
		dr.unsynced += len(it.key) + len(it.value)
	}
	if dr.unsynced < draftSyncSize {
		return nil
	}
	return dr.sync()
}

func (dr *draft) sync() error {
	dr.unsynced = 0
	if dr.noSync {
		return nil
	}
	return dr.file.handle.Sync()
}

// install makes the draft the store. Once it is renamed the file is returned,
// even with an error, since the old one is gone.
func (dr *draft) install() (*file, error) {
	if err := dr.sync(); err != nil {
		return nil, err
	}
	if err := os.Rename(dr.folder.draft, dr.folder.store); err != nil {
		return nil, err
	}
	f := dr.file
	dr.file = nil
	if dr.noSync {
		return f, nil
	}
	f.db.NoSync, f.db.NoGrowSync = false, false
	return f, dr.folder.handle.Sync()
}

// finish installs the draft and closes it.
func (dr *draft) finish() error {
	f, err := dr.install()
	if f != nil {
		err = errors.Join(err, f.close())
	}
	return err
}

// discard removes the draft, unless it has been installed.
func (dr *draft) discard() {
	if dr.file != nil {
		_ = dr.file.close()
		dr.file = nil
	}
	_ = os.Remove(dr.folder.draft)
}
