package mailbox

import (
	"bufio"
	"errors"
	"io"
)

// A buffer is made when a file first needs it.
type buffer struct {
	*bufio.Reader
	src stickyReader
}

func (b *buffer) reset(src io.Reader) *bufio.Reader {
	if b.Reader == nil {
		b.Reader = bufio.NewReaderSize(nil, bufferSize)
	}
	b.src = stickyReader{src: src}
	b.Reset(&b.src)
	return b.Reader
}

// stickyReader repeats its first error. Peek forgets one, and asking again
// would cost a system call or, on a terminal, a second end of file.
type stickyReader struct {
	src io.Reader
	err error
}

func (s *stickyReader) Read(p []byte) (n int, err error) {
	if s.err == nil {
		n, s.err = s.src.Read(p)
	}
	return n, s.err
}

// peek is Peek for which the end of the input is no error.
func peek(in *bufio.Reader, n int) ([]byte, error) {
	b, err := in.Peek(n)
	if errors.Is(err, io.EOF) {
		err = nil
	}
	return b, err
}

func startsWith(in *bufio.Reader, prefix string) bool {
	b, _ := in.Peek(len(prefix))
	return string(b) == prefix
}
