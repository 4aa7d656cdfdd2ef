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
	// Given an even number, TCP_QUICKACK sends what is due and goes back to delaying.
	// Given 1, it would acknowledge the next read too, which the reply does anyway.
	const once = 2
	set := func(fd uintptr) {
		_ = syscall.SetsockoptInt(int(fd), syscall.IPPROTO_TCP, syscall.TCP_QUICKACK, once)
	}
	return func() { _ = raw.Control(set) }
}

// maxSegment is the largest TCP segment that the MTA is told to send. Postfix
// makes two buffers of four segments each for every message. At loopback's own
// 64 KiB, that took it a millisecond: five times as long as judging the message.
const maxSegment = 8 << 10

// limitSegments is a net.ListenConfig's Control. A socket works without it too.
func limitSegments(network, _ string, raw syscall.RawConn) error {
	if network == "unix" {
		return nil
	}
	return raw.Control(func(fd uintptr) {
		_ = syscall.SetsockoptInt(int(fd), syscall.IPPROTO_TCP, syscall.TCP_MAXSEG, maxSegment)
	})
}
