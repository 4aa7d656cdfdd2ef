package store

import (
	"crypto/rand"
	"fmt"
	"strconv"
)

// formatVersion covers the buckets, the records and the backups. Every version
// must keep its number under formatKey, checksummed as it is now, so that older
// builds can tell a newer store from a damaged one.
const formatVersion = 1

// Keys of the meta bucket.
const (
	formatKey = "format"
	wordsKey  = "words"
	hashKey   = "key"
)

func newMeta(o Options) []item {
	key := make([]byte, hashKeySize)
	_, _ = rand.Read(key) // never fails
	return []item{
		{place{metaBucket, formatKey}, []byte(strconv.Itoa(formatVersion))},
		{place{metaBucket, hashKey}, key},
		{place{metaBucket, wordsKey}, []byte(strconv.Itoa(o.WordsVersion))},
	}
}

// verify checks the versions and then every value, and returns the store's
// permutation.
func (f *file) verify(o Options) (keyed *permutation, err error) {
	err = f.view(func(t *txn) error {
		if t.bucket(metaBucket) == nil {
			return damagef("it has no meta bucket")
		}
		if err := t.checkVersions(o); err != nil {
			return err
		}
		key, err := t.get(metaBucket, []byte(hashKey))
		if err != nil || len(key) != hashKeySize {
			return damagef("its hash key is unreadable")
		}
		keyed = newPermutation([hashKeySize]byte(key))
		defer f.touch(t.tx, residentBudget)
		return t.checkValues()
	})
	return keyed, err
}

func (t *txn) checkVersions(o Options) error {
	format, err := t.version(formatKey)
	if err != nil {
		return err
	}
	if err := checkFormat(format); err != nil {
		return err
	}
	words, err := t.version(wordsKey)
	if err != nil {
		return err
	}
	if words != o.WordsVersion {
		return fmt.Errorf("%w: its hashes are of words version %d and this build makes version %d; "+
			"run the version that wrote it, or learn the mail again in an empty state folder", errVersion, words, o.WordsVersion)
	}
	return nil
}

func checkFormat(format int) error {
	if format != formatVersion {
		return fmt.Errorf("%w: it has format %d and this build reads format %d; upgrade sought-milter", errVersion,
			format, formatVersion)
	}
	return nil
}

func (t *txn) version(key string) (int, error) {
	value, err := t.get(metaBucket, []byte(key))
	if err != nil {
		return 0, err
	}
	n, err := strconv.Atoi(string(value))
	if err != nil {
		return 0, damagef("its %s version is unreadable", key)
	}
	return n, nil
}

func (t *txn) checkValues() error {
	records := 0
	for b := range bucketCount {
		if t.bucket(b) == nil {
			return damagef("bucket %s is missing", b)
		}
		n := 0
		err := t.bucket(b).ForEach(func(k, v []byte) error {
			n++
			t.file.touch(t.tx, len(k)+len(v))
			_, err := b.unseal(k, v)
			return err
		})
		if err != nil {
			return err
		}
		if n != t.count(b) {
			return damagef("bucket %s has %d entries instead of %d", b, n, t.count(b))
		}
		if Kind(b).valid() {
			records += n
		}
	}
	if records != t.count(idBucket) {
		return damagef("it has %d records for %d IDs", records, t.count(idBucket))
	}
	return nil
}
