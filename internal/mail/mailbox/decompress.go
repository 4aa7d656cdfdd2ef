package mailbox

import (
	"bufio"
	"io"
)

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
