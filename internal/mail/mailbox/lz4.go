package mailbox

import (
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/pierrec/lz4/v4"
)

// Dovecot frames LZ4 in its own way: this magic, the size of the largest block
// once unpacked, then each block after its length. There is no checksum.
const (
	dovecotMagic    = "Dovecot-LZ4\x0d\x2a\x9b\xc5"
	dovecotMaxBlock = 1 << 20
)

type dovecotLZ4 struct {
	src                 io.Reader
	packed, block, rest []byte
}

func (d *dovecotLZ4) reset(src io.Reader) (err error) {
	d.src, d.rest = src, nil
	if _, err := io.CopyN(io.Discard, src, int64(len(dovecotMagic))); err != nil {
		return err
	}
	d.block, err = d.sized(d.block)
	return err
}

// sized reads a length, and returns a buffer of it in place of b.
func (d *dovecotLZ4) sized(b []byte) ([]byte, error) {
	var size uint32
	if err := binary.Read(d.src, binary.BigEndian, &size); err != nil {
		return b, err
	}
	if size == 0 || size > dovecotMaxBlock {
		return b, fmt.Errorf("a block of %d bytes", size)
	}
	return slices.Grow(b[:0], int(size))[:size], nil
}

func (d *dovecotLZ4) Read(p []byte) (n int, err error) {
	for len(d.rest) == 0 {
		if d.packed, err = d.sized(d.packed); err != nil {
			return 0, err
		}
		if _, err = io.ReadFull(d.src, d.packed); errors.Is(err, io.EOF) {
			err = io.ErrUnexpectedEOF
		} else if err == nil {
			n, err = lz4.UncompressBlock(d.packed, d.block)
		}
		if err != nil {
			return 0, err
		}
		d.rest = d.block[:n]
	}
	n = copy(p, d.rest)
	d.rest = d.rest[n:]
	return n, nil
}
