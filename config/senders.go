package config

import (
	"fmt"
	"net/netip"
	"strings"
	"time"
)

// Senders says how the sender of live mail is authenticated, and who counts as
// one sender.
type Senders struct {
	VerifyDKIM     bool
	Resolver       string   // ADDRESS or ADDRESS:PORT; empty for the system's
	Timeout        Duration // for verifying one message
	TrustedMethods []string // of Traps.TrustedAuthHosts: "dkim", "spf" or "dmarc"
	FreeProviders  []string // domains, besides the built-in ones
}

func defaultSenders() Senders {
	return Senders{Timeout: Duration(3 * time.Second), TrustedMethods: []string{"dkim"}}
}

func checkResolver(resolver string) error {
	if _, err := netip.ParseAddr(resolver); err == nil || resolver == "" {
		return nil
	}
	if server, err := netip.ParseAddrPort(resolver); err != nil || server.Port() == 0 {
		return fmt.Errorf(`%q is not an IP address with or without a port, such as "127.0.0.1" or "[::1]:5353"`, resolver)
	}
	return nil
}

func checkDomain(domain string) error {
	if !strings.Contains(strings.Trim(domain, ". "), ".") || strings.ContainsAny(domain, "@ ") || checkAddress("@"+domain) != nil {
		return fmt.Errorf(`%q is not a domain; write each in full and by itself, such as "mail.example"`, domain)
	}
	return nil
}
