// Package socket reads the addresses by which MTAs name a milter.
package socket

import (
	"errors"
	"net"
	"strconv"
	"strings"
)

var errForm = errors.New("not a milter address; write inet:HOST:PORT, inet:PORT@HOST or unix:PATH")

// Parse turns an address in Postfix's form (inet:HOST:PORT, unix:PATH) or
// Sendmail's (inet:PORT@HOST, inet6:PORT@HOST, local:PATH) into the arguments
// of [net.Dial] and [net.Listen].
func Parse(address string) (network, target string, err error) {
	kind, rest, _ := strings.Cut(address, ":")
	switch {
	case rest == "":
		return "", "", errForm
	case kind == "unix" || kind == "local":
		return "unix", rest, nil
	case kind == "inet":
		network = "tcp"
	case kind == "inet6":
		network = "tcp6"
	default:
		return "", "", errForm
	}

	port, host, ok := strings.Cut(rest, "@")
	if ok {
		host = strings.Trim(host, "[]")
	} else if host, port, err = net.SplitHostPort(rest); err != nil {
		return "", "", errForm
	}
	// The protocol has no authentication, so every interface is never implied.
	if host == "" {
		return "", "", errors.New("no host; write 127.0.0.1 for this machine alone")
	}
	if _, err := strconv.ParseUint(port, 10, 16); err != nil {
		return "", "", errors.New("bad port " + strconv.Quote(port) + "; write a number up to 65535")
	}
	return network, net.JoinHostPort(host, port), nil
}
