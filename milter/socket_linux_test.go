package milter

import (
	"net"
	"syscall"
	"testing"
)

func TestTheMTAIsToldToSendSmallSegments(t *testing.T) {
	ln, err := Listen("inet:127.0.0.1:0", 0, "")
	must(t, err)
	defer ln.Close()
	conn, err := net.DialTCP("tcp", nil, ln.Addr().(*net.TCPAddr))
	must(t, err)
	defer conn.Close()
	raw, err := conn.SyscallConn()
	must(t, err)
	must(t, raw.Control(func(fd uintptr) {
		if size, err := syscall.GetsockoptInt(int(fd), syscall.IPPROTO_TCP, syscall.TCP_MAXSEG); err != nil || size > maxSegment {
			t.Errorf("the MTA's segments are %d bytes (%v), want at most %d", size, err, maxSegment)
		}
	}))
}
