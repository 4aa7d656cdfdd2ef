//go:build !linux

package milter

import "net"

// quickAck returns nil: only Linux lets a program hurry an acknowledgement.
func quickAck(net.Conn) func() { return nil }
