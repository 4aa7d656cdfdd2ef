package mailbox

import (
	"bufio"
	"bytes"
	"compress/bzip2"
	"compress/gzip"
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/klauspost/compress/zstd"
	"github.com/pierrec/lz4/v4"
	"github.com/ulikunitz/xz"
)

// Mail compresses 3 to 20 times, and a mailbox of near copies up to about 150
// times; deflate reaches 1,030. The allowance spares small files the test.
const (
	maxExpansion       = 250
	expansionAllowance = 4 << 20
)

// maxWindow bounds the memory that a file's header can ask for. It is what the
// highest levels of xz and zstd need.
const maxWindow = 128 << 20

// A compression is a format, known by its first bytes.
type compression struct {
	name, magic string
	open        func(*inflater) (io.Reader, error)
}

func compressionOf(head []byte) (compression, bool) {
	for _, c := range [...]compression{
		{"gzip", "\x1f\x8b", (*inflater).openGzip},
		{"bzip2", "BZh", (*inflater).openBzip2},
		{"xz", "\xfd7zXZ\x00", (*inflater).openXZ},
		{"zstd", "\x28\xb5\x2f\xfd", (*inflater).openZstd},
		{"zstd", "\x50\x2a\x4d\x18", (*inflater).openZstd}, // pzstd starts with a skippable frame
		{"lz4", "\x04\x22\x4d\x18", (*inflater).openLZ4},
		{"lz4", dovecotMagic, (*inflater).openDovecotLZ4},
	} {
		if hasPrefix(head, c.magic) {
			return c, true
		}
	}
	return compression{}, false
}

// Decompress returns the content of r, which is compressed in any of the ways
// that mail may be, or not at all. It has the same guard on growth.
func Decompress(r io.Reader) (io.Reader, error) {
	src := bufio.NewReader(r)
	head, _ := src.Peek(len(dovecotMagic)) // the first Read meets any error again
	c, compressed := compressionOf(head)
	if !compressed {
		return src, nil
	}
	f := new(inflater)
	return f, f.reset(c, src)
}

// inflater decompresses a file, and fails once it has grown as no mail does.
type inflater struct {
	name     string
	src      countingReader
	out      io.Reader
	produced int64

	// These are kept from file to file: making one costs more than a message does.
	gzip    *gzip.Reader
	zstd    *zstd.Decoder
	dovecot dovecotLZ4
}

func (f *inflater) reset(c compression, src *bufio.Reader) (err error) {
	f.name, f.src, f.produced = c.name, countingReader{src: src}, 0
	if f.out, err = c.open(f); err != nil {
		return f.damaged(err)
	}
	return nil
}

func (f *inflater) Read(p []byte) (int, error) {
	n, err := f.out.Read(p)
	if f.produced += int64(n); f.produced > expansionAllowance && f.produced > maxExpansion*f.src.count {
		return 0, fmt.Errorf("%s bomb: it expands more than %d times; if it really is mail, unpack it first", f.name,
			maxExpansion)
	}
	if err != nil && !errors.Is(err, io.EOF) {
		err = f.damaged(err)
	}
	return n, err
}

func (f *inflater) damaged(err error) error {
	return fmt.Errorf("damaged %s: %s; copy the file again", f.name, strings.TrimPrefix(err.Error(), f.name+": "))
}

func (f *inflater) openGzip() (io.Reader, error) {
	if f.gzip == nil {
		f.gzip = new(gzip.Reader)
	}
	return f.gzip, f.gzip.Reset(&f.src)
}

func (f *inflater) openBzip2() (io.Reader, error) { return bzip2.NewReader(&f.src), nil }

func (f *inflater) openXZ() (io.Reader, error) {
	return xz.ReaderConfig{DictCap: maxWindow}.NewReader(&xzSource{src: &f.src})
}

// xzSource fails unless the file ends as an xz stream does, in "Z" and padding.
// The decoder takes a file that is cut between two blocks for whole.
type xzSource struct {
	src  io.Reader
	last byte
}

func (x *xzSource) Read(p []byte) (int, error) {
	n, err := x.src.Read(p)
	if read := bytes.TrimRight(p[:n], "\x00"); len(read) > 0 {
		x.last = read[len(read)-1]
	}
	if errors.Is(err, io.EOF) && x.last != 'Z' {
		err = io.ErrUnexpectedEOF
	}
	return n, err
}

func (f *inflater) openZstd() (_ io.Reader, err error) {
	if f.zstd != nil {
		return f.zstd, f.zstd.Reset(&f.src)
	}
	// A concurrency of one starts no goroutine, so there is nothing to close.
	f.zstd, err = zstd.NewReader(&f.src, zstd.WithDecoderConcurrency(1), zstd.WithDecoderMaxWindow(maxWindow))
	return f.zstd, err
}

func (f *inflater) openLZ4() (io.Reader, error) { return lz4.NewReader(&f.src), nil }

func (f *inflater) openDovecotLZ4() (io.Reader, error) { return &f.dovecot, f.dovecot.reset(&f.src) }

// countingReader has ReadByte so that no decoder puts a buffer before it.
type countingReader struct {
	src   *bufio.Reader
	count int64
}

func (c *countingReader) Read(p []byte) (int, error) {
	n, err := c.src.Read(p)
	c.count += int64(n)
	return n, err
}

func (c *countingReader) ReadByte() (byte, error) {
	c.count++
	return c.src.ReadByte()
}
