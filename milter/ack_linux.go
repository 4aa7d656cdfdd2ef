package milter

import (
	"net"
	"syscall"
)

// quickAck returns a function that acknowledges what conn has received, or nil
// if conn is not TCP. With no reply to carry it, Linux holds an acknowledgement
// for 40 ms, and the MTA holds its next write until then (RFC 896).
func quickAck(conn net.Conn) func() {
	tcp, ok := conn.(*net.TCPConn)
	if !ok {
		return nil
	}
	raw, err := tcp.SyscallConn()
	if err != nil {
		return nil
	}
	set := func(fd uintptr) {
		_ = syscall.SetsockoptInt(int(fd), syscall.IPPROTO_TCP, syscall.TCP_QUICKACK, 1)
	}
	return func() { _ = raw.Control(set) }
}
