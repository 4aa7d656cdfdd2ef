package mta

import (
	"encoding/binary"
	"errors"
	"fmt"
	"io"

	"github.com/emersion/go-milter"
)

const (
	// writeSize is Postfix's buffer for a milter's stream, roughly.
	writeSize = 64 << 10
	maxPacket = 1 << 20
)

// errDecided ends a message on which the milter has had its last word.
var errDecided = errors.New("the milter has decided")

// step sends a command unless the milter asked to omit it, and reads the
// answers unless it asked to give none.
func (c *Conn) step(code milter.Code, omit, noReply milter.OptProtocol, data []byte) error {
	if c.protocol&omit != 0 {
		return nil
	}
	c.put(code, data)
	if c.protocol&noReply != 0 {
		if len(c.out) < writeSize {
			return nil
		}
		return c.flush()
	}
	for {
		answer, data, err := c.read()
		if err != nil {
			return err
		}
		switch milter.ActionCode(answer) {
		case milter.ActContinue:
			return nil
		case milter.ActSkip:
			c.skipBody = true
			return nil
		}
		if err := c.reply.record(answer, data); err != nil {
			return err
		}
	}
}

func (c *Conn) macros(step milter.Code, pairs ...string) {
	c.put(milter.CodeMacro, append([]byte{byte(step)}, cstrings(pairs...)...))
}

func (c *Conn) put(code milter.Code, data []byte) {
	c.out = binary.BigEndian.AppendUint32(c.out, uint32(len(data)+1))
	c.out = append(append(c.out, byte(code)), data...)
}

func (c *Conn) flush() error {
	if len(c.out) == 0 {
		return nil
	}
	_, err := c.conn.Write(c.out)
	c.out = c.out[:0]
	return err
}

func (c *Conn) read() (code byte, data []byte, err error) {
	if err := c.flush(); err != nil {
		return 0, nil, err
	}
	var head [5]byte
	if _, err := io.ReadFull(c.in, head[:]); err != nil {
		return 0, nil, err
	}
	size := binary.BigEndian.Uint32(head[:])
	if size == 0 || size > maxPacket {
		return 0, nil, fmt.Errorf("a packet of %d bytes is not the milter protocol", size)
	}
	data = make([]byte, size-1)
	_, err = io.ReadFull(c.in, data)
	return head[4], data, err
}

// cstrings joins strings, each ended by a NUL.
func cstrings(list ...string) []byte {
	var data []byte
	for _, s := range list {
		data = append(append(data, s...), 0)
	}
	return data
}
