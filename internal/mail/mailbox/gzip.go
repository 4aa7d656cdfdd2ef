package mailbox

import (
	"compress/gzip"
	"errors"
	"fmt"
	"io"
)

// Mail compresses 3 to 20 times, and a mailbox of near copies up to about 150
// times; deflate reaches 1,030. The allowance spares small files the test.
const (
	maxExpansion       = 250
	expansionAllowance = 4 << 20
)

// inflater decompresses a file, and fails once it has grown as no mail does.
type inflater struct {
	gzip     *gzip.Reader
	src      countingReader
	produced int64
}

func newInflater(z *gzip.Reader, src io.Reader) (*inflater, error) {
	f := &inflater{gzip: z, src: countingReader{src: src}}
	if err := z.Reset(&f.src); err != nil {
		return nil, damaged(err)
	}
	return f, nil
}

func (f *inflater) Read(p []byte) (int, error) {
	n, err := f.gzip.Read(p)
	if f.produced += int64(n); f.produced > expansionAllowance && f.produced > maxExpansion*f.src.count {
		return 0, fmt.Errorf("gzip bomb: it expands more than %d times; if it really is mail, unpack it first", maxExpansion)
	}
	if err != nil && !errors.Is(err, io.EOF) {
		err = damaged(err)
	}
	return n, err
}

func damaged(err error) error {
	return fmt.Errorf("damaged gzip: %w; copy the file again", err)
}

type countingReader struct {
	src   io.Reader
	count int64
}

func (c *countingReader) Read(p []byte) (int, error) {
	n, err := c.src.Read(p)
	c.count += int64(n)
	return n, err
}
