package store

import (
	"bytes"
	"encoding/binary"
	"hash/fnv"
	"os"
	"slices"
)

// The layout of a bbolt file, version 2, in the machine's byte order.
const (
	boltMagic   = 0xED0CDAED
	boltVersion = 2

	pageHeader   = 16 // id (8 bytes), flags (2), count (2), overflow pages (4)
	elementSize  = 16
	bucketHeader = 16 // root page (8), sequence (8)
	metaSize     = 64

	branchPage   = 0x01
	leafPage     = 0x02
	metaPage     = 0x04
	freelistPage = 0x10

	// maxDepth is far more than any tree has, and bounds the recursion.
	maxDepth = 32
)

// checkPages checks the structure of a bbolt file with plain reads. bbolt trusts
// its pages: on bad ones it faults, loops, or hands out pages that are in use.
// Its own Check is no substitute: it runs where a fault cannot be recovered, so
// one flipped bit can end the process, and it passes some damage.
func checkPages(path string) error {
	f, err := os.Open(path)
	if err != nil {
		return err
	}
	defer f.Close()
	info, err := f.Stat()
	if err != nil {
		return err
	}
	c := pageChecker{file: f}
	meta, err := c.newestMeta(info.Size())
	if err != nil {
		return err
	}
	root, freelist, pages := u64(meta[16:]), u64(meta[32:]), u64(meta[40:])
	if pages > uint64(info.Size())/c.size {
		return damagef("the file is cut short at %d of %d bytes", info.Size(), pages*c.size)
	}
	c.claimed = make([]bool, max(pages, 2))
	c.claimed[0], c.claimed[1] = true, true
	if err := c.freelist(freelist); err != nil {
		return err
	}
	return c.tree(root, 0, nil, nil)
}

type pageChecker struct {
	file    *os.File
	size    uint64 // of a page
	claimed []bool // by page: found in a tree or on the free list
	buffers [maxDepth][]byte
}

// newestMeta wants both meta pages whole. Each fits in a disk sector, so a crash
// cannot tear one, and falling back on the older would silently lose a commit.
func (c *pageChecker) newestMeta(fileSize int64) ([]byte, error) {
	var newest []byte
	for id := range uint64(2) {
		page := make([]byte, pageHeader+metaSize)
		offset := int64(id * c.size)
		if offset+int64(len(page)) > fileSize {
			return nil, damagef("the file is cut short at %d bytes", fileSize)
		}
		if _, err := c.file.ReadAt(page, offset); err != nil {
			return nil, err
		}
		meta := page[pageHeader:]
		sum := fnv.New64a()
		sum.Write(meta[:56])
		if u64(page) != id || u16(page[8:]) != metaPage ||
			u32(meta) != boltMagic || u32(meta[4:]) != boltVersion || u32(meta[8:]) < 512 || u64(meta[56:]) != sum.Sum64() {
			return nil, damagef("header page %d is not valid", id)
		}
		c.size = u32(meta[8:])
		if newest == nil || u64(meta[48:]) > u64(newest[48:]) {
			newest = meta
		}
	}
	return newest, nil
}

func (c *pageChecker) claim(id uint64) error {
	if id >= uint64(len(c.claimed)) || c.claimed[id] {
		return damagef("page %d is out of range or used twice", id)
	}
	c.claimed[id] = true
	return nil
}

// read claims a page and its overflow, and returns them in the depth's buffer.
func (c *pageChecker) read(id uint64, depth int) ([]byte, error) {
	if depth >= maxDepth {
		return nil, badPage(id)
	}
	page := c.buffers[depth][:0]
	for n := uint64(0); n == 0 || n <= u32(page[12:]); n++ {
		if err := c.claim(id + n); err != nil {
			return nil, err
		}
		page = slices.Grow(page, int(c.size))[:(n+1)*c.size]
		if _, err := c.file.ReadAt(page[n*c.size:], int64((id+n)*c.size)); err != nil {
			return nil, damagef("page %d: %w", id+n, err)
		}
		if u64(page) != id {
			return nil, badPage(id)
		}
	}
	c.buffers[depth] = page
	return page, nil
}

func (c *pageChecker) freelist(id uint64) error {
	page, err := c.read(id, 0)
	if err != nil {
		return err
	}
	count, ids := u16(page[10:]), page[pageHeader:]
	if count == 0xFFFF { // too many for the header
		count, ids = u64(ids), ids[8:]
	}
	if u16(page[8:]) != freelistPage || count > uint64(len(ids)/8) {
		return badPage(id)
	}
	for i := range count {
		if err := c.claim(u64(ids[8*i:])); err != nil {
			return err
		}
	}
	return nil
}

// tree checks the subtree at id, whose keys must lie in [low, high). A nil high
// is no bound.
func (c *pageChecker) tree(id uint64, depth int, low, high []byte) error {
	page, err := c.read(id, depth)
	if err != nil {
		return err
	}
	elements, ok := parsePage(page, low, high)
	if !ok {
		return badPage(id)
	}
	for i, e := range elements {
		switch {
		case u16(page[8:]) == branchPage:
			next := high
			if i+1 < len(elements) {
				next = elements[i+1].key
			}
			err = c.tree(e.child, depth+1, e.key, next)
		case e.bucket == nil:
		case u64(e.bucket) != 0:
			err = c.tree(u64(e.bucket), depth+1, nil, nil)
		default: // a small bucket holds its one leaf inline
			inline := e.bucket[bucketHeader:]
			if _, ok := parsePage(inline, nil, nil); !ok || u16(inline[8:]) != leafPage {
				err = badPage(id)
			}
		}
		if err != nil {
			return err
		}
	}
	return nil
}

type element struct {
	key    []byte
	child  uint64 // in a branch
	bucket []byte // in a leaf, the value if it is a bucket
}

// parsePage reports whether page is a branch or leaf whose elements lie inside
// it, with keys that rise within [low, high).
func parsePage(page, low, high []byte) ([]element, bool) {
	if len(page) < pageHeader {
		return nil, false
	}
	flags, count := u16(page[8:]), int(u16(page[10:]))
	if flags != leafPage && (flags != branchPage || count == 0) || pageHeader+count*elementSize > len(page) {
		return nil, false
	}
	elements := make([]element, count)
	for i := range elements {
		e, rest := &elements[i], page[pageHeader+i*elementSize:]
		var isBucket, offset, keySize, valueSize uint64
		if flags == branchPage {
			offset, keySize, e.child = u32(rest), u32(rest[4:]), u64(rest[8:])
		} else {
			isBucket, offset, keySize, valueSize = u32(rest), u32(rest[4:]), u32(rest[8:]), u32(rest[12:])
		}
		if offset+keySize+valueSize > uint64(len(rest)) || isBucket > 1 || isBucket == 1 && valueSize < bucketHeader {
			return nil, false
		}
		e.key = rest[offset:][:keySize]
		if isBucket == 1 {
			e.bucket = rest[offset+keySize:][:valueSize]
		}
		// bbolt finds a page in its parent by its first key, so the two must be equal.
		if i == 0 && low != nil && !bytes.Equal(e.key, low) ||
			i > 0 && bytes.Compare(e.key, elements[i-1].key) <= 0 ||
			high != nil && bytes.Compare(e.key, high) >= 0 {
			return nil, false
		}
	}
	return elements, true
}

func badPage(id uint64) error { return damagef("page %d is not valid", id) }

func u16(b []byte) uint64 { return uint64(binary.NativeEndian.Uint16(b)) }
func u32(b []byte) uint64 { return uint64(binary.NativeEndian.Uint32(b)) }
func u64(b []byte) uint64 { return binary.NativeEndian.Uint64(b) }
