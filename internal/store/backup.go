package store

import (
	"bufio"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	bolt "go.etcd.io/bbolt"
)

// A backup is a line with backupMagic and the format version, then frames. A
// frame is a length, items, and a checksum of all frames so far, so none can be
// lost or moved. An empty frame ends the backup.
const (
	backupMagic = "sought-milter backup "
	// maxFrame is far above a batch plus the largest value. It stops a damaged
	// length from taking all memory.
	maxFrame = 128 << 20
)

// Backup writes a copy of the store as it is at one moment, near the end of the
// call. Writers carry on meanwhile, however slow w is.
func (s *Store) Backup(w io.Writer) error {
	if _, err := fmt.Fprintf(w, "%s%d\n", backupMagic, formatVersion); err != nil {
		return fmt.Errorf("write backup: %w", err)
	}
	fw := frameWriter{w: w}
	var last []item
	if err := s.copyTo(fw.write, func(items []item) error { last = items; return nil }); err != nil {
		return err
	}
	if err := fw.write(last); err != nil {
		return err
	}
	return fw.flush()
}

type frameWriter struct {
	w     io.Writer
	items []byte
	sum   uint32
}

// write encodes each item as its bucket, its key's length, its value's length
// plus one (zero for none), the key and the value.
func (fw *frameWriter) write(items []item) error {
	for i, it := range items {
		size := 0
		if it.value != nil {
			size = len(it.value) + 1
		}
		fw.items = append(fw.items, byte(it.bucket))
		fw.items = binary.BigEndian.AppendUint16(fw.items, uint16(len(it.key)))
		fw.items = binary.BigEndian.AppendUint32(fw.items, uint32(size))
		fw.items = append(append(fw.items, it.key...), it.value...)
		if len(fw.items) >= 2*batchSize || i == len(items)-1 {
			if err := fw.flush(); err != nil {
				return err
			}
		}
	}
	return nil
}

func (fw *frameWriter) flush() error {
	length := binary.BigEndian.AppendUint32(nil, uint32(len(fw.items)))
	fw.sum = checksum(checksum(fw.sum, length), fw.items)
	fw.items = binary.BigEndian.AppendUint32(fw.items, fw.sum)
	for _, b := range [...][]byte{length, fw.items} {
		if _, err := fw.w.Write(b); err != nil {
			return fmt.Errorf("write backup: %w", err)
		}
	}
	fw.items = fw.items[:0]
	return nil
}

// Restore makes a store in dir from a backup, after checking all of it. It
// refuses a folder that has a store, and leaves nothing behind on failure.
func Restore(dir string, r io.Reader, o Options) error {
	made := missingFolders(dir)
	err := restore(dir, bufio.NewReader(r), o)
	if err != nil {
		for _, name := range made {
			_ = os.Remove(name)
		}
	}
	return explain("restore", storePath(dir), err)
}

// missingFolders returns dir and its parents that do not exist, deepest first.
func missingFolders(dir string) []string {
	var missing []string
	for dir = filepath.Clean(dir); dir != filepath.Dir(dir); dir = filepath.Dir(dir) {
		if _, err := os.Lstat(dir); !errors.Is(err, fs.ErrNotExist) {
			break
		}
		missing = append(missing, dir)
	}
	return missing
}

func restore(dir string, r *bufio.Reader, o Options) error {
	d, err := lockFolder(dir)
	if err != nil {
		return err
	}
	defer d.unlock()
	if _, err := os.Lstat(d.store); err == nil {
		return fmt.Errorf("%w; move it aside, or restore into an empty state folder", fs.ErrExist)
	}
	if err := readBackupHeader(r); err != nil {
		return err
	}
	dr, err := newDraft(d, o)
	if err != nil {
		return err
	}
	defer dr.discard()
	if err = readFrames(r, dr.write); err == nil {
		_, err = dr.file.verify(o)
	}
	if errors.Is(err, ErrDamaged) {
		// Not wrapped: ErrDamaged and its cure are about the store.
		return errors.New("the backup is " + err.Error() + "; use another copy")
	}
	if err != nil {
		return err
	}
	return dr.finish()
}

func readBackupHeader(r *bufio.Reader) error {
	line, err := r.ReadSlice('\n')
	if err != nil && !errors.Is(err, io.EOF) && !errors.Is(err, bufio.ErrBufferFull) {
		return fmt.Errorf("read backup: %w", err)
	}
	number, ok := strings.CutPrefix(string(line), backupMagic)
	format, err := strconv.Atoi(strings.TrimSuffix(number, "\n"))
	if !ok || err != nil {
		return errors.New("the input is not a backup; give a file that `sought-milter backup` wrote, uncompressed")
	}
	return checkFormat(format)
}

func readFrames(r *bufio.Reader, write func([]item) error) error {
	var frame []byte
	var sum uint32
	read := func(n int) error {
		frame = slices.Grow(frame[:0], n)[:n]
		_, err := io.ReadFull(r, frame)
		if errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) {
			return damagef("it is cut short")
		}
		return err
	}
	for {
		if err := read(4); err != nil {
			return err
		}
		size := binary.BigEndian.Uint32(frame)
		if size > maxFrame {
			return damagef("a frame claims %d bytes", size)
		}
		sum = checksum(sum, frame)
		if err := read(int(size) + checksumSize); err != nil {
			return err
		}
		if sum = checksum(sum, frame[:size]); sum != binary.BigEndian.Uint32(frame[size:]) {
			return damagef("wrong checksum")
		}
		if size == 0 {
			break
		}
		items, ok := parseFrame(frame[:size])
		if !ok {
			return damagef("a frame is not valid")
		}
		if err := write(items); err != nil {
			return err
		}
	}
	if _, err := r.ReadByte(); err == nil {
		return damagef("data follows its end")
	}
	return nil
}

func parseFrame(b []byte) (items []item, ok bool) {
	const header = 1 + 2 + 4
	for len(b) >= header {
		in, keySize, size := bucket(b[0]), uint64(binary.BigEndian.Uint16(b[1:])), uint64(binary.BigEndian.Uint32(b[3:]))
		valueSize := max(size, 1) - 1
		b = b[header:]
		if in >= bucketCount || keySize == 0 || keySize > bolt.MaxKeySize || keySize+valueSize > uint64(len(b)) {
			return nil, false
		}
		it := item{place: place{in, string(b[:keySize])}}
		if size > 0 {
			it.value = cloneValue(b[keySize:][:valueSize])
		}
		items, b = append(items, it), b[keySize+valueSize:]
	}
	return items, len(b) == 0
}
