package store

import (
	"bytes"
	"encoding/binary"

	bolt "go.etcd.io/bbolt"
)

// A bucket is one of the fixed set of bbolt buckets. Each Kind is the bucket
// of its records. The numbers appear in checksums and backups.
type bucket uint8

const (
	metaBucket   bucket = 0                  // versions and the hash key
	idBucket            = bucket(Lifted) + 1 // ID to kind and time
	outboxBucket        = idBucket + 1       // IDs that wait to be published
	tableBucket         = outboxBucket + 1   // table, NUL, key to value
	bucketCount         = tableBucket + 1
)

func (b bucket) String() string {
	switch b {
	case metaBucket:
		return "meta"
	case idBucket:
		return "ids"
	case outboxBucket:
		return "outbox"
	case tableBucket:
		return "tables"
	}
	return Kind(b).String()
}

// sum covers the bucket and the key too, so a value in the wrong place fails.
func (b bucket) sum(key, value []byte) uint32 {
	return checksum(checksum(uint32(b), key), value)
}

// unseal checks a stored value and returns it without its checksum.
func (b bucket) unseal(key, sealed []byte) ([]byte, error) {
	end := len(sealed) - checksumSize
	if end < 0 || b.sum(key, sealed[:end]) != binary.BigEndian.Uint32(sealed[end:]) {
		return nil, damagef("wrong checksum in bucket %s", b)
	}
	return sealed[:end:end], nil
}

// A txn is a bbolt transaction that checksums every value and keeps each
// bucket's count of entries in its sequence number, so a lost entry shows.
type txn struct {
	tx       *bolt.Tx
	file     *file
	journals []*journal
	buckets  [bucketCount]*bolt.Bucket
}

func (t *txn) bucket(b bucket) *bolt.Bucket {
	if t.buckets[b] == nil {
		t.buckets[b] = t.tx.Bucket([]byte(b.String()))
	}
	return t.buckets[b]
}

func (t *txn) count(b bucket) int { return int(t.bucket(b).Sequence()) }

// get returns nil for an absent key. The value lasts as long as the transaction.
func (t *txn) get(b bucket, key []byte) ([]byte, error) {
	t.file.touch(t.tx, lookupCost)
	sealed := t.bucket(b).Get(key)
	if sealed == nil {
		return nil, nil
	}
	return b.unseal(key, sealed)
}

// put takes ownership of value, and appends the checksum to it.
func (t *txn) put(b bucket, key, value []byte) error {
	bb := t.bucket(b)
	if t.change(b, key) == nil {
		if _, err := bb.NextSequence(); err != nil {
			return err
		}
	}
	return bb.Put(key, binary.BigEndian.AppendUint32(value, b.sum(key, value)))
}

func (t *txn) delete(b bucket, key []byte) error {
	bb := t.bucket(b)
	if t.change(b, key) == nil {
		return nil
	}
	if err := bb.SetSequence(bb.Sequence() - 1); err != nil {
		return err
	}
	return bb.Delete(key)
}

// change tells the copies in progress that key is about to change, and returns
// what it holds now.
func (t *txn) change(b bucket, key []byte) []byte {
	for _, j := range t.journals {
		j.changed[place{b, string(key)}] = struct{}{}
	}
	t.file.touch(t.tx, lookupCost)
	return t.bucket(b).Get(key)
}

// batchSize is how many bytes one transaction of a walk reads. More is a little
// faster, and holds more memory.
const batchSize = 1 << 20

// walk visits the keys of b that start with prefix, in order, in short
// transactions. It calls take inside them, and after each hands what was taken to
// flush, whose error it returns as it is. It stops at the key that was last when
// it began, so writers cannot keep it going.
func walk[T any](s *Store, b bucket, prefix []byte, take func(key, value []byte) (T, error), flush func([]T) error) error {
	next := prefix
	var last []byte
	for more := true; more; {
		more = false
		var batch []T
		err := s.view(func(t *txn) error {
			c := t.bucket(b).Cursor()
			if last == nil {
				k, _ := c.Last()
				last = bytes.Clone(k)
			}
			size := 0
			defer func() { t.file.touch(t.tx, max(size, lookupCost)) }()
			for k, v := c.Seek(next); k != nil && bytes.HasPrefix(k, prefix) && bytes.Compare(k, last) <= 0; k, v = c.Next() {
				if size >= batchSize {
					next, more = bytes.Clone(k), true
					break
				}
				size += len(k) + len(v)
				value, err := b.unseal(k, v)
				if err != nil {
					return err
				}
				taken, err := take(k, value)
				if err != nil {
					return err
				}
				batch = append(batch, taken)
			}
			return nil
		})
		if err != nil {
			return err
		}
		if err := flush(batch); err != nil {
			return err
		}
	}
	return nil
}

// singly returns a flush that calls fn for each element, until it fails.
func singly[T any](fn func(T) error) func([]T) error {
	return func(batch []T) error {
		for _, v := range batch {
			if err := fn(v); err != nil {
				return err
			}
		}
		return nil
	}
}
