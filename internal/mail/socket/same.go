package socket

import (
	"net"
	"net/netip"
	"os"
	"path/filepath"
	"strings"
)

// Path returns the path in a milter address, or "" if it has none.
func Path(address string) string {
	if network, target, err := Parse(address); err == nil && network == "unix" {
		return target
	}
	return ""
}

// SamePort reports whether an MTA that connects to named reaches a milter that
// listens on listen. No name is looked up, so any but localhost is taken on trust.
func SamePort(named, listen string) bool {
	host, port := HostPort(named)
	ourHost, ourPort := HostPort(listen)
	if port == "" || port != ourPort {
		return false
	}
	theirs, _ := netip.ParseAddr(host)
	ours, _ := netip.ParseAddr(ourHost)
	switch {
	case ours.IsUnspecified():
		return true
	case host == "localhost" && ours.IsValid():
		return ours.IsLoopback()
	case ourHost == "localhost" && theirs.IsValid():
		return theirs.IsLoopback()
	}
	return !theirs.IsValid() || !ours.IsValid() || theirs == ours
}

// HostPort returns the parts of a milter address, which are empty for a path.
func HostPort(address string) (host, port string) {
	if network, target, err := Parse(address); err == nil && network != "unix" {
		host, port, _ = net.SplitHostPort(target)
	}
	return strings.ToLower(host), port
}

// SamePath reports whether two paths name one socket, which need not exist just now.
func SamePath(a, b string) bool {
	return sameFile(a, b) || filepath.Clean(a) == filepath.Clean(b) ||
		filepath.Base(a) == filepath.Base(b) && sameFile(filepath.Dir(a), filepath.Dir(b))
}

func sameFile(a, b string) bool {
	first, errA := os.Stat(a)
	second, errB := os.Stat(b)
	return errA == nil && errB == nil && os.SameFile(first, second)
}
