package store

import "cmp"

// A place is a key in a bucket.
type place struct {
	bucket bucket
	key    string
}

func (p place) compare(q place) int {
	return cmp.Or(cmp.Compare(p.bucket, q.bucket), cmp.Compare(p.key, q.key))
}

// An item is the unit of writing and copying: what a place holds, without its
// checksum.
type item struct {
	place
	value []byte // nil when it holds nothing
}

// apply writes items, and takes ownership of their values. They should be
// sorted: bbolt splits pages only on commit, so random order is quadratic.
func (t *txn) apply(items []item) error {
	for i, it := range items {
		key := []byte(it.key)
		if i == 0 || it.bucket != items[i-1].bucket {
			// Pages are filled to the brim when keys go on the end, as new
			// samples do. Elsewhere, bbolt's default leaves room for neighbours.
			b := t.bucket(it.bucket)
			if next, _ := b.Cursor().Seek(key); next == nil {
				b.FillPercent = 1
			}
		}
		var err error
		if it.value == nil {
			err = t.delete(it.bucket, key)
		} else {
			err = t.put(it.bucket, key, it.value)
		}
		if err != nil {
			return err
		}
	}
	return nil
}
