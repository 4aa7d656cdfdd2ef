//go:build !linux

package milter

import (
	"net"
	"syscall"
)

// quickAck returns nil: only Linux lets a program hurry an acknowledgement.
func quickAck(net.Conn) func() { return nil }

// limitSegments does nothing: only Linux has been seen to need it.
func limitSegments(string, string, syscall.RawConn) error { return nil }
